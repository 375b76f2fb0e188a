"""What the subject was asked to do, and when. Times are seconds from the first stored volume."""

import re
import unicodedata
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import gammainc

from voxglow.data.volume import BoolArray, FloatArray

UNNAMED = "task"
LONGEST_PAUSE_S = 4.0  # between the trials of one block
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")  # which a terminal would obey
_RESPONSE_S = 40.0  # after which the haemodynamic response is over
_MIN_PERIOD_S = 8.0  # the haemodynamic response flattens anything faster


@dataclass(frozen=True, eq=False)
class Events:
    onset_s: FloatArray
    duration_s: FloatArray
    names: tuple[str, ...]

    @property
    def conditions(self) -> list[str]:
        return sorted(set(self.names))

    def only(self, conditions: list[str]) -> "Events":
        return self._where(np.isin(self.names, conditions))

    def until(self, end_s: float) -> "Events":
        """The events that start before `end_s`."""
        return self._where(self.onset_s < end_s)

    def _where(self, kept: BoolArray) -> "Events":
        names = tuple(name for name, keep in zip(self.names, kept, strict=True) if keep)
        return Events(self.onset_s[kept], self.duration_s[kept], names)

    def response(self, time_s: float) -> float:
        """The events convolved with SPM's haemodynamic response; a long block settles at 1."""
        since_s = time_s - self.onset_s
        recent = (since_s > 0) & (since_s < self.duration_s + _RESPONSE_S)
        since_s, duration_s = since_s[recent], self.duration_s[recent]
        return float((_step_response(since_s) - _step_response(since_s - duration_s)).sum())

    @property
    def period_s(self) -> float | None:
        """The period, if the events form three or more like blocks at even intervals."""
        for pause_s in (1.0, 2.0, LONGEST_PAUSE_S):
            period_s = _period_s(*self.blocks_s(pause_s))
            if period_s is not None:
                return period_s
        return None

    def blocks_s(self, pause_s: float = LONGEST_PAUSE_S) -> tuple[FloatArray, FloatArray]:
        """Starts and ends, in order. Events at most `pause_s` apart make one block."""
        start_s, end_s = self._spans_s()
        if not len(start_s):
            return start_s, end_s
        breaks = np.flatnonzero(start_s[1:] - end_s[:-1] > pause_s)
        return start_s[np.r_[0, breaks + 1]], end_s[np.r_[breaks, -1]]

    @property
    def longest_rest_s(self) -> float:
        """Before the first event, or between two."""
        start_s, end_s = self._spans_s()
        return float(np.max(start_s - np.r_[0, end_s[:-1]]))

    def _spans_s(self) -> tuple[FloatArray, FloatArray]:
        """The onsets in order, and for each, when all events so far have ended."""
        order = np.argsort(self.onset_s)
        start_s = self.onset_s[order]
        return start_s, np.maximum.accumulate(start_s + self.duration_s[order])


@dataclass(frozen=True)
class Blocks:
    """Rest, then task, without end."""

    rest_s: float
    task_s: float
    start_s: float = 0.0  # of the first rest

    @property
    def conditions(self) -> list[str]:
        return [UNNAMED]

    @property
    def period_s(self) -> float:
        return self.rest_s + self.task_s

    def until(self, end_s: float) -> Events:
        """The blocks that start before `end_s`."""
        return self._between(0.0, end_s).until(end_s)

    def response(self, time_s: float) -> float:
        return self._between(time_s - _RESPONSE_S, time_s).response(time_s)

    def _between(self, first_s: float, last_s: float) -> Events:
        first, last = ((time_s - self.start_s) // self.period_s for time_s in (first_s, last_s))
        onset_s = self.start_s + self.rest_s + self.period_s * np.arange(max(0, first), last + 1)
        return Events(onset_s, np.full(len(onset_s), self.task_s), (UNNAMED,) * len(onset_s))


Design: TypeAlias = Events | Blocks


def condition_name(text: str) -> str:
    """The one spelling of a name, whatever its letter case, spacing and Unicode form."""
    return " ".join(_CONTROL.sub(" ", unicodedata.normalize("NFKC", text)).casefold().split())


def _step_response(time_s: FloatArray) -> FloatArray:
    """The integral of gamma(6) - gamma(16) / 6. In closed form it serves a run of any length."""
    time_s = np.maximum(time_s, 0)
    return (6 * gammainc(6, time_s) - gammainc(16, time_s)) / 5


def _period_s(start_s: FloatArray, end_s: FloatArray) -> float | None:
    if len(start_s) < 3:
        return None
    # The ends of the run may cut the first and last blocks short.
    length_s = np.median((end_s - start_s)[1:-1])
    edges_s = np.r_[start_s[1:], end_s[:-1] - length_s]
    cycles = np.r_[1 : len(start_s), : len(start_s) - 1]
    period_s, first_s = np.polyfit(cycles, edges_s, 1)
    worst_s = max(
        np.abs(edges_s - first_s - period_s * cycles).max(), (end_s - start_s).max() - length_s
    )
    regular = round(period_s, 1) >= _MIN_PERIOD_S and worst_s <= 0.05 * period_s
    return round(float(period_s), 3) if regular else None
