"""Marks over a view that stand for things in the scene: the cursor, rulers, markers, outlines."""

from functools import lru_cache

import numpy as np
from imgui_bundle import imgui
from numpy.typing import ArrayLike

from voxglow.app.panels import paint, theme
from voxglow.app.panels.screen import Rect
from voxglow.app.tools.annotate import CURSOR_COLOR
from voxglow.app.tools.clip import PLANE_COLOR
from voxglow.app.window.cameras import Tile
from voxglow.data.geometry import unit
from voxglow.data.volume import FloatArray, Volume, box_corners
from voxglow.scene.annotations import MARKER_COLOR, RULER_COLOR, length_text
from voxglow.scene.probing import values_at
from voxglow.scene.regions import region_keys
from voxglow.scene.scene import Scene
from voxglow.scene.sections import cursor_mm

_OUTLINE_COLOR = 1.0, 1.0, 1.0
_NEAR_POINTS = 3.0  # a mark this near to a slice is shown on it
_OUTLINE_SAMPLES = 96  # along each side


class Marks:
    """Draws into the current ImGui window, at `scale` pixels a point."""

    def __init__(self, scene: Scene, tile: Tile, scale: float) -> None:
        self._scene, self._state, self._tile, self._scale = scene, scene.state, tile, scale
        self.rect, self.mm_per_point = tile.rect.scaled(1 / scale), tile.mm_per_px * scale

    def cursor(self) -> None:
        at, height_mm = self._at(cursor_mm(self._scene))
        at = (np.floor(at * self._scale) + 0.5) / self._scale
        gap, reach, alpha = (
            (7, self.rect.width + self.rect.height, 0.45) if self._tile.flat else (4, 11, 1)
        )
        if self._tile.flat or height_mm < 0:
            for way in (*np.eye(2), *-np.eye(2)):
                line(at + gap * way, at + reach * way, (*CURSOR_COLOR, alpha), 1)

    def markers(self, named: bool) -> None:
        markers = list(self._state.markers.values())
        places, heights_mm = self._at(np.reshape([each.point_mm for each in markers], (-1, 3)))
        for n in np.flatnonzero(np.abs(heights_mm) < _NEAR_POINTS * self.mm_per_point):
            x, y = places[n]
            paint.dot((x, y), 3.5 if named else 2, MARKER_COLOR)
            label((x + 7, y - 16), markers[n].name * named, MARKER_COLOR)

    def rulers(self) -> None:
        """On a slice, the ends that lie in it. In 3-D, a faint line where tissue hides the rod."""
        rulers = list(self._state.rulers.values())
        ends, heights_mm = self._at(
            np.reshape([(r.start_mm, r.end_mm) for r in rulers], (-1, 2, 3))
        )
        if not self._tile.flat:
            for start, end in ends[(heights_mm < 0).all(axis=1)]:
                line(start, end, (*RULER_COLOR, 0.6), 1)
            return
        near = np.abs(heights_mm) < _NEAR_POINTS * self.mm_per_point
        for x, y in ends[near]:
            paint.dot((x, y), 3, RULER_COLOR)
        for n in np.flatnonzero(near.all(axis=1)):
            line(ends[n, 0], ends[n, 1], RULER_COLOR, 1.5)
            x, y = ends[n].mean(axis=0)
            label((x + 6, y - 18), length_text(rulers[n].length_mm), RULER_COLOR)

    def clip_planes(self) -> None:
        """The line where each crosses a slice."""
        right, up, _, centre_mm = self._tile.eye.world_from_eye[:3].T
        for plane in self._state.clip_planes.values():
            normal = unit(plane.normal)
            across = np.array([normal @ right, -normal @ up])
            if (slant := float(across @ across)) > 1e-4:
                off = (plane.point_mm - centre_mm) @ normal / self.mm_per_point
                at = self.rect.at(0.5, 0.5) + off * across / slant
                along = across[::-1] * (1, -1) * (self.rect.width + self.rect.height) / slant**0.5
                line(at - along, at + along, (*PLANE_COLOR, 0.8), 1.5)

    def regions(self) -> None:
        """Their outlines on a slice, since activity is drawn over the regions themselves."""
        for layer in map(self._state.layers.__getitem__, region_keys(self._scene)):
            if layer.visible:
                plane_from_file = np.linalg.inv(self._tile.eye.world_from_eye) @ layer.placement
                edges_mm = _outline(
                    self._scene.sources[layer.source].volume, tuple(plane_from_file.flat)
                )
                for start, end in self.rect.at(0.5, 0.5) + edges_mm * (1, -1) / self.mm_per_point:
                    line(start, end, _OUTLINE_COLOR, 1)

    def _at(self, points_mm: ArrayLike) -> tuple[FloatArray, FloatArray]:
        at_px, heights_mm = self._tile.project(np.asarray(points_mm))
        return at_px.clip(-1e6, 1e6) / self._scale, heights_mm


@lru_cache(32)
def _outline(region: Volume, plane_from_file: tuple[float, ...]) -> FloatArray:
    """(edges, 2 ends, 2) in millimetres of the plane z = 0."""
    region = region.moved(np.reshape(plane_from_file, (4, 4))).channel(0).frame(0)
    corners_mm = box_corners(region.world_from_box)
    low_mm, step_mm = corners_mm.min(axis=0)[:2], np.ptp(corners_mm, axis=0)[:2] / _OUTLINE_SAMPLES
    cells = np.argwhere(np.ones((_OUTLINE_SAMPLES,) * 2))
    points_mm = np.pad(low_mm + (cells + 0.5) * step_mm, [(0, 0), (0, 1)])
    filled = values_at(region, points_mm, nearest=True).reshape(_OUTLINE_SAMPLES, -1) != 0
    edges = []
    for turn in (1, -1):
        borders = np.diff(np.pad(filled, 1).transpose((0, 1)[::turn]), axis=0)
        # A straight run of border begins and ends where the borders change along it.
        edges.append(np.argwhere(np.diff(borders, axis=1)).reshape(-1, 2, 2)[..., ::turn])
    return low_mm + np.concatenate(edges) * step_mm


def line(start: FloatArray, end: FloatArray, color: theme.Color, thickness: float) -> None:
    paint.line([(start[0], start[1]), (end[0], end[1])], color, thickness)


def label(at: tuple[float, float], text: str, color: theme.Color) -> None:
    """On a plate, to be readable on bright tissue too."""
    if text:
        text = paint.shortened(text, 240)
        width, height = imgui.calc_text_size(text)
        rect = Rect(at[0], at[1], at[0] + width, at[1] + height)
        paint.box(rect.inset(-3, -1), (0, 0, 0), 0.65, rounding=3)
        paint.write(rect, text, color, 0)
