"""What is written over the views: directions, positions, a scale and colour bars."""

import math

import numpy as np
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme
from voxglow.app.panels.color_bars import draw_color_bars
from voxglow.app.panels.screen import mark, scope
from voxglow.app.window.cameras import Tile
from voxglow.app.window.desk import Desk
from voxglow.app.window.marks import Marks, label, line
from voxglow.scene.annotations import length_text
from voxglow.scene.probing import lengths_text
from voxglow.scene.sections import direction_letters
from voxglow.scene.time import current_frame, frame_count

_SIDES = {"Left": (0, 0.5), "Right": (1, 0.5), "Top": (0.5, 0), "Bottom": (0.5, 1)}


def draw_captions(desk: Desk, scale: float) -> None:
    """Into the current ImGui window, at `scale` pixels a point."""
    drawn = imgui.get_window_draw_list()
    first_of_mosaic = next((tile for tile in desk.tiles if tile.view == "mosaic"), None)
    with paint.font(theme.SMALL):
        for tile in desk.tiles:
            captions = _Captions(desk, tile, scale)
            drawn.push_clip_rect(captions.rect[:2], captions.rect[2:], True)
            if tile.view == "mosaic":
                captions.of_mosaic(tile is first_of_mosaic)
            elif tile.flat:
                captions.of_slice()
            else:
                captions.of_solid()
            drawn.pop_clip_rect()


class _Captions:
    def __init__(self, desk: Desk, tile: Tile, scale: float) -> None:
        self._desk, self._scene, self._tile = desk, desk.scene, tile
        self._marks = Marks(desk.scene, tile, scale)
        self.rect = self._marks.rect

    def of_solid(self) -> None:
        desk = self._desk
        if desk.mirroring:
            self._write(0, 0, "Headset")
        else:
            self._marks.rulers()
            if self._scene.state.slices.point_mm is not None and len(desk.tiles) > 1:
                self._cursor()
            self._directions()
        if desk.preparing and not desk.workspace.status:
            self._write(1, 0, "Refining the picture…", theme.ACCENT)
        if (frames := frame_count(self._scene)) > 1:
            self._write(1, 1, f"frame {current_frame(self._scene)} of 0-{frames - 1}")
        if "Colour bars" not in desk.layout.hidden:
            draw_color_bars(desk.workspace, self.rect)

    def of_slice(self) -> None:
        marks, toolbox = self._marks, self._desk.toolbox
        self._cursor()
        if toolbox.tool is toolbox.clip:
            marks.clip_planes()
        marks.regions()
        marks.rulers()
        marks.markers(named=True)
        self._directions()
        self._write(0, 0, self._tile.view.capitalize())
        self._write(0, 1, self._position())
        self._scale_bar()

    def of_mosaic(self, first: bool) -> None:
        if self._scene.state.markers:
            self._marks.markers(named=False)
        if self.rect.width > 48:
            position = self._position()
            with paint.font(12):
                self._write(0.5, 1, position if first else position.split()[-2], margin=1)
                if first:
                    self._directions(sides=3)

    def _cursor(self) -> None:
        if "Cursor" not in self._desk.layout.hidden:
            self._marks.cursor()

    def _position(self) -> str:
        normal, centre_mm = self._tile.eye.world_from_eye[:3, 2:].T
        axis = f"{'xyz'[normal.argmax()]} = " if normal.max() > 0.9999 else ""
        return axis + lengths_text([normal @ centre_mm], 2 * self._desk.cameras.bounds.radius_mm)

    def _directions(self, sides: int = 4) -> None:
        """Scripts find them as `axial/Left: L` and so on."""
        right, up = self._tile.eye.world_from_eye[:3, :2].T
        for (side, place), way in list(zip(_SIDES.items(), (-right, right, up, -up), strict=True))[
            :sides
        ]:
            letters = direction_letters(way)
            self._write(*place, letters, theme.TEXT)
            with scope(self._tile.view):
                mark(f"{side}: {letters}", self.rect)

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
        label((corner[0] - across * width, corner[1] - down * height), text, color)

    def _scale_bar(self) -> None:
        mm_per_point = self._marks.mm_per_point
        most_mm = 0.22 * self.rect.width * mm_per_point
        decade_mm = 10.0 ** math.floor(math.log10(most_mm))
        length_mm = max(n * decade_mm for n in (1, 2, 5) if n == 1 or n * decade_mm <= most_mm)
        end = np.array([self.rect.right - 8, self.rect.bottom - 22])
        line(end - [length_mm / mm_per_point, 0], end, theme.FAINT, 2)
        self._write(1, 1, length_text(length_mm))
