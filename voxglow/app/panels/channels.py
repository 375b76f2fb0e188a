"""The channels of a microscopy stack: each has a window, a colour, a weight and a curve."""

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import theme, widgets
from voxglow.app.panels.contents import contents_of
from voxglow.app.panels.curves import curve_editor
from voxglow.app.panels.form import Form, edit
from voxglow.app.panels.layer_choice import layer_form, pick_layer
from voxglow.app.panels.ranges import range_bar
from voxglow.app.panels.screen import Screen
from voxglow.app.panels.swatches import COLORS, paint_strip, swatches
from voxglow.app.workspace import Workspace
from voxglow.scene.styling import color_edits
from voxglow.scene.transfer import ChannelTransfer

_SCHEMES = {"rgb": "RGB", "cmy": "CMY", "gm": "Green, magenta"}


class ChannelsPanel:
    title, icon = "Channels", icons.ICON_FA_MICROSCOPE

    def applies(self, workspace: Workspace) -> bool:
        return bool(_with_channels(workspace))

    def draw(self, workspace: Workspace) -> None:
        key = pick_layer(workspace, _with_channels(workspace))
        transfer = layer_form(workspace, key).part("transfer")
        forms = [
            Form(workspace, f"{transfer.path}.channels.{index}", channel)
            for index, channel in enumerate(transfer.get("channels"))
        ]
        widgets.heading("Weights")
        for index, form in enumerate(forms):
            paint_strip(widgets.space(theme.ROW, 10), form.get("color"))
            imgui.same_line()
            form.slider(f"Channel {index + 1}", "weight", 0, 4)
        if scheme := widgets.choice("Scheme", _SCHEMES):
            edit(workspace, *color_edits(workspace.scene, key, scheme))

        memory = Screen.current.memory
        index = min(memory.get("channel", 0), len(forms) - 1)
        widgets.heading("One channel")
        picked = widgets.choice("Channel", {n: str(n + 1) for n in range(len(forms))}, index)
        memory["channel"], form = index if picked is None else picked, forms[index]
        if contents := contents_of(workspace.scene, key):
            limits, values, source = contents.ranges[index], contents.values[index], contents.serial
            span = form.get("window")
            if window := range_bar("Window", span, limits, contents.unit, values, (source, index)):
                form.set("window", window)
        if color := swatches("Colour", COLORS, form.get("color"), 8):
            form.set("color", color)
        curve_editor(form.part("curve"))


def _with_channels(workspace: Workspace) -> list[str]:
    layers = workspace.scene.state.layers
    return [key for key, layer in layers.items() if isinstance(layer.transfer, ChannelTransfer)]
