"""Which of a series' counters tells its volumes apart. Every maker uses another."""

import math
from collections.abc import Callable
from itertools import count
from typing import TypeAlias

from voxglow.data.formats.planes import Plane

Numbering: TypeAlias = Callable[[Plane, int], int]  # from a plane and its place, counting from 1


def find_numbering(places: list[list[Plane]], may_guess: bool) -> Numbering | None:
    """`places` holds each slice position's planes so far: two or more, in order of time.

    Counters that are not meant for volumes are used only if `may_guess`, since with few planes a
    volume that was sent twice looks like two.
    """
    most = max(map(len, places))
    meant: list[Numbering] = [
        lambda plane, _: plane.volume_number or 0,
        lambda plane, _: plane.acquisition or 0,
    ]
    for numbering in meant:
        numbers = _numbers(numbering, places)
        # Some makers count every image as an acquisition.
        if min(map(len, numbers)) > 1 and len(set.union(*numbers)) <= 2 * most + 1:
            return numbering
    if not may_guess:
        return None
    for numbering in _guesses(places):
        numbers = _numbers(numbering, places)
        if list(map(len, numbers)) == list(map(len, places)) and set.intersection(*numbers):
            return numbering
    counters = [count(1) for _ in places]
    return lambda _, place: next(counters[place])


def _numbers(numbering: Numbering, places: list[list[Plane]]) -> list[set[int]]:
    return [{numbering(plane, at) for plane in place} for at, place in enumerate(places)]


def _guesses(places: list[list[Plane]]) -> list[Numbering]:
    firsts = [place[0] for place in places]
    files = len({plane.path for plane in firsts})
    stride = math.gcd(*(plane.instance - place[0].instance for place in places for plane in place))
    repetition_s = firsts[0].repetition_s

    def by_clock(plane: Plane, place: int) -> int:
        since_s = (plane.time_s or 0) - (firsts[place].time_s or 0)
        return round(since_s / repetition_s) + 1 if repetition_s else 0

    return [
        lambda plane, _: (plane.instance - 1) // max(stride, files) + 1,  # through a volume first
        lambda plane, place: plane.instance - firsts[place].instance + 1,  # through time first
        by_clock,
    ]
