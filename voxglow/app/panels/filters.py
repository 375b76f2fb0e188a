"""A chain of filters, whose result becomes a new layer."""

from contextlib import closing
from dataclasses import replace
from functools import partial

from imgui_bundle import icons_fontawesome_6 as icons

from voxglow.app.background import Background
from voxglow.app.panels import cards, paint, sliders, widgets
from voxglow.app.panels.contents import Contents, contents_of
from voxglow.app.panels.layer_choice import has_layers, pick_layer
from voxglow.app.panels.loading import add_volume
from voxglow.app.panels.ranges import range_bar
from voxglow.app.panels.screen import scope
from voxglow.app.workspace import Workspace
from voxglow.data.volume import Volume
from voxglow.render.context import OffscreenContext
from voxglow.render.device import Device
from voxglow.render.filters import apply_filters
from voxglow.scene.filters import Filter, Gaussian, Gradient, Grow, Threshold
from voxglow.scene.scene import Scene
from voxglow.scene.sections import cursor_mm

_TITLES = {Gaussian: "Smooth", Gradient: "Gradient", Threshold: "Threshold", Grow: "Grow"}
_MAX_STEPS = 12
_BUSY = "Filtering"


class FiltersPanel:
    title, icon = "Filters", icons.ICON_FA_FILTER
    applies = staticmethod(has_layers)

    def __init__(self) -> None:
        self._chain: list[Filter] = []

    def draw(self, workspace: Workspace) -> None:
        scene, key = workspace.scene, pick_layer(workspace)
        if (contents := contents_of(scene, key)) is None:
            return
        widgets.heading("Add a step")
        titles = dict.fromkeys(_TITLES.values(), "")
        with scope("Add a step"):
            if title := widgets.buttons(titles, titles if len(self._chain) >= _MAX_STEPS else ()):
                self._chain.append(_new_step(title, scene, contents))
        chain = []
        for index, step in enumerate(self._chain):
            with cards.card(f"Step {index + 1}"):
                title = f"{index + 1}. {_TITLES[type(step)]}"
                if not cards.titled(title, ("Remove", icons.ICON_FA_TRASH_CAN)):
                    raw = all(isinstance(each, Gaussian) for each in self._chain[:index])
                    chain.append(_draw_step(step, scene, contents, raw))
        self._chain = chain
        ready = bool(chain) and _BUSY not in workspace.busy
        if widgets.button("Make a new layer", width=widgets.FILL, selected=ready, enabled=ready):
            layer = scene.state.layers[key]
            volume = contents.volume.frame(layer.frame).moved(layer.placement)
            volume = replace(volume, detail=None)
            add_volume(workspace, _BUSY, partial(_filtered, volume, tuple(chain)))
        widgets.hint(f"The steps run in order on the frame shown of {key}, which stays as it is.")
        if contents.volume.is_coarse:
            widgets.hint("It is too large for memory, so its coarse copy is filtered.")


def _filtered(volume: Volume, chain: tuple[Filter, ...]) -> Volume:
    """In another process, which has an OpenGL context of its own and so holds up no frame."""
    return Background(_BUSY, _filter_alone, volume, chain).result()


def _filter_alone(volume: Volume, chain: tuple[Filter, ...]) -> Volume:
    with closing(OffscreenContext()):
        return apply_filters(Device(), volume, chain)


def _new_step(title: str, scene: Scene, contents: Contents) -> Filter:
    low, high = contents.ranges[0]
    upper = Threshold(float(f"{(low + high) / 2:.3g}"), high)
    steps: list[Filter] = [
        Gaussian(float(f"{1.5 * contents.volume.spacing_mm.min():.2g}")),
        Gradient(),
        upper,
        Grow(tuple(cursor_mm(scene).tolist()), upper),
    ]
    return next(step for step in steps if _TITLES[type(step)] == title)


def _draw_step(step: Filter, scene: Scene, contents: Contents, raw: bool) -> Filter:
    """`raw` is whether the step's input still has the layer's own values."""
    match step:
        case Gaussian(sigma_mm):
            voxel_mm = float(contents.volume.spacing_mm.min())
            new = sliders.slider(
                "Sigma", sigma_mm, voxel_mm / 4, 16 * voxel_mm, log=True, unit="mm"
            )
            return Gaussian(new) if new and new > 0 else step
        case Threshold():
            return _draw_range(step, contents, raw)
        case Grow(seed_mm, within):
            within = _draw_range(within, contents, raw)
            widgets.fact("Seed", f"{', '.join(map(paint.number, seed_mm))} mm")
            markers = list(scene.state.markers.values())[-3:]
            seeds = {tuple(cursor_mm(scene).tolist()): "Crosshair"} | {
                m.point_mm: m.name or "Marker" for m in markers
            }
            return Grow(widgets.choice("Seed", seeds, seed_mm) or seed_mm, within)
    widgets.hint("The size of the change per millimetre.")
    return step


def _draw_range(step: Threshold, contents: Contents, raw: bool) -> Threshold:
    low, high = contents.ranges[0]
    limits, unit = ((low, high), contents.unit) if raw else ((0, high - low), "")
    values = contents.values[0] if raw else None
    span = range_bar("Range", (step.low, step.high), limits, unit, values, contents.serial)
    return Threshold(min(span), max(span)) if span else step
