"""Scrubbing through time with a stick."""

import math

_REPEAT_AFTER_S = 0.35
_SLOWEST_FRAMES_PER_S = 8.0  # with the stick at its end
_WHOLE_SERIES_S = 4.0


class Scrubber:
    """A flick is one frame. A stick that is held runs on, faster the further it is pushed."""

    def __init__(self) -> None:
        self._direction, self._held_s, self._owed = 0, 0.0, 0.0

    @property
    def active(self) -> bool:
        return self._direction != 0

    def frames(self, push: float, elapsed_s: float, frame_count: int) -> int:
        """How far to go now, for a push from -1 to 1."""
        direction = int(math.copysign(1, push)) if push else 0
        if direction != self._direction:
            self._direction, self._held_s, self._owed = direction, 0.0, 0.0
            return direction
        self._held_s += elapsed_s
        if self._held_s > _REPEAT_AFTER_S:
            fastest = max(_SLOWEST_FRAMES_PER_S, frame_count / _WHOLE_SERIES_S)
            self._owed += push**2 * fastest * elapsed_s
        steps, self._owed = divmod(self._owed, 1)
        return direction * int(steps)
