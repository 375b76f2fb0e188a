"""Sorts arrivals into series, and chooses the one that is the next run."""

from collections.abc import Callable

import numpy as np

from voxglow.errors import warn
from voxglow.signal.scanner.arrivals import Arrival, Stream
from voxglow.signal.scanner.series import Series
from voxglow.signal.sources import Earlier, fits_limits

_KEPT_VOLUMES = 16  # of each other series, while a run goes on
_SURE_VOLUMES = 6
_TOGETHER_S = 5.0
_BURST_S = 0.25  # between files that are copied together
_FORGET_S = 600.0


class Sorter:
    """`run` is the latest run, whether it is open or has ended."""

    def __init__(self, patience_s: Callable[[Series], float]) -> None:
        self.run: Series | None = None
        self.heard_s = 0.0  # when any image last came
        self._patience_s = patience_s
        self._others: dict[Stream, Series] = {}
        self._earlier: Earlier | None = None

    def resume(self, earlier: Earlier) -> Series:
        self._earlier = earlier
        self.run = Series(None, earlier.bookmark.stamp_s, grid=earlier.grid, due=earlier.volumes)
        self.run.origin = earlier.bookmark.origin
        return self.run

    def add(self, arrival: Arrival) -> None:
        run, stream = self.run, arrival.stream
        if stream.series is None:
            return
        self.heard_s = max(self.heard_s, arrival.arrived_s)
        if run is not None and run.stream is None and self._continues(run, arrival):
            run.stream, run.total, run.last_s = stream, arrival.total, arrival.arrived_s
            run.first_s = min(run.first_s, arrival.arrived_s)
            self._others.pop(stream, None)
        if run is not None and stream == run.stream and not self._starts_over(run, arrival):
            if arrival.volume is None:
                return
            if not run.has_passed(arrival.number):
                run.add(arrival)
                self._trim_others(run)
                return
            if arrival.number in run.skipped:
                run.skipped.remove(arrival.number)
                warn(f"Volume {arrival.number - run.origin} came too late to be used.")
                return
            # A copy, unless the run is over and the same names or numbers are being used again.
            if arrival.arrived_s - run.last_s < self._patience_s(run):
                if arrival.number == run.origin - 1:
                    warn("A volume from before volume 0 came too late. The run may be a TR early.")
                return
        other = self._others.setdefault(stream, Series(stream, arrival.arrived_s))
        other.last_s = max(other.last_s, arrival.arrived_s)
        if (
            arrival.volume is not None
            and not other.is_unwanted
            and fits_limits(arrival.volume.shape)
        ):
            other.add(arrival)

    def next_run(self, now_s: float, must_be_sure: bool) -> Series | None:
        """The earliest series that repeats its volume, has outlasted `run` and has no better twin.

        To end an open run, it `must_be_sure`: a few volumes of something else must not do that.
        """
        needed = max(2, min(self.run.due, _SURE_VOLUMES)) if self.run and must_be_sure else 2
        after_s = self.run.last_s if self.run else 0.0
        for stream, series in list(self._others.items()):
            if now_s - series.last_s > _FORGET_S:
                del self._others[stream]
            elif (
                sum(each.arrived_s >= after_s for each in series.waiting.values()) >= needed
                and not self._is_history(series)
                and not self._may_improve(series, now_s)
            ):
                return series
        return None

    def start(self, series: Series) -> None:
        assert series.stream is not None
        self.run, self._earlier = self._others.pop(series.stream), None
        for other in self._others.values():
            if _are_twins(series, other):
                other.is_unwanted, other.waiting = True, {}

    def pass_over(self) -> None:
        """Take no more of the series that has just started."""
        assert self.run is not None and self.run.stream is not None
        self._others[self.run.stream] = Series(
            self.run.stream, 0.0, self.run.last_s, is_unwanted=True
        )
        self.run = None

    def _starts_over(self, run: Series, arrival: Arrival) -> bool:
        """Names that are being used again after a pause may run on past those of `run`."""
        again = self._others.get(arrival.stream)
        paused = arrival.arrived_s - run.last_s >= self._patience_s(run)
        return not arrival.stream.is_counted and paused and bool(again and again.waiting)

    def _may_improve(self, series: Series, now_s: float) -> bool:
        """Whether its first volume, or a better form of the same volumes, may yet come."""
        assert series.stream is not None
        lowest, patience_s = min(series.waiting), self._patience_s(series)
        # Names may count from 0, and a folder is copied in any order.
        may_lack_zero = lowest == 1 and now_s - series.last_s < _BURST_S
        is_odd = lowest > 1 or may_lack_zero or not series.is_consecutive()
        first_s = sorted(each.arrived_s for each in series.waiting.values())[1]
        if is_odd and not series.stream.is_counted and now_s - first_s < patience_s:
            return True
        return any(
            stream.rank < series.stream.rank
            and (_are_twins(series, other) or _overlap(series, other))
            and not other.is_unwanted
            and (len(other.waiting) > 1 or now_s - first_s < patience_s)
            for stream, other in self._others.items()
        )

    def _trim_others(self, run: Series) -> None:
        for stream, other in list(self._others.items()):
            if stream == run.stream:
                del self._others[stream]
            elif _are_twins(run, other):
                other.is_unwanted, other.waiting = True, {}
            else:
                other.waiting = dict(list(other.waiting.items())[-_KEPT_VOLUMES:])

    def _is_history(self, series: Series) -> bool:
        """On resuming, the last files before the stop are read again, and start nothing."""
        return self._earlier is not None and all(
            each.stamp_s <= self._earlier.bookmark.stamp_s for each in series.waiting.values()
        )

    def _continues(self, run: Series, arrival: Arrival) -> bool:
        """A series is known again by its voxels, since a run's folder may hold no UID or name."""
        earlier, volume = self._earlier, arrival.volume
        if earlier is None or volume is None or arrival.stream.rank != earlier.bookmark.rank:
            return False
        index = arrival.number - run.origin
        if volume.shape != earlier.grid.shape or index < 0:
            return False
        if index < earlier.volumes:
            kept = earlier.voxels(index)
            return np.array_equal(kept, volume.voxels.astype(kept.dtype), equal_nan=True)
        other = self._others.get(arrival.stream)
        return other is None or all(not run.has_passed(number) for number in other.waiting)


def _overlap(one: Series, other: Series) -> bool:
    return max(one.first_s, other.first_s) <= min(one.last_s, other.last_s)


def _are_twins(one: Series, other: Series) -> bool:
    """Echoes share a series. A scanner's corrected copy has its own, at the same time."""
    if one.stream is None or other.stream is None:
        return False
    together = _overlap(one, other) or abs(one.first_s - other.first_s) < _TOGETHER_S
    if one.stream.series == other.stream.series:
        return together
    return together and one.stream.is_processed != other.stream.is_processed
