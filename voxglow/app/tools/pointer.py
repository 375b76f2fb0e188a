"""A mouse or a hand, as the tools see it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from voxglow.data.geometry import about, affine, cross, unscaled
from voxglow.data.volume import FloatArray

_CATCH_SPANS = 0.025  # how near a handle must be pointed at
_RADIANS_A_SPAN = math.pi


@dataclass(frozen=True, eq=False)
class Pointer:
    """All is in world millimetres. Poses look along their -z, and may carry a uniform scale."""

    origin_mm: FloatArray
    direction: FloatArray  # a unit vector
    world_from_head: FloatArray  # says which way is right and up
    span_mm: float  # a long drag: the shorter side of a view, or about 0.4 m of the room
    pressed: bool = False
    world_from_hand: FloatArray | None = None  # with it, things follow in all six degrees
    flat: bool = False  # it is on a slice, and `origin_mm` is the very point
    turning: bool = False  # without a hand, a drag turns what it holds instead of shifting it

    @property
    def axes(self) -> FloatArray:
        """Columns: the viewer's right, up and back."""
        return unscaled(self.world_from_head)[:3, :3]

    def same_place(self, other: "Pointer") -> bool:
        names = "origin_mm", "direction", "world_from_hand"
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def at_depth_of(self, point_mm: FloatArray) -> FloatArray:
        """The place on the ray that is as far ahead of the viewer as a point."""
        back = self.axes[:, 2]
        approach = min(float(self.direction @ back), -1e-3)
        return self.origin_mm + (point_mm - self.origin_mm) @ back / approach * self.direction

    def nearest_to(self, point_mm: ArrayLike) -> FloatArray:
        if self.flat:
            return self.origin_mm
        depth_mm = max(float(np.subtract(point_mm, self.origin_mm) @ self.direction), 0)
        return self.origin_mm + depth_mm * self.direction

    def caught(self, handles_mm: dict[str, ArrayLike]) -> str | None:
        """The name of the handle that is pointed at, if any is."""
        misses = {k: math.dist(self.nearest_to(at), np.asarray(at)) for k, at in handles_mm.items()}
        near = [name for name, miss in misses.items() if miss < _CATCH_SPANS * self.span_mm]
        return min(near, key=misses.__getitem__, default=None)


@dataclass(frozen=True, eq=False)
class Drag:
    """From a press until now. `pivot_mm` is the point that was taken hold of."""

    start: Pointer
    now: Pointer
    pivot_mm: FloatArray

    @property
    def shift_mm(self) -> FloatArray:
        if self.start.world_from_hand is not None:
            return self.now.origin_mm - self.start.origin_mm
        return self.now.at_depth_of(self.pivot_mm) - self.start.at_depth_of(self.pivot_mm)

    @property
    def swipe(self) -> tuple[float, float]:
        """To the right and up, in spans."""
        right, up, _ = self.shift_mm @ self.start.axes / self.start.span_mm
        return float(right), float(up)

    def motion(self, centre_mm: FloatArray) -> FloatArray:
        """The rigid 4x4 motion of what is held. A mouse turns it about `centre_mm`."""
        before, after = self.start.world_from_hand, self.now.world_from_hand
        if before is not None and after is not None:
            return unscaled(after) @ np.linalg.inv(unscaled(before))
        if self.start.turning:
            return about(Rotation.from_rotvec(self._turn(centre_mm)).as_matrix(), centre_mm)
        return affine(np.eye(3), self.shift_mm)

    def _turn(self, centre_mm: FloatArray) -> FloatArray:
        """Like a ball under the hand or, on a slice, like a sheet of paper on a pin."""
        back = self.start.axes[:, 2]
        if not self.start.flat:
            return _RADIANS_A_SPAN * cross(back, self.shift_mm) / self.start.span_mm
        a, b = (each.at_depth_of(centre_mm) - centre_mm for each in (self.start, self.now))
        return math.atan2(cross(a, b) @ back, a @ b) * back
