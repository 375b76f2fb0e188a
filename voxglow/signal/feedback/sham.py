"""Another run's feedback, to be shown in place of the subject's own."""

from dataclasses import replace

import numpy as np

from voxglow.errors import VoxglowError, warn
from voxglow.signal.feedback.reading import FEEDBACK_FILE, ROI_FILE, Reading
from voxglow.signal.plan import Plan
from voxglow.signal.run_folder import RunFolder


class Sham:
    def __init__(self, run: RunFolder, timing: str) -> None:
        self._run = run
        self._columns = run.table(ROI_FILE) | run.table(FEEDBACK_FILE)
        shown = self._columns.get("shown_percent", np.zeros(0))
        if np.isnan(shown).all():
            raise VoxglowError(
                f"{run.path} holds no feedback values. Give --sham a run that had an ROI."
            )
        its_own = run.facts.settings.get("feedback")
        if isinstance(its_own, dict) and its_own.get("timing", timing) != timing:
            raise VoxglowError(
                f"{run.path} was not made with --feedback {timing}, so its values would come at "
                "the wrong times. Give both runs the same --feedback."
            )
        self._volumes, self._ran_out = len(shown), False

    def start(self, plan: Plan) -> None:
        self._ran_out = False
        end_s = self._volumes * self._run.tr_s
        designs = plan.design, self._run.design
        ours, its = (np.array(design.until(end_s).blocks_s()) for design in designs)
        if ours.shape != its.shape or np.abs(ours - its).max(initial=0) > plan.tr_s:
            warn("The sham run's blocks differ from this run's, which the subject may notice.")

    def at(self, time_s: float) -> Reading:
        """What that run had shown by this time, and its ROIs' means."""
        row = int(time_s / self._run.tr_s + 1e-6)
        if row >= self._volumes and not self._ran_out:
            self._ran_out = True
            warn(f"The sham run ended at {time_s:g} s, so no feedback is shown from here on.")
        reading = Reading()
        for name in ("shown_percent", "mean_signal", "minus_signal"):
            column = self._columns.get(name, ())
            if row < len(column) and not np.isnan(column[row]):
                reading = replace(reading, **{name: float(column[row])})
        return reading
