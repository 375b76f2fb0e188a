"""One run: each volume through the pipeline, out as feedback, onto the disk and to the display."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import chain
from pathlib import Path
from threading import Event
from typing import Any

from voxglow.data.volume import Volume, finite_float32
from voxglow.errors import VoxglowError, warn
from voxglow.signal.alarms import Alarms, VolumeChecks
from voxglow.signal.device import Device
from voxglow.signal.feedback.loop import FeedbackLoop
from voxglow.signal.messages import Map, Message, Reference, Sample, Started
from voxglow.signal.outline import periods, settings_facts
from voxglow.signal.pipeline import STAGES, Pipeline
from voxglow.signal.plan import Plan
from voxglow.signal.recording import resuming
from voxglow.signal.recording.folders import REFERENCE_FILE, ROI_MASK_FILE
from voxglow.signal.recording.recorder import Recorder
from voxglow.signal.recording.tables import rows
from voxglow.signal.settings import Analysis
from voxglow.signal.sources import MAX_VOLUMES, Frame, Scan
from voxglow.signal.steady import first_steady


@dataclass(frozen=True)
class Setting:
    """What the runs of one command share."""

    analysis: Analysis
    report: Callable[[Message], None]
    stop: Event
    feedback: FeedbackLoop
    alarms: Alarms
    steer: Callable[[], None]  # hands the operator's requests to `feedback`
    is_live: bool


class Run:
    """Making one checks it against what the folder holds, if it continues, and writes nothing."""

    def __init__(self, scan: Scan, plan: Plan, folder: Path, setting: Setting) -> None:
        self._scan, self._plan, self._setting = scan, plan, setting
        self._most = setting.analysis.volumes or MAX_VOLUMES
        self._grid = Volume(scan.grid.voxels, scan.grid.world_from_voxel, plan.tr_s)
        self.recorder = Recorder(folder, self._grid, setting.alarms if setting.is_live else None)
        self._drawn_roi: Volume | None = None
        if scan.continues:
            before = resuming.read_facts(folder)
            resuming.check_same_settings(folder, before["settings"], self._settings())
            resuming.check_same_design(folder, before.get("design", []), self._design(None))
            self.recorder.recover(before)
            self._drawn_roi = resuming.drawn_roi(folder, before["settings"])
        self._done = self.recorder.volumes  # these are analysed again only to catch up

    def analyse(self, frames: Iterator[Frame], device: Device, began_s: float) -> None:
        """To the end of `frames`, or to `--volumes`."""
        scan, plan, setting, recorder = self._scan, self._plan, self._setting, self.recorder
        frames = self._kept(frames)
        found = self._find_reference(frames) if self._done else None
        if found is not None:
            resuming.check_same_reference(recorder.folder, found[1])
        design = self._design(scan.volumes)
        facts = device.facts(self._done) | {"settings": self._settings(), "design": design}
        recorder.open(not scan.continues, **facts)
        setting.alarms.keep = recorder.note_alarm
        try:
            planned = periods(plan.design)
            about = plan.tr_s, plan.model_name, recorder.folder, planned, began_s, plan.dummies
            setting.report(Started(scan.volumes, *about))
            if found := found or self._find_reference(frames):
                self._follow(chain(found[0], frames), found[1], device)
        except BaseException as error:
            with suppress(VoxglowError):  # a full disk must not hide the first fault
                self._close("failed" if isinstance(error, Exception) else "stopped")
            raise
        is_short = setting.stop.is_set() and recorder.volumes != scan.volumes
        self._close("stopped" if is_short else "complete")

    def _close(self, status: str) -> None:
        self._setting.feedback.finish()
        self._setting.alarms.end_run()
        design = self._design(self.recorder.volumes)
        self.recorder.facts |= {"design": design, "settings": self._settings()}
        self.recorder.close(status)

    def _kept(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        for frame in frames:
            if frame.bookmark is not None and frame.number < self._most:
                self.recorder.receive(frame)
            yield frame
            if frame.number + 1 >= self._most:
                return

    def _find_reference(self, frames: Iterator[Frame]) -> tuple[list[Frame], Volume] | None:
        """It, and the frames that were taken to find it."""
        known = self.recorder.facts["reference_volume"] if self._done else None
        first = self._plan.dummies if known is None else known
        held: list[Frame] = []

        def candidates() -> Iterator[Any]:
            for frame in frames:
                held.append(frame)
                if frame.number >= first:
                    yield frame.voxels

        position = first_steady(candidates()) if known is None else 0
        if known is not None:
            next(candidates(), None)
        if not held or (known is not None and self._setting.stop.is_set()):
            return None
        steady = ([frame for frame in held if frame.number >= first] or held[-1:])[position]
        reference = Volume(finite_float32(steady.voxels), self._grid.world_from_voxel)
        if not reference.voxels.any():
            raise VoxglowError("The run starts with blank volumes. Check the export.")
        if position:
            warn(f"Volumes before {steady.number} are not yet steady. The model omits them.")
        self.recorder.facts["reference_volume"] = steady.number
        return held, reference

    def _follow(self, frames: Iterator[Frame], reference: Volume, device: Device) -> None:
        setting, recorder, feedback = self._setting, self.recorder, self._setting.feedback
        setting.report(Reference(reference))
        recorder.save(REFERENCE_FILE, reference)
        recorder.note()
        steady = recorder.facts["reference_volume"]
        pipeline = Pipeline(self._plan, reference, steady, to_device=device.backend)
        if self._drawn_roi is not None:
            feedback.set_roi(self._drawn_roi)
        setting.steer()
        feedback.start(self._plan, reference, pipeline.brain)
        checks, saved_roi, due, mapped = VolumeChecks(setting.alarms), None, 0, False
        for frame in frames:
            for index in range(due, min(frame.number + 1, self._most)):
                mapped |= self._step(index, frame, pipeline, checks)
                if feedback.roi is not None and feedback.roi is not saved_roi:
                    saved_roi = feedback.roi
                    recorder.save(ROI_MASK_FILE, saved_roi)
                    recorder.note(settings=self._settings())
                if device.name != recorder.facts["device"]:
                    recorder.note(**device.facts(index))
            due = frame.number + 1
        if not mapped:
            warn("All maps are empty: too few volumes, too little of the design, or no change.")

    def _step(self, index: int, frame: Frame, pipeline: Pipeline, checks: VolumeChecks) -> bool:
        """Volume `index`, which is missing unless it is `frame`. True if its map shows anything."""
        setting, is_past = self._setting, index < self._done
        arrived_s = frame.arrived_s if index == frame.number else time.time()
        setting.steer()
        stages_ms = {"read": max(0.0, 1000 * (time.time() - arrived_s))}
        result = pipeline.step(index, frame.voxels if index == frame.number else None)
        stages_ms |= zip((s.removesuffix("_ms") for s in STAGES), result.stages_ms, strict=True)
        start_s = time.perf_counter()
        reading = setting.feedback.step(result, silent=is_past)
        stages_ms["feedback"] = 1000 * (time.perf_counter() - start_s)
        checks.add(result, silent=is_past)
        if not is_past:
            self.recorder.append(result, rows(result, reading, stages_ms))
        stages_ms["record"] = 1000 * (time.perf_counter() - start_s) - stages_ms["feedback"]
        moved = tuple(result.motion.tolist()), result.framewise_displacement_mm
        quality = result.dvars_percent, result.tsnr
        timing = arrived_s, {} if is_past else stages_ms
        setting.report(Sample(index, *moved, *quality, reading, result.missing, *timing))
        if index + 1 >= self._done:
            setting.report(Map(index, Volume(result.z, self._grid.world_from_voxel), arrived_s))
        return bool(result.z.any())

    def _settings(self) -> dict[str, Any]:
        return settings_facts(self._setting.analysis, self._plan, self._setting.feedback.facts())

    def _design(self, volumes: int | None) -> list[dict[str, Any]]:
        end_s = None if volumes is None else volumes * self._plan.tr_s
        return [asdict(period) for period in periods(self._plan.design, end_s)]
