"""From the levels of a controller's inputs to presses that can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from voxglow.data.volume import FloatArray

TIP_M = 0.07  # ahead of the controller, so that it does not hide what it touches

# Two levels, so that a grip resting near one of them does not flutter.
_CLOSES_AT, _OPENS_AT = 0.6, 0.4
_DEAD_ZONE = 0.25  # a worn stick does not return to zero
_PAD_CENTRE = 0.45


@dataclass(frozen=True, eq=False)
class Reading:
    """One tracked controller, in one frame. Both poses point along their -z."""

    room_from_grip: FloatArray
    room_from_aim: FloatArray
    levels: Mapping[str, float]  # by action, from 0 to 1
    stick: tuple[float, float]  # to the right and forwards, from -1 to 1
    names: Mapping[str, str]  # of the inputs that it has, by action


@dataclass(frozen=True, eq=False)
class Hand:
    """`held` and `pressed` name actions, and "left" or "right" for a stick pushed that way."""

    room_from_grip: FloatArray
    room_from_tip: FloatArray  # where its ray starts
    held: frozenset[str]
    pressed: frozenset[str]  # in this very frame
    stick: tuple[float, float]  # along one axis only
    names: Mapping[str, str]


class Buttons:
    """A press counts only if its beginning was seen: a hand that was lost must first let go."""

    def __init__(self) -> None:
        self._held: dict[str, frozenset[str]] = {}
        self._open: dict[str, set[str]] = {}
        self._pad_in_centre: dict[str, bool] = {}

    def update(self, readings: Mapping[str, Reading]) -> dict[str, Hand]:
        hands, opened = {}, {}
        for side, reading in readings.items():
            levels, (x, y) = self._as_stick(side, reading)
            x, y = (x, 0.0) if abs(x) > abs(y) else (0.0, y)
            levels |= {"left": -x, "right": x}
            kept = {name for name in self._held.get(side, ()) if levels[name] > _OPENS_AT}
            opened[side] = {name for name, level in levels.items() if level < _CLOSES_AT} - kept
            pressed = frozenset(self._open.get(side, set()) - opened[side])
            room_from_tip = reading.room_from_aim.copy()
            room_from_tip[:3, 3] -= TIP_M * room_from_tip[:3, 2]
            poses = reading.room_from_grip, room_from_tip
            hands[side] = Hand(*poses, pressed | kept, pressed, (_live(x), _live(y)), reading.names)
        self._held, self._open = {side: hand.held for side, hand in hands.items()}, opened
        return hands

    def _as_stick(
        self, side: str, reading: Reading
    ) -> tuple[dict[str, float], tuple[float, float]]:
        """A thumb rests on a pad. Only a press counts: a click in the middle, a push at the rim."""
        levels = dict(reading.levels)
        if reading.names.get("stick") != "Pad":
            return levels, reading.stick
        if levels["click"] < _CLOSES_AT:
            self._pad_in_centre.pop(side, None)
        elif not self._pad_in_centre.setdefault(side, math.hypot(*reading.stick) < _PAD_CENTRE):
            x, y = reading.stick
            farthest = max(abs(x), abs(y), 1e-6)
            return levels | {"click": 0.0}, (x / farthest, y / farthest)
        return levels, (0.0, 0.0)


def _live(value: float) -> float:
    return math.copysign(max(abs(value) - _DEAD_ZONE, 0) / (1 - _DEAD_ZONE), value)
