"""What the operator must be told at once."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from voxglow.signal.messages import Alarm, AlarmKind

if TYPE_CHECKING:  # a display reads the limits below, and must not load the kernels
    from voxglow.signal.pipeline import Result

JERK_MM = 1.0  # of framewise displacement
DRIFT_MM = 3.0  # from the reference, and again at each multiple
_CALM_VOLUMES = 5  # an alarm that was gone by the next volume would go unseen


def lifted(kind: AlarmKind, why: str) -> Alarm:
    """For an alarm that ends with no word that its cause has. Several may, so it names its kind."""
    return Alarm(kind, f"{why}, so the {kind} alarm is lifted.", active=False)


class Alarms:
    """Each kind is told when it begins and when it ends."""

    def __init__(self, report: Callable[[Alarm], None]) -> None:
        self._report = report
        self._active: set[AlarmKind] = set()
        self.keep: Callable[[Alarm], None] = lambda alarm: None  # for the open run's record

    def sound(self, kind: AlarmKind, text: str) -> None:
        if kind not in self._active:
            self._active.add(kind)
            self._report(Alarm(kind, text))
            self.keep(Alarm(kind, text))

    def clear(self, kind: AlarmKind, text: str) -> None:
        if kind in self._active:
            self._active.remove(kind)
            self._report(Alarm(kind, text, active=False))

    def end_run(self) -> None:
        self.keep = lambda alarm: None
        for kind in sorted(self._active - {"disk"}):
            self.clear(kind, lifted(kind, "The run is over").text)


class VolumeChecks:
    """The alarms for motion and gaps, over one run."""

    def __init__(self, alarms: Alarms) -> None:
        self._alarms = alarms
        self._drifts = 0
        self._last_bad: dict[AlarmKind, int] = {}

    def add(self, result: "Result", silent: bool) -> None:
        gap = None
        if result.missing:
            gap = (
                f"Volume {result.index} is missing or blank. The last map holds through the gap, "
                "and later volumes keep their true times."
            )
        motion = self._motion(result)
        if not silent:
            self._update("gap", gap, result.index, "Volumes are whole again.")
            self._update("motion", motion, result.index, "The head is still again.")

    def _update(self, kind: AlarmKind, fault: str | None, index: int, all_clear: str) -> None:
        if fault is not None:
            self._last_bad[kind] = index
            self._alarms.sound(kind, fault)
        elif index - self._last_bad.get(kind, index) >= _CALM_VOLUMES:
            self._alarms.clear(kind, all_clear)

    def _motion(self, result: "Result") -> str | None:
        if not result.steady:
            return None
        if not result.tracked:
            return (
                f"Volume {result.index} does not match the reference in any position, so its "
                "motion is unknown. The last estimate holds until the head is found again."
            )
        away_mm = float(np.linalg.norm(result.motion[:3]))
        before, self._drifts = self._drifts, max(self._drifts, int(away_mm / DRIFT_MM))
        if (moved_mm := result.framewise_displacement_mm) > JERK_MM:
            return f"The head moved {moved_mm:.1f} mm at volume {result.index}."
        if self._drifts > before:
            return f"At volume {result.index}, the head is {away_mm:.1f} mm from where it began."
        return None
