"""A whole run: volumes from a source, through the pipeline, into the run folder."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, islice
from threading import Event
from typing import Any

from threadpoolctl import threadpool_limits

from voxglow.data.volume import FloatArray, Volume, finite_float32
from voxglow.errors import VoxglowError, VoxglowWarning
from voxglow.signal.device import Device
from voxglow.signal.masks import read_roi
from voxglow.signal.messages import Finished, Map, Message, Notice, Ready, Reference, Started
from voxglow.signal.pipeline import Pipeline, Result, compile_kernels
from voxglow.signal.plan import CcaPlan, Plan, check_settings, make_plan
from voxglow.signal.recorder import MAX_VOLUMES, Recorder
from voxglow.signal.settings import Analysis, Replay
from voxglow.signal.sources import Frame, open_replay, replay_frames
from voxglow.signal.steady import first_steady, first_steady_frame

Report = Callable[[Message], None]


def run_analysis(
    source: Replay, analysis: Analysis, report: Report, stop: Event | None = None
) -> None:
    """Analyse until the source ends or `stop` is set. Bad input raises before anything is written.

    `report` gets Started, Reference, a Map for each volume and Finished, with Notices between.
    """
    stop = stop or Event()
    with _warnings_as_notices(report):
        check_settings(analysis)
        bold = open_replay(source)
        plan = make_plan(analysis, source.path, bold.frame_s, bold.frames)
        volumes = min(bold.frames, analysis.volumes or bold.frames)
        if volumes > MAX_VOLUMES:
            raise VoxglowError(
                f"{source.path} holds {volumes} volumes, past the limit of {MAX_VOLUMES}. "
                "Split it, or stop earlier with --volumes."
            )
        if not finite_float32(bold.frame(first_steady_frame(bold)).voxels).any():
            raise VoxglowError(f"{source.path} starts with blank volumes. Check the export.")
        grid = Volume(bold.frame(0).voxels, bold.world_from_voxel, plan.tr_s)
        roi = None if analysis.roi is None else read_roi(analysis.roi, grid)
        frames = replay_frames(bold, plan.tr_s / source.speed if source.speed else 0.0, stop)
        analyse_frames(islice(frames, volumes), volumes, grid, plan, roi, analysis, report, stop)


def analyse_frames(
    frames: Iterable[Frame],
    volumes: int | None,
    grid: Volume,
    plan: Plan,
    roi: FloatArray | None,
    analysis: Analysis,
    report: Report,
    stop: Event,
) -> None:
    """The part of a run that is the same for any source. `volumes` is how many are expected."""
    # The matrices are small: more BLAS threads would only take cores from the kernels.
    with threadpool_limits(1, "blas"):
        if not stop.is_set():
            compile_kernels(plan)
        device = Device("cpu" if stop.is_set() else analysis.device, plan.model_name)
        if stop.is_set():
            report(Finished(0))
            return
        facts = device.facts(0) | {"settings": _settings(analysis, plan)}
        recorder = Recorder(analysis.out, grid, roi is not None, facts)
        try:
            report(Ready())
            report(Started(volumes, plan.tr_s, plan.model_name, analysis.out))
            _record(iter(frames), grid, plan, roi, device, recorder, report)
        except BaseException as error:
            with suppress(VoxglowError):  # a full disk must not hide the first fault
                recorder.close("failed" if isinstance(error, Exception) else "stopped")
            raise
    recorder.close("stopped" if stop.is_set() and recorder.volumes != volumes else "complete")
    report(Finished(recorder.volumes))


def _record(
    frames: Iterator[Frame],
    grid: Volume,
    plan: Plan,
    roi: FloatArray | None,
    device: Device,
    recorder: Recorder,
    report: Report,
) -> None:
    held: list[Frame] = []

    def hold(frame: Frame) -> Any:
        held.append(frame)
        return frame.voxels

    position = first_steady(map(hold, frames))
    if not held:
        return
    steady = held[position]
    reference = Volume(finite_float32(steady.voxels), grid.world_from_voxel)
    if not reference.voxels.any():
        raise VoxglowError("The run starts with blank volumes. Check the export.")
    report(Reference(reference))
    recorder.note(reference_volume=steady.number)
    if position:
        report(Notice(f"Volumes before {steady.number} are not yet steady. The model omits them."))

    noted = device.name
    pipeline = Pipeline(plan, reference, steady.number, roi, device.backend)
    last: Result | None = None
    mapped = False
    for frame in chain(held, frames):
        for index in range(recorder.volumes, frame.number + 1):
            result = pipeline.step(index, frame.voxels if index == frame.number else None)
            recorder.append(result)
            if device.name != noted:
                noted = device.name
                recorder.note(**device.facts(index))
            for text in _faults(result, last):
                report(Notice(text))
            z = Volume(result.z, grid.world_from_voxel)
            report(Map(index, z))
            last, mapped = result, mapped or bool(result.z.any())
    if not mapped:
        report(
            Notice("All maps are empty: too few volumes, too little of the design, or no change.")
        )


def _faults(result: Result, last: Result | None) -> Iterator[str]:
    """One notice at the start of each stretch of bad volumes."""
    if result.missing and not (last and last.missing):
        yield f"Volume {result.index} is missing or blank. The last map holds until data return."
    if not result.tracked and (last is None or last.tracked):
        yield (
            f"Volume {result.index} does not match the reference in any position, so its motion is "
            "unknown. The last estimate holds until the head is found again."
        )


def _settings(analysis: Analysis, plan: Plan) -> dict[str, Any]:
    settings: dict[str, Any] = {"model": plan.model_name, "tr_s": plan.tr_s}
    if isinstance(plan.model, CcaPlan):
        settings |= {"period_s": plan.model.period_s, "window_volumes": plan.model.window_volumes}
    else:
        settings |= {"contrast": analysis.contrast, "smoothing_mm": plan.model.smoothing_mm}
    design = "events" if analysis.block is None else "block"
    return settings | {"design": design, "block_s": analysis.block, "roi": analysis.roi is not None}


@contextmanager
def _warnings_as_notices(report: Report) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("always", VoxglowWarning)
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if issubclass(category, VoxglowWarning):
                report(Notice(str(message)))
            else:
                show_other(message, category, *rest)

        warnings.showwarning = show  # type: ignore[assignment]
        yield
