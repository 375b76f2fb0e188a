"""What pictures see of the world, and how sharply."""

import time
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.scene.camera import Eye

Region: TypeAlias = tuple[int, int, int, int]  # left, bottom, width and height, in pixels

_MARGIN = 0.1  # of a display's picture on each side, so that a turn finds its detail there
_STEADY_S = 0.1  # a head never rests, and each new choice of bricks costs time
_FORGOTTEN_S = 3.0
_MOST_TARGETS = 12


@dataclass(frozen=True)
class Sight:
    """`planes` are rows (normal, w), and what is seen has normal . point <= w.

    A pixel is `pixel` mm wide in a flat picture, and else that many for each mm from the eye.
    """

    planes: tuple[tuple[float, ...], ...]
    eye_mm: tuple[float, ...]
    pixel: float
    flat: bool


def sight_of(eye: Eye, size: tuple[int, int], flat: bool, region: Region | None = None) -> Sight:
    """Of a region of the picture, or else of all of it with a margin."""
    left, right, lower, upper = eye.tangents
    ends = np.array([[-_MARGIN] * 2, [1 + _MARGIN] * 2])
    if region is not None:
        ends = np.array([region[:2], np.add(region[:2], region[2:])]) / size
    (x0, y0), (x1, y1) = (left, lower) + ends * (right - left, upper - lower)
    sides = [(-1, 0, -x0), (1, 0, x1), (0, -1, -y0), (0, 1, y1)]
    if flat:
        rows = [(x, y, 0, w) for x, y, w in sides] + [(0, 0, 1, 0), (0, 0, -1, 0)]
    else:
        rows = [(*side, 0) for side in sides] + [(0, 0, 1, 0)]
    planes: FloatArray = np.array(rows, float) @ np.diag([1, 1, 1, -1])
    planes = planes @ np.linalg.inv(eye.world_from_eye) @ np.diag([1, 1, 1, -1])
    pixel = min((right - left) / size[0], (upper - lower) / size[1])
    eye_mm = tuple(eye.world_from_eye[:3, 3].tolist())
    return Sight(tuple(map(tuple, planes.tolist())), eye_mm, pixel, flat)


class RecentSights:
    """What the displays last drew into each of their targets."""

    def __init__(self) -> None:
        self._targets: dict[object, tuple[int, list[Sight]]] = {}  # with the revision drawn
        self._open: set[object] = set()
        self._taken: frozenset[Sight] = frozenset()
        self._taken_s = self._busy_s = 0.0

    def add(self, target: object, sight: Sight, revision: int) -> None:
        _, sights = self._targets.pop(target, (0, []))
        self._targets[target] = revision, [*sights, sight] if target in self._open else [sight]
        self._open.add(target)
        if len(self._targets) > _MOST_TARGETS:
            del self._targets[next(iter(self._targets))]

    def take(self, at_once: bool) -> tuple[frozenset[Sight], bool]:
        """Once a frame. Returns the sights to refine for, and whether they are the latest."""
        self._open.clear()
        latest = frozenset(sight for _, sights in self._targets.values() for sight in sights)
        if latest != self._taken and (at_once or time.monotonic() > self._taken_s + _STEADY_S):
            self._taken, self._taken_s = latest, time.monotonic()
        return self._taken, latest == self._taken

    def forget_idle(self, revision: int, busy: bool) -> None:
        """A target that is left behind by a change, well after all has settled, is not on show."""
        if busy:
            self._busy_s = time.monotonic()
        elif time.monotonic() > self._busy_s + _FORGOTTEN_S:
            self._targets = {key: it for key, it in self._targets.items() if it[0] == revision}
