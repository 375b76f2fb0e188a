"""Which cue is due, by the scanner's trigger or else by its first volume."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from voxglow.errors import warn
from voxglow.signal.messages import Failed, Finished, Period, Ready, Sample, Started

_PAUSE_S = 10.0  # with no trigger and no volume for this long, or for three TRs, a scan is over
_LONGEST_LEAD_S = 60.0  # from a run's first trigger to its first volume


@dataclass(frozen=True)
class Cue:
    kind: Literal["wait", "rest", "task"]
    condition: str = ""


class CueClock:
    """Time 0 is when the scanner begins the first stored volume. `clock` is the time of day."""

    def __init__(self, clock: Callable[[], float] = time.time) -> None:
        self._speed, self._clock = 1.0, clock
        self.by_trigger = False
        self._design: tuple[Period, ...] = ()
        self._zero_s: float | None = None
        self._claimed = False  # the present timing belongs to a run that has started
        self._tr_s, self._heard_s = 0.0, float("-inf")

    def trigger(self) -> None:
        """Scanners send one for each volume, and only the first after a pause starts the cues."""
        now_s = self._clock()
        if now_s - self._heard_s > max(_PAUSE_S, 3 * self._tr_s):
            self._zero_s, self.by_trigger, self._claimed = now_s, True, False
        self._heard_s = now_s

    def take(self, message: object) -> None:
        match message:
            case Ready(design, speed):
                self._design, self._speed = design or (), speed
            case Started():
                self._begin(message)
            case Sample() if not message.missing:
                self._heard_s = max(self._heard_s, message.arrived_s)
            case Finished() | Failed() if self._claimed:
                self._zero_s, self._claimed = None, False

    @property
    def time_s(self) -> float | None:
        """Into the design. None between runs, and where no run has followed a trigger."""
        if self._zero_s is None:
            return None
        passed_s = self._clock() - self._zero_s
        return passed_s * self._speed if self._claimed or passed_s < _LONGEST_LEAD_S else None

    @property
    def cue(self) -> Cue:
        if (time_s := self.time_s) is None:
            return Cue("wait")
        due = [p for p in self._design if p.onset_s <= time_s < p.onset_s + p.duration_s]
        return Cue("task", max(due, key=lambda p: p.onset_s).condition) if due else Cue("rest")

    def _begin(self, started: Started) -> None:
        self._design, self._tr_s = started.design, started.tr_s
        triggered_s = None if self._claimed else self._zero_s
        self.by_trigger = triggered_s is not None and (
            -started.tr_s < started.began_s - triggered_s < _LONGEST_LEAD_S
        )
        if not self.by_trigger:
            if triggered_s is not None:
                warn("The trigger does not fit this run, so cues are timed from its first volume.")
            # A volume arrives when it is whole, one TR after it began.
            self._zero_s = started.began_s - started.tr_s / self._speed
        self._claimed, self._heard_s = True, self._clock()
