"""The transfer function of a layer with one value a voxel, or of labels."""

from collections.abc import Callable
from functools import partial

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from msgspec.structs import asdict, replace

from voxglow.app.panels import color_bars, paint, sliders, theme, widgets
from voxglow.app.panels.contents import Contents, contents_of
from voxglow.app.panels.curves import curve_editor, points_editor
from voxglow.app.panels.entry import text_field
from voxglow.app.panels.form import Form, edit
from voxglow.app.panels.later import edit_later
from voxglow.app.panels.layer_choice import has_layers, layer_form, pick_layer
from voxglow.app.panels.looks import curved, table_of
from voxglow.app.panels.ranges import histogram_picture, range_bar
from voxglow.app.panels.screen import Rect, Screen
from voxglow.app.panels.swatches import COLORS, MAPS, paint_strip, swatches
from voxglow.app.workspace import Workspace
from voxglow.data.volume import Array
from voxglow.scene.edits import Set
from voxglow.scene.opacity import entries_at
from voxglow.scene.recognise import Preset
from voxglow.scene.styling import color_edits, preset_edits
from voxglow.scene.transfer import RISING, ChannelTransfer, LabelTransfer, ScalarTransfer

_PRESETS: dict[Preset, str] = {
    "t1": "Brain",
    "ct": "CT",
    "pet": "PET",
    "statistic": "Statistic",
    "fluorescence": "Fluorescence",
    "rgb": "RGB",
    "em": "Density map",
    "labels": "Labels",
    "solid": "Solid",
}
_BINS = 128
_HEIGHT = 190


class ColorPanel:
    title, heading, icon = "Colour", "Colour and opacity", icons.ICON_FA_PALETTE
    applies = staticmethod(has_layers)

    def draw(self, workspace: Workspace) -> None:
        key = pick_layer(workspace)
        form = layer_form(workspace, key).part("transfer")
        if (contents := contents_of(workspace.scene, key)) is None:
            return widgets.hint("Reading the histogram…")
        match form.record:
            case ScalarTransfer() as transfer:
                _draw_scalar(form, key, transfer, contents)
            case ChannelTransfer() as transfer:
                widgets.hint("Opacity follows the brightness of all channels together.")
                backdrop = _backdrop(key, replace(transfer, opacity=RISING), contents)
                points_editor(form, "Opacity", "opacity", _HEIGHT, backdrop)
                _draw_strength(form, contents)
            case LabelTransfer() as transfer:
                _draw_labels(form, transfer, contents)
                _draw_strength(form, contents)
        widgets.heading("Presets")
        if preset := widgets.choice("Preset", _PRESETS):
            edit_later(
                workspace, "Fitting the preset", partial(preset_edits, key=key, preset=preset)
            )
        return None


def _draw_scalar(form: Form, key: str, transfer: ScalarTransfer, contents: Contents) -> None:
    def scale(rect: Rect) -> None:
        row = widgets.space(26)
        strip = Rect(rect.left, row.top - 4, rect.right, row.top + 8)
        paint_strip(strip, transfer.colors)
        values = np.array(color_bars.ticks(*transfer.window, strip.width / 50))
        with paint.font(theme.SMALL):
            at = curved(transfer, contents, values).tolist()
            color_bars.draw_ticks(strip, dict(zip(at, values.tolist(), strict=True)))

    backdrop = _backdrop(key, replace(transfer, opacity=RISING), contents)
    points_editor(form, "Opacity", "opacity", _HEIGHT, backdrop, scale)
    limits, values = contents.ranges[0], contents.values[0]
    if window := range_bar(
        "Window", transfer.window, limits, contents.unit, values, contents.serial
    ):
        form.set("window", window)
    _draw_strength(form, contents)
    widgets.heading("Colours")
    if name := swatches("Colours", MAPS, transfer.colors, 6):
        edit(form.workspace, *color_edits(form.workspace.scene, key, name))
    widgets.heading("Curve")
    curve_editor(form.part("curve"))


def _draw_strength(form: Form, contents: Contents) -> None:
    extent_mm = float(contents.volume.extent_mm.max())
    least, most = 0.1 / extent_mm, 4 / float(contents.volume.spacing_mm.min())
    form.slider("Density", "extinction_per_mm", least, most, log=True, unit="per mm")
    form.slider("Brightness", "intensity", 0, 4)


def _backdrop(
    key: str, transfer: ScalarTransfer | ChannelTransfer, contents: Contents
) -> Callable[[Rect], None]:
    """The histogram, along the same axis as the opacity points."""

    def make() -> Array:
        if isinstance(transfer, ScalarTransfer):
            values = contents.values[0]
            # Whole numbers would make a comb of the bins.
            step = np.diff(np.unique(values[:: 1 + values.size // 4000])).min(initial=np.inf)
            if np.ptp(transfer.window) < 8 * _BINS * step < np.inf:
                values = values + step * np.random.default_rng(0).uniform(-0.5, 0.5, values.size)
            inside = (transfer.window[0] <= values) & (values <= transfer.window[1])
            at = curved(transfer, contents, values[inside])
        else:
            table, count = table_of(transfer, contents), min(map(len, contents.samples))
            parts = [
                entries_at(table, table.position(n, each[:count:8]), n)[:, :3].mean(axis=1)
                for n, each in zip(range(len(transfer.channels)), contents.samples, strict=False)
            ]
            at = np.sum(parts, axis=0)
        counts, _ = np.histogram(at, _BINS, (0, 1))
        return histogram_picture(
            np.interp(np.arange(4 * _BINS) / 4 - 0.375, range(_BINS), counts), rows=256
        )

    return lambda rect: paint.picture(rect, f"opacity {key}", (transfer, contents.serial), make)


def _draw_labels(form: Form, transfer: LabelTransfer, contents: Contents) -> None:
    memory, ids = Screen.current.memory, contents.ids
    single = ids.size > 0 and memory.get("one label", False)
    picked = widgets.choice("Labels", {False: "All labels", True: "One label"}, single)
    memory["one label"] = single if picked is None else picked
    path, label = f"{form.path}.others", transfer.others
    if single:
        number = memory.get("label", ids[0])
        wanted = sliders.slider("Label", int(number), int(ids[0]), int(ids[-1]), whole=True)
        memory["label"] = ids[np.abs(ids - float(number if wanted is None else wanted)).argmin()]
        name = str(int(memory["label"]))
        path, label = f"{form.path}.labels.{name}", transfer.labels.get(name, label)
        if (typed := text_field("Label's name", label.name, empty="Its name")) is not None:
            edit(form.workspace, Set(path, asdict(label) | {"name": typed}))
    elif transfer.labels:
        widgets.hint(f"But for {len(transfer.labels)} with settings of their own.")
    if (opacity := sliders.slider("Opacity", label.opacity, 0, 1)) is not None:
        edit(form.workspace, Set(path, replace(label, opacity=opacity)))
    if color := swatches("Colour", COLORS, label.color, 8):
        edit(form.workspace, Set(path, asdict(label) | {"color": color}))
    if widgets.button("Automatic colour", width=widgets.FILL, enabled=label.color is not None):
        edit(form.workspace, Set(path, replace(label, color=None)))
