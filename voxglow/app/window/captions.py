"""What is written and drawn over the views: directions, the cursor, a scale, marks on slices."""

import math

import numpy as np
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme
from voxglow.app.panels.color_bars import draw_color_bars
from voxglow.app.panels.screen import Rect
from voxglow.app.tools.annotate import CURSOR_COLOR, cursor_mm, place_text
from voxglow.app.window.cameras import Tile
from voxglow.app.window.desk import Desk
from voxglow.data.volume import FloatArray
from voxglow.scene.annotations import MARKER_COLOR, RULER_COLOR, length_text
from voxglow.scene.sections import direction_letters
from voxglow.scene.time import current_frame, frame_count

_PLANE_COLOR = 0.45, 0.6, 0.8, 0.8
_NEAR_POINTS = 3.0  # a mark this near to a slice is shown on it


def draw_captions(desk: Desk, scale: float) -> None:
    """Into the current ImGui window, at `scale` pixels a point."""
    marks = imgui.get_window_draw_list()
    first_of_mosaic = next((tile for tile in desk.tiles if tile.view == "mosaic"), None)
    with paint.font(theme.SMALL):
        for tile in desk.tiles:
            captions = _Captions(desk, tile, scale)
            marks.push_clip_rect(captions.rect[:2], captions.rect[2:], True)
            if tile.view == "mosaic":
                captions.of_mosaic(tile is first_of_mosaic)
            elif tile.flat:
                captions.of_slice()
            else:
                captions.of_solid()
            marks.pop_clip_rect()


class _Captions:
    def __init__(self, desk: Desk, tile: Tile, scale: float) -> None:
        self._desk, self._tile, self._scale = desk, tile, scale
        self._scene, self._state = desk.scene, desk.scene.state
        self._right, self._up, self._normal, self._centre_mm = tile.eye.world_from_eye[:3].T
        self._mm_per_point = tile.mm_per_px * scale
        self.rect = Rect(*(side / scale for side in tile.rect))

    def of_solid(self) -> None:
        if self._desk.mirroring:
            self._write(0, 0, "Headset")
        else:
            self._directions(all_sides=True)
            if self._state.slices.point_mm is not None and "Slices" in self._desk.layout.parts:
                at, height_mm = self._at(cursor_mm(self._scene))
                if height_mm < 0:
                    self._cross(at, 4, 11)
        if (frames := frame_count(self._scene)) > 1:
            self._write(1, 1, f"frame {current_frame(self._scene)} of 0-{frames - 1}")
        draw_color_bars(self._desk.workspace, self.rect)

    def of_slice(self) -> None:
        self._cross(
            self._at(cursor_mm(self._scene))[0], 7, self.rect.width + self.rect.height, 0.45
        )
        self._clip_planes()
        self._marks()
        self._directions(all_sides=True)
        self._write(0, 0, self._tile.view.capitalize())
        self._write(0, 1, self._position())
        self._scale_bar()

    def of_mosaic(self, first: bool) -> None:
        self._marks()
        if self.rect.width > 64:
            with paint.font(12):
                self._write(0, 1, self._position(), margin=1)
                if first:
                    self._directions(all_sides=False)

    def _position(self) -> str:
        height_mm = float(self._normal @ self._centre_mm)
        side = direction_letters(self._normal * math.copysign(1, height_mm))
        return f"{side} {place_text(self._scene, [abs(height_mm)])}"

    def _directions(self, all_sides: bool) -> None:
        sides = {(0, 0.5): -self._right, (1, 0.5): self._right, (0.5, 0): self._up}
        for (across, down), way in (sides | ({(0.5, 1): -self._up} if all_sides else {})).items():
            self._write(across, down, direction_letters(way), theme.TEXT)

    def _write(
        self,
        across: float,
        down: float,
        text: str,
        color: theme.Color = theme.FAINT,
        margin: float = 6,
    ) -> None:
        width, height = imgui.calc_text_size(text)
        corner = self.rect.inset(margin, margin * 0.7).at(across, down)
        _shadowed((corner[0] - across * width, corner[1] - down * height), text, color)

    def _at(self, point_mm: object) -> tuple[FloatArray, float]:
        at_px, height_mm = self._tile.project(np.array(point_mm))
        return at_px.clip(-1e6, 1e6) / self._scale, height_mm

    def _cross(self, at: FloatArray, gap: float, reach: float, alpha: float = 1.0) -> None:
        at = (np.floor(at * self._scale) + 0.5) / self._scale
        for way in (*np.eye(2), *-np.eye(2)):
            _line(at + gap * way, at + reach * way, (*CURSOR_COLOR, alpha), 1)

    def _scale_bar(self) -> None:
        most_mm = 0.22 * self.rect.width * self._mm_per_point
        decade_mm = 10.0 ** math.floor(math.log10(most_mm))
        length_mm = max(n * decade_mm for n in (1, 2, 5) if n == 1 or n * decade_mm <= most_mm)
        end = np.array([self.rect.right - 8, self.rect.bottom - 22])
        _line(end - [length_mm / self._mm_per_point, 0], end, theme.FAINT, 2)
        self._write(1, 1, length_text(length_mm))

    def _clip_planes(self) -> None:
        """While they can be picked up: the line where each crosses the slice."""
        if self._desk.toolbox.tool is self._desk.toolbox.clip:
            for plane in self._state.clip_planes.values():
                normal = np.divide(plane.normal, np.linalg.norm(plane.normal))
                across = np.array([normal @ self._right, -normal @ self._up])
                if (slant := float(across @ across)) > 1e-4:
                    off = (plane.point_mm - self._centre_mm) @ normal / self._mm_per_point
                    at = self.rect.at(0.5, 0.5) + off * across / slant
                    along = (
                        across[::-1] * (1, -1) * (self.rect.width + self.rect.height) / slant**0.5
                    )
                    _line(at - along, at + along, _PLANE_COLOR, 1.5)

    def _marks(self) -> None:
        near_mm, named = _NEAR_POINTS * self._mm_per_point, self._tile.view != "mosaic"
        for marker in self._state.markers.values():
            at, height_mm = self._at(marker.point_mm)
            if abs(height_mm) < near_mm:
                paint.dot((at[0], at[1]), 3.5, MARKER_COLOR)
                _shadowed((at[0] + 7, at[1] - 16), marker.name * named, MARKER_COLOR)
        for ruler in self._state.rulers.values():
            ends = [
                at
                for at, off in map(self._at, (ruler.start_mm, ruler.end_mm))
                if abs(off) < near_mm
            ]
            for at in ends:
                paint.dot((at[0], at[1]), 3, RULER_COLOR)
            if len(ends) == 2:
                _line(ends[0], ends[1], RULER_COLOR, 1.5)
                x, y = (ends[0] + ends[1]) / 2
                _shadowed((x + 6, y - 18), length_text(ruler.length_mm) * named, RULER_COLOR)


def _line(start: FloatArray, end: FloatArray, color: theme.Color, thickness: float) -> None:
    paint.line([(start[0], start[1]), (end[0], end[1])], color, thickness)


def _shadowed(at: tuple[float, float], text: str, color: theme.Color) -> None:
    """Readable on bright tissue too."""
    if text:
        text = paint.shortened(text, 240)
        width, height = imgui.calc_text_size(text)
        rect = Rect(at[0], at[1], at[0] + width, at[1] + height)
        paint.box(rect.inset(-3, -1), (0, 0, 0), 0.55, rounding=3)
        paint.write(rect, text, color, 0)
