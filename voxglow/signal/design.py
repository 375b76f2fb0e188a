"""What the subject was asked to do, and when. Times are seconds from the first stored volume."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from scipy.special import gammainc

from voxglow.data.tables import read_table
from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError, warn

UNNAMED = "task"
_INSTANT_S = 1.0  # how long an event with no duration is taken to last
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
        kept = np.isin(self.names, conditions)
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
        start_s, end_s = self._spans_s()
        # Trials make one block if the pauses between them are short.
        for pause_s in (1.0, 2.0, 4.0):
            breaks = np.flatnonzero(start_s[1:] - end_s[:-1] > pause_s)
            period_s = _period_s(start_s[np.r_[0, breaks + 1]], end_s[np.r_[breaks, -1]])
            if period_s is not None:
                return period_s
        return None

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

    @property
    def period_s(self) -> float:
        return self.rest_s + self.task_s

    def response(self, time_s: float) -> float:
        first = max(0, int((time_s - _RESPONSE_S) // self.period_s))
        onset_s = self.rest_s + self.period_s * np.arange(first, time_s // self.period_s + 1)
        blocks = Events(onset_s, np.full(len(onset_s), self.task_s), (UNNAMED,) * len(onset_s))
        return blocks.response(time_s)


Design: TypeAlias = Events | Blocks


def read_events(path: Path) -> Events:
    """A BIDS events file. Condition names are folded to lower case."""
    table = read_table(path, ("onset", "duration"))
    events, untimed = [], []
    for row in table.rows:
        onset_s, duration_s = table.number(row, "onset"), table.number(row, "duration")
        if duration_s is not None and duration_s < 0:
            raise VoxglowError(
                f"{path}, line {row.line}: the duration {duration_s:g} is negative. "
                "Give seconds, or 0 or n/a for an instant."
            )
        if onset_s is None:
            untimed.append(row.line)
            continue
        name = " ".join(row.cells.get("trial_type", UNNAMED).casefold().split())
        events.append((onset_s, duration_s or _INSTANT_S, name))
    if not events:
        raise VoxglowError(f"{path} holds no events. Add a row for each block or trial.")
    if untimed:
        warn(f"{path}: {len(untimed)} events with no onset, from line {untimed[0]}, are left out.")
    onsets, durations, names = zip(*events, strict=True)
    if max(np.median(durations), np.median(np.diff(np.unique(onsets), prepend=0))) >= 1000:
        raise VoxglowError(f"{path} seems to give times in milliseconds. Give them in seconds.")
    return Events(np.array(onsets), np.array(durations), names)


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
