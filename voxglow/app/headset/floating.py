"""A panel that hangs in the room, where a ray can press it and a hand can carry it."""

from dataclasses import dataclass, replace

import numpy as np

from voxglow.app.headset import ink
from voxglow.app.headset.grab import Grab
from voxglow.app.panels.surface import PanelSurface, SurfacePointer
from voxglow.data.geometry import affine, cross, scale_of, unit
from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.shapes import Picture, Rod, Shape

_BAR_ROOM_M = 0.04  # below the panel, all of which counts as its bar
# Laying a page out takes much of a frame. The dot at the ray's end moves in every one.
_WORKED_PERIOD_S, _CHANGING_PERIOD_S = 0.03, 0.2
_IDLE_PERIOD_S = 2.0  # notices pass, and folders fill
_PASSES_TO_REST = 2  # that ImGui takes after input


@dataclass(frozen=True, eq=False)
class Touch:
    """Where a ray meets a panel's plane. `u` runs to the right and `v` up, from 0 to 1 on it."""

    panel: "Floating"
    u: float
    v: float
    distance_m: float

    @property
    def on_bar(self) -> bool:
        return self.v < 0

    @property
    def within(self) -> bool:
        return 0 <= self.u <= 1 and -_BAR_ROOM_M / self.panel.surface.size_m[1] <= self.v <= 1


class Floating:
    def __init__(self, surface: PanelSurface) -> None:
        self.surface = surface
        self.room_from_panel: FloatArray | None = None  # None while it is closed; it faces its +z
        self.grab = Grab()
        self._updated_s = -np.inf
        self._pressed: bool | None = None  # None with no pointer
        self._aimed: list[str] | None = None
        self._outlook: object = None
        self._notches, self._passes_owed = 0.0, 0

    @property
    def open(self) -> bool:
        return self.room_from_panel is not None

    def show(self, centre_m: FloatArray, room_from_head: FloatArray) -> None:
        """Level, and facing a head."""
        back = unit(room_from_head[:3, 3] - centre_m)
        right = cross((0, 1, 0), back) if abs(back[1]) < 0.999 else room_from_head[:3, 0]
        right = unit(right - right @ back * back)
        self.room_from_panel = affine(np.column_stack([right, cross(back, right), back]), centre_m)
        self._updated_s = -np.inf

    def hide(self) -> None:
        self.room_from_panel = None

    def touch(self, room_from_ray: FloatArray) -> Touch | None:
        """None unless the ray, along its -z, meets the front of the panel's plane."""
        if self.room_from_panel is None:
            return None
        _, _, back, start_m = (np.linalg.inv(self.room_from_panel) @ room_from_ray)[:3].T
        if back[2] < 1e-3 or start_m[2] < -_BAR_ROOM_M:  # a tip may poke through a little
            return None
        distance_m = start_m[2] / back[2]
        u, v = (start_m - distance_m * back)[:2] / self.surface.size_m + 0.5
        return Touch(self, float(u), float(v), float(distance_m))

    def carry(self, holding: dict[str, FloatArray]) -> None:
        motion = self.grab.motion(holding, growth=(1, 1))
        if motion is not None and self.room_from_panel is not None:
            self.room_from_panel = motion @ self.room_from_panel

    def update(self, pointer: SurfacePointer | None, time_s: float, outlook: object) -> None:
        """The page is laid out only when it may differ. `outlook` changes with what it shows."""
        pressed = pointer.pressed if pointer else None
        self._notches += pointer.scroll if pointer else 0
        aimed = self.surface.names_at(pointer) if pointer else None
        if pressed or self._notches or (pressed, aimed) != (self._pressed, self._aimed):
            self._passes_owed = _PASSES_TO_REST
        restless = self.surface.host.changed or self.surface.host.waiting
        if self._passes_owed:
            period_s = _WORKED_PERIOD_S
        else:
            period_s = (
                _CHANGING_PERIOD_S if restless or outlook != self._outlook else _IDLE_PERIOD_S
            )
        if pressed != self._pressed or (self.open and abs(time_s - self._updated_s) >= period_s):
            self.surface.update(pointer and replace(pointer, scroll=self._notches))
            self._pressed, self._aimed, self._outlook = pressed, aimed, outlook
            self._notches, self._updated_s = 0.0, time_s
            self._passes_owed = max(self._passes_owed - 1, 0)

    def shapes(self, world_from_room: FloatArray, lit: bool) -> list[Shape]:
        """In front of all tissue, or a scene that is scaled up would bury it."""
        if self.room_from_panel is None:
            return []
        world_from_panel = world_from_room @ self.room_from_panel
        width_m, height_m = self.surface.size_m
        ends_m = [(x * width_m, -(height_m + _BAR_ROOM_M) / 2, 0) for x in (-0.2, 0.2)]
        start_mm, end_mm = transform_points(world_from_panel, np.array(ends_m))
        radius_mm = 0.005 * scale_of(world_from_room)
        world_from_quad = world_from_panel * (width_m, height_m, 1, 1)
        return [
            Picture(self.surface.texture, world_from_quad, on_top=True),
            Rod(start_mm, end_mm, radius_mm, ink.ACCENT if lit else ink.FAINT, on_top=True),
        ]
