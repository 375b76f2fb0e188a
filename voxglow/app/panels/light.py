"""Light on the tissue, and the glow of activity."""

from imgui_bundle import icons_fontawesome_6 as icons

from voxglow.app.panels import color_bars, sliders, widgets
from voxglow.app.panels.form import Form, edit
from voxglow.app.panels.layer_choice import has_layers, layer_form, pick_layer
from voxglow.app.panels.swatches import swatches
from voxglow.app.workspace import Workspace
from voxglow.scene.activity import threshold_edits
from voxglow.scene.edits import Set
from voxglow.scene.model import Lighting

_SHADINGS = {"emission": "Emission", "surface": "Surface", "mixed": "Both"}
_WARM = "glow", "autumn", "#ff2020", "#ffff00", "#00ff00", "#ffffff"
_COLD = "glow-cold", "winter", "#2870ff", "#00ffff", "#ff00ff", "#000000"


class LightPanel:
    title, icon = "Light", icons.ICON_FA_LIGHTBULB
    applies = staticmethod(has_layers)

    def draw(self, workspace: Workspace) -> None:
        scene = workspace.scene
        form = Form(workspace, "lighting", scene.state.lighting)
        form.slider("Ambient", "ambient", 0, 2)
        form.slider("Ambient contrast", "contrast", 0.25, 8, log=True)
        form.slider("Diffuse", "diffuse", 0, 2)
        form.slider("Specular", "specular", 0, 1)
        form.slider("Shininess", "shininess", 1, 256, log=True)
        form.slider("Depth cue", "depth_cue", 0, 1)
        if scene.state.blend == "xray":
            form.slider("X-ray exposure", "xray_exposure", 0.1, 30, log=True)
        if widgets.button("Default light", width=widgets.FILL, enabled=form.record != Lighting()):
            edit(workspace, Set("lighting", Lighting()))
        widgets.heading("Shading")
        layer = layer_form(workspace, pick_layer(workspace))
        layer.choice("Shading", "shading", _SHADINGS)
        layer.toggle("Tissue shades its surroundings", "occlusion")
        volume = scene.sources[layer.get("source")].volume
        reach_mm = float(volume.spacing_mm.min()), float(volume.extent_mm.max()) / 2
        layer.slider("Reach of shade and glow", "light_radius_mm", *reach_mm, log=True, unit="mm")


class GlowPanel:
    title, heading, icon = "Glow", "Glow of activity", icons.ICON_FA_FIRE

    def applies(self, workspace: Workspace) -> bool:
        return workspace.scene.state.activity is not None

    def draw(self, workspace: Workspace) -> None:
        state = workspace.scene.state
        activity = state.activity
        assert activity is not None
        form, bar = Form(workspace, "activity", activity), color_bars.activity_bar(activity)
        color_bars.draw_bar(widgets.space(color_bars.HEIGHT + 8), bar)
        low, high = activity.threshold, activity.saturation
        most = max(1.5 * high, 10) if bar.unit else 1.0
        # Each pushes the other along, since the threshold must stay below the saturation.
        if (new := sliders.slider("Threshold", low, most / 200, most, unit=bar.unit)) is not None:
            edit(workspace, *threshold_edits(new, max(high, 1.05 * new)))
        new = sliders.slider("Brightest at", high, most / 100, most, unit=bar.unit)
        if new is not None:
            edit(workspace, *threshold_edits(min(low, new / 1.05), new))
        lighting = Form(workspace, "lighting", state.lighting)
        lighting.slider("Its own light", "emission", 0, 4)
        lighting.slider("Light on its surroundings", "glow", 0, 30)
        lighting.slider("Dimming by tissue", "glow_extinction", 0, 1)
        form.toggle("See through inactive tissue", "see_through")
        if activity.see_through:
            form.slider("Opacity left to it", "see_through_floor", 0.001, 1, log=True)
        for label, name, maps in (("Positive", "positive", _WARM), ("Negative", "negative", _COLD)):
            widgets.heading(label)
            if picked := swatches(label, maps, form.get(f"{name}_colors"), 6):
                form.set(f"{name}_colors", picked)
