"""Moving the scene with a hand."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.scene.edits import Set
from voxglow.scene.scene import Scene

# Two levels, so that a grip resting near one of them does not flutter.
_CLOSES_AT, _OPENS_AT = 0.6, 0.4


@dataclass(frozen=True, eq=False)
class Hand:
    room_from_hand: FloatArray
    squeeze: float  # 0 to 1


class Grab:
    """The scene follows the hand that closed last, as if fixed to it."""

    def __init__(self) -> None:
        self._open: set[str] = set()
        self._closed: dict[str, FloatArray] = {}  # each one's last pose, in order of closing

    def update(self, scene: Scene, hands: Mapping[str, Hand]) -> None:
        """`hands` are those that are tracked now. A hand that was lost must open to grab again."""
        held = {
            name: pose
            for name, pose in self._closed.items()
            if name in hands and hands[name].squeeze > _OPENS_AT
        }
        room_from_world = scene.state.viewer.room_from_world
        if held and room_from_world is not None:
            name, before = list(held.items())[-1]
            now = hands[name].room_from_hand
            if not np.array_equal(now, before):
                # Only the motion since the last frame is applied, so no change of hands can jump.
                moved = now @ np.linalg.inv(before) @ np.array(room_from_world)
                moved[3] = 0, 0, 0, 1
                scene.apply(Set("viewer.room_from_world", moved))
        opened = {name for name, hand in hands.items() if hand.squeeze < _CLOSES_AT} - held.keys()
        closing = sorted((self._open & hands.keys()) - opened)
        self._closed = {name: hands[name].room_from_hand for name in (*held, *closing)}
        self._open = opened
