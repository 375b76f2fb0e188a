"""Tone mapping, with a gallery of the operators on the layer's own middle slice."""

from copy import copy
from dataclasses import dataclass
from functools import partial

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui
from msgspec.structs import replace

from voxglow.app.panels import paint, sliders, theme, widgets
from voxglow.app.panels.contents import Contents, contents_of
from voxglow.app.panels.flat import AXES, square_points
from voxglow.app.panels.form import Form
from voxglow.app.panels.later import derived, edit_later
from voxglow.app.panels.layer_choice import layer_form, pick_layer
from voxglow.app.panels.looks import as_bytes, levels_of
from voxglow.app.panels.screen import scope
from voxglow.app.workspace import Workspace
from voxglow.data.summary import extent, summary
from voxglow.data.volume import Array, FloatArray
from voxglow.scene.bounds import shown_volume
from voxglow.scene.probing import values_at
from voxglow.scene.scene import Scene
from voxglow.scene.styling import plain_window_edits, tone_map_edits
from voxglow.scene.tables import new_table
from voxglow.scene.transfer import LabelTransfer, Operator, ScalarTransfer

_OPERATORS: dict[Operator, str] = {
    "linear": "Linear",
    "log": "Logarithmic",
    "exp": "Exponential",
    "drago": "Drago",
    "reinhard": "Reinhard",
}
_STAGES = {"before": "Before the colours", "after": "After the colours"}
_SIDE_PX = 192


@dataclass(frozen=True, eq=False)
class _Preview:
    picture: Array
    curve: FloatArray


class TonePanel:
    title, heading, icon = "Tone", "Tone mapping", icons.ICON_FA_CHART_AREA

    def applies(self, workspace: Workspace) -> bool:
        return bool(_with_tones(workspace))

    def draw(self, workspace: Workspace) -> None:
        scene, key = workspace.scene, pick_layer(workspace, _with_tones(workspace))
        layer, contents = scene.state.layers[key], contents_of(scene, key)
        transfer = layer_form(workspace, key).part("transfer")
        form, previews = transfer.part("tone_map"), None
        if contents:
            previews = derived(
                f"tones {key}",
                (layer.transfer, layer.frame, layer.in_slices, contents),
                lambda: partial(_previews, copy(scene), key, contents),
            )
        operator = _draw_gallery(previews or {}, form.get("operator"))
        if operator and operator != form.get("operator"):
            edit_later(
                workspace, "Tone mapping", partial(tone_map_edits, key=key, operator=operator)
            )
        if form.get("operator") == "linear":
            return widgets.hint("An operator shows the whole range of values at once.")
        _draw_parameters(form, contents)
        if isinstance(layer.transfer, ScalarTransfer):
            form.choice("Stage", "stage", _STAGES)
            transfer.toggle("Both signs, by magnitude", "signed")
            if widgets.button("Use the nearest plain window", width=widgets.FILL):
                edit_later(workspace, "Fitting a window", partial(plain_window_edits, key=key))
        return None


def _with_tones(workspace: Workspace) -> list[str]:
    layers = workspace.scene.state.layers
    return [key for key, layer in layers.items() if not isinstance(layer.transfer, LabelTransfer)]


def _draw_gallery(previews: dict[Operator, _Preview], chosen: Operator) -> Operator | None:
    picked, side = None, widgets.share(3)
    for index, (operator, title) in enumerate(_OPERATORS.items()):
        if index % 3:
            imgui.same_line()
        with scope("Operator"):
            rect, clicked = widgets.area(title, side, side + 24)
        picked, lit = operator if clicked else picked, imgui.is_item_hovered()
        paint.box(
            rect, theme.ACCENT if operator == chosen else theme.HOVERED if lit else theme.CONTROL
        )
        square = rect._replace(bottom=rect.top + side).inset(3, 3)
        if preview := previews.get(operator):
            paint.picture(square, f"tone {operator}", preview, partial(getattr, preview, "picture"))
        ink = theme.ON_ACCENT if operator == chosen else theme.TEXT
        paint.write(rect._replace(top=square.bottom), title, ink)
    imgui.same_line()
    rect = widgets.space(side + 24, side)
    paint.box(rect, theme.WELL)
    plot = rect._replace(bottom=rect.top + side).inset(10, 10)
    paint.write(rect._replace(top=rect.bottom - 27), "Their curves", theme.FAINT)
    for operator in sorted(previews, key=lambda each: each == chosen):
        curve = previews[operator].curve
        points = [plot.at(n / (len(curve) - 1), 1 - y) for n, y in enumerate(curve.tolist())]
        paint.line(points, *((theme.ACCENT, 2.5) if operator == chosen else (theme.FILLED, 1.5)))
    return picked


def _draw_parameters(form: Form, contents: Contents | None) -> None:
    operator = form.get("operator")
    if operator == "drago":
        form.slider("Bias", "bias", 0.5, 1)
        form.slider("Display's maximum", "display_max", 10, 300, unit="cd/m²")
    if operator == "reinhard":
        _draw_automatic(form, "Key", "key", (0.01, 0.18, 1.0))
    if operator in ("exp", "reinhard") and contents:
        reach = max(high - low for low, high in contents.ranges) or 1.0
        _draw_automatic(form, "Average", "average", (reach / 1000, reach / 10, reach))


def _draw_automatic(form: Form, label: str, name: str, marks: tuple[float, float, float]) -> None:
    """`marks` are the least, the first and the greatest value."""
    value = form.get(name)
    if widgets.toggle(f"{label} from the data", value is None):
        form.set(name, marks[1] if value is None else None)
    if value is not None and (value := sliders.slider(label, value, marks[0], marks[2], log=True)):
        form.set(name, value)


def _previews(scene: Scene, key: str, contents: Contents) -> dict[Operator, _Preview]:
    """Each is what a click on it would give."""
    volume, previews = contents.volume.frame(scene.state.layers[key].frame), {}
    facts = extent(shown := shown_volume(scene, scene.state.layers[key]))
    centre_mm = np.array([*shown.centre_mm[:2], facts.content_centre_mm[2]])
    side_mm = min(2 * facts.radius_mm, float(volume.extent_mm.max()))
    points_mm = square_points(centre_mm, AXES["Axial"], side_mm, _SIDE_PX)
    air = summary(contents.volume).background
    slices = [values_at(volume.channel(n), points_mm, air) for n in range(volume.channels)]
    for operator in _OPERATORS:
        current = scene.state.layers[key].transfer
        assert not isinstance(current, LabelTransfer)
        same = operator == current.tone_map.operator
        undo = scene.apply(*([] if same else tone_map_edits(scene, key, operator)))
        layer = scene.state.layers[key]
        scene.apply(*undo)
        transfer = layer.transfer
        assert not isinstance(transfer, LabelTransfer)
        if isinstance(transfer, ScalarTransfer) and layer.in_slices == "gray":
            transfer = replace(transfer, colors="gray")
        table = new_table(transfer, contents.samples)
        levels = [levels_of(table, slices[n], n) for n in range(len(table.tones))]
        curve = table.tones[0].mapped(np.linspace(0, 1, 65))
        previews[operator] = _Preview(as_bytes(np.sum(levels, axis=0)), curve)
    return previews
