"""The volumes of one stream that have come and are not yet analysed."""

from collections import deque
from dataclasses import dataclass, field

from voxglow.data.volume import Volume
from voxglow.signal.scanner.arrivals import Arrival, Stream
from voxglow.signal.sources import Bookmark, Frame

_REREAD_S = 10.0  # files may land this much before those of an earlier volume


@dataclass(eq=False)
class Series:
    stream: Stream | None  # None while a resumed run has not found its series
    first_s: float
    last_s: float = 0.0  # when the latest new volume, or part of one, arrived
    waiting: dict[int, Arrival] = field(default_factory=dict)  # by the scanner's number
    grid: Volume | None = None  # its first volume, once it is a run
    total: int | None = None
    origin: int = 1  # the scanner's number for volume 0
    due: int = 0  # the volume that the analysis takes next
    skipped: set[int] = field(default_factory=set)
    in_order: bool = False  # its names hold times and not counts, so only their order tells
    is_unwanted: bool = False  # such as another echo of a run
    _stamps_s: deque[float] = field(default_factory=lambda: deque(maxlen=3))
    _first_stamp_s: float = float("inf")
    _newest: int = -1

    def add(self, arrival: Arrival) -> None:
        number = arrival.number
        if self.in_order:
            if number <= self._newest:
                return
            self._newest, number = number, max([self.origin + self.due - 1, *self.waiting]) + 1
        if number not in self.waiting:
            self.waiting[number] = arrival
            self.last_s = max(self.last_s, arrival.arrived_s)
            self._first_stamp_s = min(self._first_stamp_s, arrival.stamp_s)

    def has_passed(self, number: int) -> bool:
        return self.grid is not None and not self.in_order and number < self.origin + self.due

    def is_consecutive(self) -> bool:
        return any(number + 1 in self.waiting for number in self.waiting)

    def begin(self, most: int) -> None:
        """Make it a run. A start that is lost counts as missing, if under `most` volumes are."""
        assert self.stream is not None
        lowest = min(self.waiting)
        self.grid, self.total = self.waiting[lowest].volume, self.waiting[lowest].total
        self.origin = min(1, lowest) if self.stream.is_counted and lowest <= most else lowest
        if not self.stream.is_counted and len(self.waiting) > 2 and not self.is_consecutive():
            self.in_order, self._newest = True, max(self.waiting)
            self.waiting = dict(enumerate((self.waiting[n] for n in sorted(self.waiting)), lowest))

    def take(self, number: int) -> Frame:
        """The volume with this number of the scanner's. Those before it will not be waited for."""
        arrival = self.waiting.pop(number)
        assert arrival.volume is not None and self.stream is not None
        self.skipped.update(range(self.origin + self.due, number))
        self.due = number - self.origin + 1
        self._stamps_s.append(arrival.stamp_s)
        since_s = max(min(self._stamps_s) - _REREAD_S, self._first_stamp_s)
        bookmark = Bookmark(since_s, arrival.stamp_s, self.origin, self.stream.rank)
        return Frame(self.due - 1, arrival.volume.voxels, arrival.arrived_s, bookmark)
