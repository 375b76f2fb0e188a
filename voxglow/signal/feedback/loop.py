"""Feedback for all the runs of a source: a volume's result in, its value out to the receivers."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from time import monotonic
from typing import Any, Self

from voxglow.data.volume import BoolArray, FloatArray, Volume
from voxglow.errors import warn
from voxglow.signal.design import condition_name
from voxglow.signal.feedback.measure import Measure
from voxglow.signal.feedback.reading import FeedbackValue, Reading
from voxglow.signal.feedback.receivers import make_receivers
from voxglow.signal.feedback.receivers.outbox import Outbox, Packet
from voxglow.signal.feedback.regions import Regions
from voxglow.signal.feedback.schedule import Moment, Schedule
from voxglow.signal.feedback.sham import Sham
from voxglow.signal.pipeline import Result
from voxglow.signal.plan import Plan
from voxglow.signal.run_folder import RunFolder
from voxglow.signal.settings import Analysis

_CLOSING_S = 5.0  # for the receivers to take what is left, once the last run is over


class FeedbackLoop:
    """Enter it; then for each run call `start`, `step` for every volume in order, and `finish`.

    Bad input raises on making and entering it. After that, a fault is only a warning.
    """

    def __init__(self, analysis: Analysis) -> None:
        self.roi: Volume | None = None  # the share of each voxel that is measured
        settings = self._settings = analysis.feedback
        self._receivers = make_receivers(settings.receivers)
        self._sham = settings.sham and Sham(RunFolder(settings.sham), settings.timing)
        self._regions = Regions(analysis.roi, settings)
        self._changes: SimpleQueue[Callable[[], bool]] = SimpleQueue()
        self._outboxes: list[Outbox] = []
        self._reference: Volume | None = None
        self._running = False

    def __enter__(self) -> Self:
        with ExitStack() as undo:
            undo.push(self)
            for receiver in self._receivers:
                self._outboxes.append(Outbox(receiver))
            undo.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.finish()
        deadline_s = monotonic() + _CLOSING_S
        for outbox in self._outboxes:
            outbox.start_closing()
        for outbox in self._outboxes:
            outbox.close(deadline_s)

    def set_roi(self, mask: Volume) -> None:
        """From any thread. The mask is in the latest run's world, and then follows the head."""
        self._changes.put(partial(self._regions.draw, mask, self._reference))

    def set_alignment(self, anatomy_from_bold: FloatArray) -> None:
        """From any thread. It is for the latest run or, before any, for the first."""
        reference = self._reference
        self._changes.put(
            lambda: self._regions.align(anatomy_from_bold, reference or self._reference)
        )

    def facts(self) -> dict[str, Any]:
        """For run.json."""
        settings = self._settings
        return {
            "roi": self._regions.source,
            "minus": settings.minus is not None,
            "regulate": settings.regulate,
            "timing": settings.timing,
            "delay_s": settings.delay_s,
            "full_scale_percent": settings.full_scale_percent,
            "sham": settings.sham is not None,
            "receivers": [type(receiver).__name__.lower() for receiver in self._receivers],
        }

    def check(self, grid: Volume) -> None:
        """Raises if a mask misses the run's field of view."""
        self._regions.check(grid)

    def start(self, plan: Plan, reference: Volume, brain: BoolArray) -> None:
        self.finish()
        settings = self._settings
        regulate = settings.regulate and condition_name(settings.regulate)
        self._schedule = Schedule(plan.design, regulate, plan.tr_s, settings.delay_s)
        self._measure = Measure(brain, plan.tr_s, settings.timing == "block")
        self._reference, self._brain, self._running = reference, brain, True
        self._shown: float | None = None
        self._means = (0.0,) * (1 if settings.minus is None else 2)
        self._take_changes()
        self._place(reference)
        if self._sham:
            self._sham.start(plan)
        elif self._outboxes and self._regions.source is None:
            warn("There is no feedback to send until there is an ROI. Give --roi, or draw one.")

    def step(self, result: Result, silent: bool = False) -> Reading:
        """Never waits for a receiver. `silent` is for a volume that was sent before a restart."""
        if self._take_changes() and self._reference is not None:
            self._place(self._reference)
        moment = self._schedule.at(result.index)
        true = self._measure.add(moment, result)
        shown = replace(true, shown_percent=true.true_percent)
        if self._sham:
            shown = self._sham.at(moment.time_s)
        percent = shown.shown_percent
        if percent is not None:
            level = min(max(0.0, percent / self._settings.full_scale_percent), 1.0)
            shown = replace(shown, level=level)
        self._send(moment, result, shown, silent)
        return replace(true, shown_percent=percent, level=shown.level)

    def finish(self) -> None:
        """Tell the receivers that the run is over. Never waits."""
        for outbox in self._outboxes if self._running else ():
            outbox.put(None)
        self._running = False

    def _take_changes(self) -> bool:
        """True if one of the operator's requests has moved an ROI."""
        moved = False
        while not self._changes.empty():
            moved |= self._changes.get()()
        return moved

    def _place(self, reference: Volume) -> None:
        shares = self._regions.shares(reference, self._brain)
        self._measure.use(shares)
        self.roi = Volume(shares[0], reference.world_from_voxel) if shares else None
        if shares and not self._schedule.has_rest:
            warn(
                "The design has no rest long enough for a baseline, so there is no feedback. "
                "Start with rest, or name the resting condition with --rest."
            )

    def _send(self, moment: Moment, result: Result, shown: Reading, silent: bool) -> None:
        percent, before, self._shown = shown.shown_percent, self._shown, shown.shown_percent
        means = (shown.mean_signal, shown.minus_signal)
        self._means = tuple(
            last if mean is None else mean for last, mean in zip(self._means, means, strict=False)
        )
        stands = self._settings.timing == "block" and percent == before
        packet = Packet(
            FeedbackValue(result.index, moment.time_s, moment.regulating, percent, shown.level),
            is_new=percent is not None and not stands,
            is_past=silent,
            motion=tuple(result.motion.tolist()),
            means=self._means,
        )
        for outbox in self._outboxes:
            outbox.put(packet)
