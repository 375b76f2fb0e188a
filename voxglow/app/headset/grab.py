"""Moving a thing with one hand, and scaling and turning it with two."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial.transform import Rotation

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
    old_length_m, new_length_m = np.linalg.norm([old_span_m, new_span_m], axis=1)
    motion = np.eye(4)
    if min(old_length_m, new_length_m) > _MIN_SPAN_M:
        wrists = Rotation.from_matrix(
            [new[:3, :3] @ old[:3, :3].T for old, new in zip(before, now, strict=True)]
        ).mean()
        swing, _ = Rotation.align_vectors(new_span_m, wrists.apply(old_span_m))
        scale = np.clip(new_length_m / old_length_m, min(growth[0], 1), max(growth[1], 1))
        motion[:3, :3] = scale * (swing * wrists).as_matrix()
    motion[:3, 3] = new_m.mean(axis=0) - motion[:3, :3] @ old_m.mean(axis=0)
    return motion
