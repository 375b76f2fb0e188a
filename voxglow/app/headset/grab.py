"""Moving a thing with one hand, and scaling and turning it with two."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from voxglow.data.geometry import about, cross, nearest_rotation, unit
from voxglow.data.volume import FloatArray

_MIN_SPAN_M = 0.04  # between hands that are closer, tremor would be a large change of scale


class Grab:
    """Gives only the motion since the last frame, so no change of hands can make a jump."""

    def __init__(self) -> None:
        self._before: Mapping[str, FloatArray] = {}

    def motion(
        self, holding: Mapping[str, FloatArray], growth: tuple[float, float] = (0.0, np.inf)
    ) -> FloatArray | None:
        """What takes the held thing from its last place in the room to its next, if it has moved.

        `holding` has the pose of each hand that holds it. `growth` limits the change of scale.
        """
        pairs = [(self._before[side], now) for side, now in holding.items() if side in self._before]
        self._before = holding
        if all(np.array_equal(*pair) for pair in pairs):
            return None
        before, now = zip(*pairs, strict=True)
        if len(pairs) == 2:
            return _between_hands(before, now, growth)
        motion = now[0] @ np.linalg.inv(before[0])
        motion[3] = 0, 0, 0, 1
        return motion


def _between_hands(
    before: Sequence[FloatArray], now: Sequence[FloatArray], growth: tuple[float, float]
) -> FloatArray:
    """The point in each hand stays in it. Both wrists together roll the thing about that line."""
    old_m, new_m = (np.array([pose[:3, 3] for pose in poses]) for poses in (before, now))
    old_span_m, new_span_m = old_m[1] - old_m[0], new_m[1] - new_m[0]
    old_length_m, new_length_m = math.hypot(*old_span_m), math.hypot(*new_span_m)
    linear: FloatArray = np.eye(3)
    if min(old_length_m, new_length_m) > _MIN_SPAN_M:
        left, right = (new[:3, :3] @ old[:3, :3].T for old, new in zip(before, now, strict=True))
        wrists = nearest_rotation(left + right)
        scale = min(max(new_length_m / old_length_m, min(growth[0], 1)), max(growth[1], 1))
        linear = scale * _swing(unit(wrists @ old_span_m), unit(new_span_m)) @ wrists
    return about(linear, old_m.sum(axis=0) / 2, new_m.sum(axis=0) / 2)


def _swing(start: FloatArray, end: FloatArray) -> FloatArray:
    """The least turn from one unit vector to another, as two reflections."""
    between: FloatArray = start + end
    if between @ between < 1e-12:  # opposite: any axis across them will do
        between = cross(start, np.eye(3)[np.abs(start).argmin()])
    first, second = (np.eye(3) - 2 * np.outer(way, way) for way in (start, unit(between)))
    return second @ first
