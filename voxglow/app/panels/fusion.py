"""The fusion widget of Abellan et al.: a matrix of colours, rulers for a range, and its weight."""

from functools import partial

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import paint, sliders, theme, widgets
from voxglow.app.panels.form import Form, edit
from voxglow.app.panels.fusion_matrix import Side, matrix_picture, refined, side_of, simplest
from voxglow.app.panels.layer_choice import layer_form, layer_title, pick_layer
from voxglow.app.panels.ranges import Span, handles
from voxglow.app.panels.screen import Rect, Screen
from voxglow.app.workspace import Workspace
from voxglow.data.volume import FloatArray
from voxglow.scene.edits import Set
from voxglow.scene.model import Fusion

_MODES = {"colors": "Colours", "values": "Values", "surface": "Surface", "normal": "Beneath"}
_HINTS = {
    "colors": "Each is coloured, and the colours are mixed.",
    "values": "The values are mixed, and coloured as {own} is.",
    "surface": "{partner} is painted on the surfaces of {own}.",
    "normal": "{partner} shows down to a depth beneath the surface of {own}.",
}
_RULER, _MARGIN = 28.0, 52.0


class FusionPanel:
    title, icon = "Fusion", icons.ICON_FA_CIRCLE_HALF_STROKE

    def __init__(self) -> None:
        self._spans: list[Span] = [(0.0, 1.0), (0.0, 1.0)]  # of the layer's and the partner's axis
        self._show_weights = False

    def applies(self, workspace: Workspace) -> bool:
        return len(workspace.scene.state.layers) > 1

    def draw(self, workspace: Workspace) -> None:
        scene, key = workspace.scene, pick_layer(workspace)
        layers = scene.state.layers
        pairs = {each: layer.fusion.partner for each, layer in layers.items() if layer.fusion}
        if owner := next((each for each, partner in pairs.items() if partner == key), None):
            widgets.hint(f"{key} is fused into {owner}, whose settings follow.")
            key = owner
        taken = {each for pair in pairs.items() if pair[0] != key for each in pair}
        options = {each: layer_title(scene, each) for each in layers if each not in {key, *taken}}
        widgets.heading("Fuse with")
        partner = widgets.choice(
            "Fuse with", {"None": "None"} | options, pairs.get(key, "None"), True
        )
        form = layer_form(workspace, key)
        if partner == "None":
            form.set("fusion", None)
        elif partner and key in pairs:
            form.set("fusion.partner", partner)
        elif partner:
            form.set("fusion", Fusion(partner=partner))
        elif (fusion := layers[key].fusion) is not None:
            self._draw_fusion(form.part("fusion"), key, fusion)
        else:
            widgets.hint(
                "Where two fused layers overlap, a weight for each pair of values mixes them."
            )

    def _draw_fusion(self, form: Form, key: str, fusion: Fusion) -> None:
        form.choice("Mode", "mode", _MODES)
        widgets.hint(_HINTS[fusion.mode].format(own=key, partner=fusion.partner))
        if fusion.mode == "normal":
            volume = form.workspace.scene.sources[
                form.workspace.scene.state.layers[key].source
            ].volume
            extent_mm = float(volume.extent_mm.max())
            form.slider("Depth", "depth_mm", extent_mm / 500, extent_mm / 2, log=True, unit="mm")
        own, partner = (side_of(form.workspace.scene, each) for each in (key, fusion.partner))
        weights = refined(fusion.weights)
        if own and partner:
            self._draw_matrix(fusion, weights, own, partner)
        cells = tuple(_cells(span, n) for span, n in zip(self._spans, weights.shape, strict=True))
        weight = sliders.slider(
            "Weight", float(weights[cells].mean()), 0, 1, unit=f"of {fusion.partner}"
        )
        if weight is not None:
            weights[cells] = weight
            edit(form.workspace, Set(f"{form.path}.weights", simplest(weights)))
        match widgets.buttons({"Select all": "", "Even mix": "", "Stronger wins": ""}):
            case "Select all":
                self._spans = [(0.0, 1.0), (0.0, 1.0)]
            case "Even mix":
                form.set("weights", ((0.5,),))
            case "Stronger wins":
                rows, columns = np.indices((32, 32))
                form.set("weights", (0.5 + (columns - rows) / 4).clip(0, 1))
        self._show_weights ^= widgets.toggle("Show the weights as grey", self._show_weights)

    def _draw_matrix(self, fusion: Fusion, weights: FloatArray, own: Side, partner: Side) -> None:
        height = min(max(imgui.get_content_region_avail().y - 264, 150), 300)
        widgets.space(0)
        left = imgui.get_cursor_pos_x()
        margin = widgets.space(height, _MARGIN)
        imgui.same_line(spacing=4)
        ruler, _ = widgets.area("Partner's range", _RULER, height)
        paint.picture(ruler, "fusion partner", partner.inputs, lambda: partner.strip()[::-1, None])
        self._spans[1] = handles("Partner's range", ruler, self._spans[1], True) or self._spans[1]
        imgui.same_line()
        rect, _ = widgets.area("Matrix", widgets.room() - 6, height)
        self._select(rect)
        inputs = fusion, own.inputs, partner.inputs, self._show_weights
        make = partial(matrix_picture, fusion.mode, weights, own, partner, self._show_weights)
        paint.picture(rect, "fusion matrix", inputs, make)
        (x0, x1), (y0, y1) = map(_snapped, self._spans, weights.shape)
        chosen = Rect(*rect.at(x0, 1 - y1), *rect.at(x1, 1 - y0))
        paint.outline(chosen.inset(2, 2), theme.WELL, 0)
        paint.outline(chosen, theme.TEXT, 0)
        imgui.set_cursor_pos_x(left + rect.left - margin.left)
        ruler, _ = widgets.area("Own range", rect.width, _RULER)
        paint.picture(ruler, "fusion own", own.inputs, lambda: own.strip()[None])
        self._spans[0] = handles("Own range", ruler, self._spans[0]) or self._spans[0]
        under = widgets.space(14)._replace(left=rect.left, right=rect.right)
        _draw_scales(margin, under, own, partner)
        for side, low, high in ((own, x0, x1), (partner, y0, y1)):
            widgets.fact(
                f"Range of {side.key}", f"{side.value(low)} to {side.value(high)} {side.unit}"
            )

    def _select(self, rect: Rect) -> None:
        """A drag over the matrix sets both rulers."""
        if (held := widgets.held_at(rect)) is not None:
            at = np.clip([held[0], 1 - held[1]], 0, 1).tolist()
            if imgui.is_item_activated():
                Screen.current.memory["corner"] = at
            corners = zip(Screen.current.memory["corner"], at, strict=True)
            self._spans = [(min(ends), max(ends)) for ends in corners]


def _draw_scales(margin: Rect, under: Rect, own: Side, partner: Side) -> None:
    with paint.font(theme.SMALL):
        paint.write(under, own.value(0), align=0)
        paint.write(under, own.key, theme.FAINT)
        paint.write(under, own.value(1), align=1)
        paint.write(margin._replace(bottom=margin.top + 16), partner.value(1), align=1)
        paint.write(margin, partner.key, theme.FAINT, 1)
        paint.write(margin._replace(top=margin.bottom - 16), partner.value(0), align=1)


def _cells(span: Span, count: int) -> slice:
    first = min(round(span[0] * count), count - 1)
    return slice(first, max(round(span[1] * count), first + 1))


def _snapped(span: Span, count: int) -> Span:
    cells = _cells(span, count)
    return cells.start / count, cells.stop / count
