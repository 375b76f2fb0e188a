"""A command's runs: where each one's volumes come from, and which folder it gets."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from queue import SimpleQueue
from threading import Event

import numpy as np
from threadpoolctl import threadpool_limits

from voxglow.errors import VoxglowError, warn
from voxglow.signal import preparing
from voxglow.signal.alarms import Alarms
from voxglow.signal.channel import Job
from voxglow.signal.feedback.loop import FeedbackLoop
from voxglow.signal.messages import Finished, Message, Notice, Ready, Request, SetRoi
from voxglow.signal.notices import warnings_to
from voxglow.signal.one_run import Run, Setting
from voxglow.signal.outline import periods
from voxglow.signal.plan import check_settings, make_plan
from voxglow.signal.recording.folders import RUN_FILE, claimed, latest_folder, next_folder
from voxglow.signal.recording.resuming import read_earlier, read_facts
from voxglow.signal.report import write_report
from voxglow.signal.scanner.sequencer import Sequencer
from voxglow.signal.settings import Analysis, Replay, Source, Vsend, Watch
from voxglow.signal.sources import MAX_VOLUMES, Frame, Scan, open_replay, replay_frames

Report = Callable[[Message], None]


def run_analysis(
    source: Source, analysis: Analysis, report: Report, stop: Event | None = None
) -> None:
    """Until the source ends or `stop` is set. Bad input raises before any file is written."""
    run_job(Job(source, analysis), report, stop or Event(), SimpleQueue())


def run_job(job: Job, report: Report, stop: Event, requests: SimpleQueue[Request]) -> None:
    source, analysis = job.source, job.analysis
    with ExitStack() as stack:
        stack.enter_context(warnings_to(lambda text: report(Notice(text))))
        # The matrices are small: more BLAS threads would only take cores from the kernels.
        stack.enter_context(threadpool_limits(1, "blas"))
        check_settings(analysis)
        feedback = stack.enter_context(FeedbackLoop(analysis))

        def steer() -> None:
            while not requests.empty():
                if isinstance(request := requests.get(), SetRoi):
                    feedback.set_roi(request.volume)
                else:
                    feedback.set_alignment(np.array(request.anatomy_from_bold))

        is_live = not isinstance(source, Replay) or source.speed is not None
        setting = Setting(analysis, report, stop, feedback, Alarms(report), steer, is_live)
        if isinstance(source, Replay):
            volumes = _replay(source, job, setting)
        else:
            volumes = _Scanner(job, setting).follow(source)
    report(Finished(volumes))


def _replay(source: Replay, job: Job, setting: Setting) -> int:
    analysis, stop = setting.analysis, setting.stop
    bold = open_replay(source)
    plan = make_plan(analysis, source.path, bold.frame_s, bold.frames)
    volumes = min(bold.frames, analysis.volumes or bold.frames)
    if volumes > MAX_VOLUMES:
        raise VoxglowError(
            f"{source.path} holds {volumes} volumes, past the limit of {MAX_VOLUMES}. "
            "Split it, or stop earlier with --volumes."
        )
    setting.feedback.check(bold.frame(0))
    device = None if stop.is_set() else preparing.Devices(analysis.device).get(plan)
    if device is None or stop.is_set():
        return 0
    with claimed(analysis.out):
        earlier = _to_resume(job)
        scan = Scan(source.path, bold.frame(0), volumes, 0.0, iter(()), earlier is not None)
        run = Run(scan, plan, earlier or analysis.out, setting)
        sham = analysis.feedback.sham is not None
        setting.report(Ready(periods(plan.design), source.speed or 1.0, sham))
        interval_s, done = plan.tr_s / source.speed if source.speed else 0.0, run.recorder.volumes
        frames = replay_frames(bold, interval_s, stop, done)
        run.analyse(frames, device, time.time() - done * interval_s)
        return _conclude(run)


class _Scanner:
    """Follows a scanner from run to run."""

    def __init__(self, job: Job, setting: Setting) -> None:
        self._job, self._setting, self._analysis = job, setting, setting.analysis
        self._devices = preparing.Devices(job.analysis.device)
        self._folder: Path | None = None  # of the latest run
        self._runs = job.runs_done

    def follow(self, source: Watch | Vsend) -> int:
        """How many volumes the last run had."""
        analysis, setting, volumes = self._analysis, self._setting, 0
        plans = preparing.likely_plans(analysis)
        if isinstance(source, Watch):
            preparing.check_folders(source, analysis.out)
        for plan in () if setting.stop.is_set() else plans:
            self._devices.get(plan)
        with claimed(analysis.out):
            self._folder = _to_resume(self._job)
            earlier = read_earlier(self._folder) if self._folder else None
            if self._folder and not self._job.open_folder:
                facts = read_facts(self._folder)
                if facts["status"] == "complete" and not analysis.volumes:
                    warn(f"The run in {self._folder} is complete. The next one is waited for.")
                    earlier, self._runs = None, 1
            name = Path("The export" if isinstance(source, Watch) else "The sender")
            with preparing.open_inbox(source, analysis.out, earlier) as inbox:
                sham = analysis.feedback.sham is not None
                setting.report(Ready(preparing.sure_design(plans), sham=sham))
                sequencer = Sequencer(inbox, name, analysis, setting.alarms, setting.stop)
                for scan in sequencer.scans(earlier):
                    volumes = self._take(scan, sequencer)
                    if setting.stop.is_set() or volumes >= (analysis.volumes or np.inf):
                        break
        return volumes

    def _take(self, scan: Scan, sequencer: Sequencer) -> int:
        analysis, setting = self._analysis, self._setting
        try:
            plan = make_plan(analysis, scan.name, scan.grid.frame_s, None)
            setting.feedback.check(scan.grid)
        except VoxglowError as error:
            if not self._runs or scan.continues:
                raise
            warn(f"{error} This series is passed over.")  # the session has shown to be set up well
            sequencer.pass_over()
            return 0
        # With --volumes, one run of that length is asked for, and a shorter one was a false start.
        if not scan.continues or self._folder is None:
            is_first = not self._runs or analysis.volumes is not None
            self._folder = analysis.out if is_first else next_folder(analysis.out)
        with ExitStack() as stack:
            if self._folder != analysis.out:
                stack.enter_context(claimed(self._folder))
            run = Run(scan, plan, self._folder, setting)
            past = _received(self._folder, setting.stop) if scan.continues else ()
            run.analyse(chain(past, scan.frames), self._devices.get(plan), scan.began_s)
            self._runs += 1
            volumes = _conclude(run)
        if not setting.stop.is_set() and volumes < (analysis.volumes or np.inf):
            setting.report(Finished(volumes, last=False))
        return volumes


def _to_resume(job: Job) -> Path | None:
    if job.open_folder is not None:
        return job.open_folder if (job.open_folder / RUN_FILE).is_file() else None
    folder = latest_folder(job.analysis.out) if job.analysis.resume else None
    if job.analysis.resume and folder is None:
        warn(f"{job.analysis.out} holds no run to carry on, so a new one begins.")
    return folder


def _received(folder: Path, stop: Event) -> Iterator[Frame]:
    earlier = read_earlier(folder)
    for number in range(earlier.volumes if earlier else 0):
        if earlier and not stop.is_set() and (voxels := earlier.voxels(number)).any():
            yield Frame(number, voxels, time.time())


def _conclude(run: Run) -> int:
    if run.recorder.volumes:
        try:
            write_report(run.recorder.folder)
        except VoxglowError as error:
            warn(f"There is no report. {error}")
    return run.recorder.volumes
