"""How each view looks at the scene, and how the mouse and the keys move it."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from voxglow.app.panels.screen import Rect
from voxglow.app.tools import Pointer
from voxglow.app.window.layout import ViewName
from voxglow.app.workspace import Workspace
from voxglow.data.volume import FloatArray
from voxglow.scene.bounds import shown_volume
from voxglow.scene.camera import Eye, Sphere, orbit_eye
from voxglow.scene.edits import Set
from voxglow.scene.model import Orbit
from voxglow.scene.probing import in_place
from voxglow.scene.sections import Framing, cursor_mm, mosaic_shape

_DEGREES_A_SIDE = 180.0
_ZOOM_A_NOTCH, _ZOOM_RANGE = 1.12, (0.1, 1000.0)


@dataclass(frozen=True, eq=False)
class Tile:
    """One picture in the window, whose `rect` is in pixels. A mosaic has several."""

    view: ViewName
    rect: Rect
    eye: Eye
    depth_mm: float  # to the middle of the scene; 1 for a slice, whose tangents are millimetres

    @property
    def flat(self) -> bool:
        return self.view != "3-D"

    @property
    def mm_per_px(self) -> float:
        return 2 * self.eye.tangents[1] * self.depth_mm / self.rect.width

    def pointer(
        self, at_px: tuple[float, float], pressed: bool = False, turning: bool = False
    ) -> Pointer:
        right, up, _, origin_mm = self.eye.world_from_eye[:3].T
        x, y = (np.subtract(at_px, self.rect.at(0.5, 0.5)) + 0.5) * self.mm_per_px
        head = np.eye(4)
        head[:3] = np.column_stack([right, up, np.cross(right, up), origin_mm])
        aside_mm, ahead = x * right - y * up, -head[:3, 2]
        if self.flat:
            origin_mm = origin_mm + aside_mm
        else:
            ahead = ahead + aside_mm / self.depth_mm
        span_mm = min(self.rect.width, self.rect.height) * self.mm_per_px
        direction = ahead / np.linalg.norm(ahead)
        return Pointer(origin_mm, direction, head, span_mm, pressed, None, self.flat, turning)

    def project(self, points_mm: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The pixels of (..., 3) points, and their heights above the slice or behind the eye."""
        pose = self.eye.world_from_eye
        seen_mm = (points_mm - pose[:3, 3]) @ pose[:3, :3]
        nearness = 1 if self.flat else self.depth_mm / np.maximum(-seen_mm[..., 2:], 1e-30)
        aside_px = seen_mm[..., :2] * (1, -1) * nearness / self.mm_per_px
        return self.rect.at(0.5, 0.5) + aside_px, seen_mm[..., 2]


class Cameras:
    """The 3-D view's is part of the scene. The slices' zoom and pan are this window's own."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._scene = workspace, workspace.scene
        self._framing, self._framed = Framing(self._scene), self._content()
        self._held = False
        self._tiles: dict[ViewName, tuple[object, list[Tile]]] = {}
        self.reset_slices()

    @property
    def bounds(self) -> Sphere:
        return self._framing.bounds

    def reset_slices(self) -> None:
        self._slice_zoom, self._slice_pan_mm = 1.0, np.zeros(3)

    def follow(self, hold: bool) -> None:
        """Frame what the scene now holds. While a volume is dragged, the views `hold` still."""
        if hold and not self._held:  # or the slices would go with the scene's centre
            self._workspace.edit(Set("slices.point_mm", cursor_mm(self._scene)), undoable=False)
        if not hold and (content := self._content()) != self._framed:
            old, self._framing = self.bounds, Framing(self._scene)
            new = self.bounds
            if self._held:
                self._slice_pan_mm = self._slice_pan_mm + old.centre_mm - new.centre_mm
                pan_mm = self._orbit.pan_mm + old.centre_mm - new.centre_mm
                self.set_orbit(pan_mm=pan_mm, zoom=self._orbit.zoom * new.radius_mm / old.radius_mm)
            elif np.linalg.norm(old.centre_mm - new.centre_mm) > new.radius_mm / 2:
                self.reset_slices()
            self._framed = content
        self._held = hold

    def tiles(self, view: ViewName, rect: Rect) -> list[Tile]:
        """Kept from pass to pass, since most passes move nothing."""
        flat = self._scene.state.slices, self._slice_zoom, tuple(self._slice_pan_mm)
        inputs = rect, self._framing, self._orbit if view == "3-D" else flat
        if view not in self._tiles or self._tiles[view][0] != inputs:
            self._tiles[view] = inputs, self._new_tiles(view, rect)
        return self._tiles[view][1]

    def _new_tiles(self, view: ViewName, rect: Rect) -> list[Tile]:
        size, bounds = (int(rect.width), int(rect.height)), self.bounds
        if view == "3-D":
            eye = orbit_eye(self._orbit, bounds, size)
            ahead_mm = bounds.centre_mm + self._orbit.pan_mm - eye.world_from_eye[:3, 3]
            return [Tile(view, rect, eye, float(np.linalg.norm(ahead_mm)))]
        if view != "mosaic":
            return [
                Tile(view, rect, self._zoomed(self._framing.planes(self._scene, view, size)[0]), 1)
            ]
        columns, rows = mosaic_shape(self._scene.state.slices.mosaic_count, size)
        width, height = max(size[0] // columns, 1), max(size[1] // rows, 1)
        tiles = []
        for n, eye in enumerate(self._framing.planes(self._scene, view, (width, height))):
            left, top = rect.left + n % columns * width, rect.top + n // columns * height
            tiles.append(Tile(view, Rect(left, top, left + width, top + height), eye, 1))
        return tiles

    def turn(self, tile: Tile, by_px: FloatArray) -> None:
        right, down = _DEGREES_A_SIDE * by_px / min(tile.rect.width, tile.rect.height)
        self.set_orbit(
            azimuth_deg=(self._orbit.azimuth_deg - right) % 360,
            elevation_deg=np.clip(self._orbit.elevation_deg + down, -90, 90),
        )

    def pan(self, tile: Tile, by_px: FloatArray) -> None:
        """What is as deep as the scene's centre stays under the pointer."""
        shift_mm = tile.mm_per_px * tile.eye.world_from_eye[:3, :2] @ [-by_px[0], by_px[1]]
        if not tile.flat:
            self.set_orbit(pan_mm=self._orbit.pan_mm + shift_mm)
        elif tile.view != "mosaic":
            self._slice_pan_mm = self._slice_pan_mm + shift_mm

    def zoom(self, tile: Tile, at_px: tuple[float, float], notches: float) -> None:
        """The slices zoom together, about the pointer."""
        factor = _ZOOM_A_NOTCH ** np.clip(notches, -100, 100)
        if not tile.flat:
            self.set_orbit(zoom=np.clip(self._orbit.zoom * factor, *_ZOOM_RANGE))
        elif tile.view != "mosaic":
            zoom = float(np.clip(self._slice_zoom * factor, 1, _ZOOM_RANGE[1]))
            kept_mm = tile.pointer(at_px).origin_mm - self.bounds.centre_mm
            self._slice_pan_mm = kept_mm + (self._slice_pan_mm - kept_mm) * self._slice_zoom / zoom
            self._slice_zoom = zoom
            if zoom == 1:
                self.reset_slices()

    def step_slice(self, tile: Tile, steps: float) -> None:
        """By the finest voxels that are shown, as far as the scene goes."""
        normal, bounds = tile.eye.world_from_eye[:3, 2], self.bounds
        point_mm = cursor_mm(self._scene)
        voxels_per_mm = [
            np.abs(
                np.linalg.solve(
                    in_place(self._scene, layer).finest.world_from_voxel[:3, :3], normal
                )
            ).max()
            for layer in self._scene.state.layers.values()
            if layer.visible
        ]
        height_mm = (point_mm - bounds.centre_mm) @ normal
        wanted_mm = height_mm + steps / max(voxels_per_mm, default=1)
        point_mm = (
            point_mm
            + (np.clip(wanted_mm, -bounds.radius_mm, bounds.radius_mm) - height_mm) * normal
        )
        self._workspace.edit(Set("slices.point_mm", point_mm), undoable=False)

    def set_orbit(self, **changes: object) -> None:
        self._workspace.edit(Set("viewer.orbit", replace(self._orbit, **changes)), undoable=False)

    @property
    def _orbit(self) -> Orbit:
        return self._scene.state.viewer.orbit

    def _content(self) -> object:
        layers = self._scene.state.layers.values()
        return [(shown_volume(self._scene, layer), layer.placement) for layer in layers]

    def _zoomed(self, plane: Eye) -> Eye:
        pose = plane.world_from_eye.copy()
        pose[:3, 3] += pose[:3, :2] @ (self._slice_pan_mm @ pose[:3, :2])
        x, y = plane.tangents[1] / self._slice_zoom, plane.tangents[3] / self._slice_zoom
        return Eye(pose, (-x, x, -y, y))
