"""Which volumes show rest and which show a block, once the haemodynamic delay is allowed for."""

from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.signal.design import Design

# The response starts about a third of the way to its peak. Until then the signal is as it was.
_UNCHANGED_SHARE = 1 / 3
_LOGGING_LAG_S = 0.1  # an onset that is logged this long after a volume began is that volume's
_FIRST_HORIZON_S = 3600.0


@dataclass(frozen=True)
class Moment:
    """A volume's place in the design. Rest n is the one before the n-th block of any condition."""

    time_s: float
    response: float  # that the design leads one to expect; a long block settles at 1
    rest: int | None  # the rest that the signal now shows, if any
    rests_over: int
    regulating: bool  # the subject is now in a block that gets feedback
    block: int | None  # the one of those that the signal now shows, if any
    block_ends: bool  # and this is the last volume to show it


class Schedule:
    def __init__(self, design: Design, regulate: str | None, tr_s: float, delay_s: float) -> None:
        self._design, self._regulate, self._tr_s, self._delay_s = design, regulate, tr_s, delay_s
        self._lag_s = _UNCHANGED_SHARE * delay_s
        self._look_ahead(_FIRST_HORIZON_S)

    @property
    def has_rest(self) -> bool:
        """Whether some volume is sure to show rest before a block."""
        settled_s = np.r_[0, self._busy_end_s[:-1]] + self._delay_s
        return bool((self._busy_start_s + self._lag_s - settled_s >= self._tr_s).any())

    def at(self, index: int) -> Moment:
        time_s = index * self._tr_s
        if time_s + self._tr_s >= self._horizon_s:
            self._look_ahead(2 * time_s)
        now_s = time_s + min(_LOGGING_LAG_S, self._tr_s / 4)
        rest = _count(self._busy_start_s, now_s - self._lag_s)
        # The start of a run is an event too: the noise begins, and the screen changes.
        settled = now_s >= (self._busy_end_s[rest - 1] if rest else 0.0) + self._delay_s
        block = self._block_shown(now_s)
        return Moment(
            time_s,
            self._design.response(time_s),
            rest if settled else None,
            _count(self._busy_start_s, now_s),
            _count(self._start_s, now_s) > _count(self._end_s, now_s),
            block,
            block is not None and self._block_shown(now_s + self._tr_s) != block,
        )

    def _block_shown(self, time_s: float) -> int | None:
        block = _count(self._start_s, time_s - self._delay_s) - 1
        if block < 0:
            return None
        # A brief event still gets the one volume at its peak.
        peak_s = self._start_s[block] + self._delay_s
        end_s = max(self._end_s[block] + self._lag_s, peak_s + self._tr_s)
        return block if time_s < end_s else None

    def _look_ahead(self, horizon_s: float) -> None:
        """A design of blocks has no end, so it is laid out a stretch at a time."""
        events, self._horizon_s = self._design.until(horizon_s), horizon_s
        self._busy_start_s, self._busy_end_s = events.blocks_s()
        regulated = events if self._regulate is None else events.only([self._regulate])
        self._start_s, self._end_s = regulated.blocks_s()


def _count(times_s: FloatArray, until_s: float) -> int:
    return int(np.searchsorted(times_s, until_s, side="right"))
