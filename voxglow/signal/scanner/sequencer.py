"""One run after another from an inbox: in order, with gaps kept, and with an alarm for silence."""

import time
from collections.abc import Iterator
from pathlib import Path
from threading import Event

import numpy as np

from voxglow.errors import warn
from voxglow.signal.alarms import Alarms
from voxglow.signal.scanner.arrivals import USUAL_TR_S, Inbox
from voxglow.signal.scanner.series import Series
from voxglow.signal.scanner.sorter import Sorter
from voxglow.signal.settings import Analysis
from voxglow.signal.sources import MAX_VOLUMES, Earlier, Frame, Scan

PATIENCE_TRS = 3.0  # for a late volume, and before silence is an alarm
LEAST_PATIENCE_S = 3.0
END_S = 30.0  # of silence, after which a run of unknown length is over
_MAX_LOST_END = 3  # volumes; a run that lacks more of --volumes may be a false start
_MAX_LEAP = 200  # volumes, beyond those that the time since the last one explains


class Sequencer:
    def __init__(
        self, inbox: Inbox, name: Path, analysis: Analysis, alarms: Alarms, stop: Event
    ) -> None:
        self._inbox, self._name, self._alarms, self._stop = inbox, name, alarms, stop
        self._given_tr_s, self._wanted = analysis.tr_s, analysis.volumes
        self._sorter = Sorter(self._patience_s)
        self._ready_s, self._has_begun = time.time(), False

    def scans(self, earlier: Earlier | None) -> Iterator[Scan]:
        """Until it is told to stop. Take each scan's frames before asking for the next."""
        if earlier is not None:
            yield self._scan(self._sorter.resume(earlier), continues=True)
        while not self._stop.is_set():
            is_idle, now_s = self._collect()
            run = self._sorter.run
            if run is not None and run.waiting and run.stream and run.stream.is_counted:
                yield self._scan(run, continues=True)
            elif run is not None and run.waiting:  # names that count on after a pause: a new run
                self._sorter.run = None
                for arrival in run.waiting.values():
                    self._sorter.add(arrival)
            elif series := self._sorter.next_run(now_s, must_be_sure=False):
                self._sorter.start(series)
                for note in dict.fromkeys(series.waiting[min(series.waiting)].notes):
                    warn(note)
                series.begin(self._wanted or MAX_VOLUMES)
                if series.origin > 1:
                    warn(f"The numbers start at {series.origin}, which counts as volume 0.")
                yield self._scan(series, continues=False)
            elif is_idle and not self._has_begun:
                self._await_first(now_s - max(self._ready_s, self._sorter.heard_s))

    def pass_over(self) -> None:
        """Instead of taking the frames of the latest scan."""
        self._sorter.pass_over()

    def _await_first(self, silent_s: float) -> None:
        if silent_s > self._patience_s(None):
            text = "No volume of a run has come since the launch. Check the scanner's export."
            if self._sorter.heard_s:
                text += " Images have come, but a run needs two volumes of one series."
            elif self._inbox.has_old_files:
                text += (
                    " Files that were there before start no run: "
                    "for a finished export, use `voxglow analyze` or --replay."
                )
            self._alarms.sound("silence", text)

    def _collect(self) -> tuple[bool, float]:
        """Whether all that had come is taken, and the time up to which that holds."""
        now_s, arrivals = time.time(), self._inbox.poll()
        for arrival in arrivals:
            self._sorter.add(arrival)
        return not arrivals, max([each.arrived_s for each in arrivals], default=now_s)

    def _scan(self, series: Series, continues: bool) -> Scan:
        assert series.grid is not None
        self._has_begun = True
        began_s = time.time() - series.due * self._tr_s(series)
        if series.waiting:
            number = min(series.waiting)
            began_s = series.waiting[number].arrived_s
            began_s -= (number - series.origin) * self._tr_s(series)
        volumes = self._wanted or series.total
        return Scan(self._name, series.grid, volumes, began_s, self._frames(series), continues)

    def _frames(self, run: Series) -> Iterator[Frame]:
        assert run.grid is not None
        is_idle, now_s = False, time.time()
        while not self._stop.is_set():
            if run.waiting:
                number = min(run.waiting)
                leap, volume = number - run.origin - run.due, run.waiting[number].volume
                waited_s = now_s - min(each.arrived_s for each in run.waiting.values())
                if volume is None or volume.shape != run.grid.shape or self._is_wild(run, leap):
                    del run.waiting[number]
                elif not leap or (is_idle and waited_s > self._patience_s(run)):
                    self._alarms.clear("silence", "Volumes are coming.")
                    yield run.take(number)
                    is_idle = False
                    continue
            elif is_idle and self._wanted and self._lost_its_end(run, self._wanted, now_s):
                run.due = self._wanted
                yield Frame(run.due - 1, np.zeros_like(run.grid.voxels), now_s)  # blank is missing
                return
            elif is_idle and self._is_over(run, now_s):
                self._alarms.clear("silence", "The run has ended.")
                return
            is_idle, now_s = self._collect()

    def _lost_its_end(self, run: Series, wanted: int, now_s: float) -> bool:
        """No later volume will show that the last ones are a gap."""
        is_near = 0 < wanted - run.due <= min(_MAX_LOST_END, wanted // 4)
        return is_near and self._silent_s(run, now_s) > self._end_s(run)

    def _silent_s(self, run: Series, now_s: float) -> float:
        return now_s - max(run.last_s, self._ready_s)

    def _end_s(self, run: Series) -> float:
        return max(END_S, 2 * self._patience_s(run))

    def _is_over(self, run: Series, now_s: float) -> bool:
        silent_s = self._silent_s(run, now_s)
        if silent_s < self._patience_s(run):
            return False
        planned = self._wanted or run.total
        is_long = silent_s > self._end_s(run)
        if planned and run.due >= planned:
            return True
        if self._sorter.next_run(now_s, must_be_sure=not is_long) or (is_long and not self._wanted):
            return True
        of_planned = f" of {planned}" if planned else ""
        self._alarms.sound(
            "silence",
            f"The scanner is silent: no volume has come for {silent_s:.0f} s, after "
            f"{run.due}{of_planned}. Unless the scan is over, check its export.",
        )
        return False

    def _is_wild(self, run: Series, leap: int) -> bool:
        """A damaged or foreign number must not turn the rest of the run into a gap."""
        explained = (time.time() - run.first_s) / self._tr_s(run)
        return bool(run.due) and leap > _MAX_LEAP + explained

    def _tr_s(self, series: Series | None) -> float:
        first = None if series is None else next(iter(series.waiting.values()), None)
        volume = (series and series.grid) or (first and first.volume)
        stated_s = (volume and volume.frame_s) or USUAL_TR_S
        return self._given_tr_s or (stated_s / 1000 if stated_s >= 100 else stated_s)

    def _patience_s(self, series: Series | None) -> float:
        return max(LEAST_PATIENCE_S, PATIENCE_TRS * self._tr_s(series))
