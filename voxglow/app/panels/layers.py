"""The list of layers, and how they are blended and sampled."""

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui
from msgspec.structs import replace

from voxglow.app.panels import cards, color_bars, paint, theme, widgets
from voxglow.app.panels.form import Form
from voxglow.app.panels.layer_choice import choose_layer, chosen_layer, layer_form, layer_title
from voxglow.app.workspace import Workspace
from voxglow.data.volume import Volume
from voxglow.scene.edits import Edit, Remove, Set, Supply
from voxglow.scene.fields import IDENTITY
from voxglow.scene.probing import unit_for
from voxglow.scene.scene import Scene
from voxglow.scene.styling import projection_edits

_BLENDS = {"alpha": "Solid", "mip": "Maximum", "xray": "X-ray", "iso": "Isosurface"}


class LayersPanel:
    title, icon = "Layers", icons.ICON_FA_LAYER_GROUP

    def draw(self, workspace: Workspace) -> None:
        scene = workspace.scene
        state, chosen = scene.state, chosen_layer(workspace)
        if chosen is None:
            widgets.hint("Nothing is open. Choose a volume or a scene under Files.")
        else:
            Form(workspace, "", state).choice("Blend", "blend", _BLENDS)
        if state.blend in ("mip", "xray") and widgets.button(
            "Let opacity rise over each window", width=widgets.FILL
        ):
            workspace.edit(*(each for key in state.layers for each in projection_edits(scene, key)))
        for key in state.layers:
            with cards.card(key):
                if _draw_entry(layer_form(workspace, key), layer_title(scene, key), key == chosen):
                    choose_layer(workspace, key)
                if key not in scene.state.layers:
                    return
                for bar in color_bars.layer_bars(scene, key):
                    color_bars.draw_bar(widgets.space(color_bars.HEIGHT), bar)
        if state.activity:
            with cards.card("activity"):
                _draw_entry(Form(workspace, "activity", state.activity), "activity", None)
                bar = color_bars.activity_bar(state.activity)
                color_bars.draw_bar(widgets.space(color_bars.HEIGHT), bar)
        if chosen is not None:
            _draw_sampling(workspace, chosen)


def removal_edits(scene: Scene, key: str | None) -> list[Edit]:
    """Take out a layer, or with None the activity, with all that names it or that only it uses."""
    state = scene.state
    edits: list[Edit] = [Set("activity", None) if key is None else Remove(f"layers.{key}")]
    for other, layer in state.layers.items():
        if layer.fusion and layer.fusion.partner == key:
            edits.append(Set(f"layers.{other}.fusion", None))
    cuts = {"crop": state.crop} | {f"clip_planes.{k}": v for k, v in state.clip_planes.items()}
    for path, cut in cuts.items():
        if cut and cut.layers and key in cut.layers:
            edits.append(Set(f"{path}.layers", [each for each in cut.layers if each != key]))
    layers = {k: replace(layer, fusion=None) for k, layer in state.layers.items() if k != key}
    activity = None if key is None else state.activity
    rest = replace(state, layers=layers, activity=activity, clip_planes={}, crop=None)
    return [*edits, *(Supply(each, None) for each in state.source_keys() - rest.source_keys())]


def _draw_entry(form: Form, title: str, chosen: bool | None) -> bool:
    """True when the name was clicked."""
    scene, visible = form.workspace.scene, form.get("visible")
    eye = icons.ICON_FA_EYE if visible else icons.ICON_FA_EYE_SLASH
    volume = scene.sources[form.get("source")].volume
    rect, clicked = widgets.area("Choose", widgets.room() - 2 * (theme.ROW + 4 + theme.GAP), 36)
    lit = chosen is not None and imgui.is_item_hovered()
    ink = theme.ACCENT if chosen else theme.ACCENT_HOVERED if lit else theme.TEXT
    with paint.font(theme.BODY, bold=True):
        paint.write(rect._replace(bottom=rect.top + 18), title, ink, 0)
    with paint.font(theme.SMALL):
        paint.write(rect._replace(top=rect.top + 20), _measures(volume), theme.FAINT, 0)
    imgui.same_line()
    if widgets.button("", eye, name="Visible"):
        form.set("visible", not visible)
    imgui.same_line()
    if widgets.button("", icons.ICON_FA_TRASH_CAN, name="Remove"):
        form.workspace.edit(*removal_edits(scene, form.path.partition(".")[2] or None))
    return clicked


def _measures(volume: Volume) -> str:
    finest, times = volume.finest, "\N{MULTIPLICATION SIGN}"
    unit, per_mm = unit_for(10 * finest.spacing_mm.min())  # 0.7 mm reads better than 700 µm
    sides = dict.fromkeys(
        paint.number(float(f"{mm * per_mm:.2g}")) for mm in np.sort(finest.spacing_mm)[[0, 2]]
    )
    shape = *finest.shape, *([volume.frames] if volume.frames > 1 else [])
    return f"{times.join(map(str, shape))}, {' to '.join(sides)} {unit}"


def _draw_sampling(workspace: Workspace, key: str) -> None:
    form = layer_form(workspace, key)
    voxel_mm = float(workspace.scene.sources[form.get("source")].volume.spacing_mm.min())
    widgets.heading(f"How {key} is drawn")
    if form.get("mask"):
        form.toggle("Only within its mask", "masked")
    cubic, colors = form.get("interpolation") == "cubic", form.get("in_slices") == "colors"
    if widgets.toggle("Tricubic sampling", cubic):
        form.set("interpolation", "linear" if cubic else "cubic")
    if widgets.toggle("Its own colours in slices", colors):
        form.set("in_slices", "gray" if colors else "colors")
    form.slider("Smoothing", "smoothing_mm", 0, min(4 * voxel_mm, 100), unit="mm")
    form.slider("Step", "step_voxels", 0.2, 4, log=True, unit="voxels")
    if workspace.scene.state.blend == "iso":
        form.slider("Surface at opacity", "iso_opacity", 0.01, 1)
    if form.get("placement") != IDENTITY and widgets.button("Put back where its file has it"):
        form.set("placement", IDENTITY)
