"""Stored runs analysed at full speed: one, or all of a BIDS folder, here or on a cluster."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from threading import Lock
from typing import Any

from voxglow.app.anatomy import align, read_anatomy
from voxglow.app.progress import step
from voxglow.data.bids import BidsRun, bids_runs
from voxglow.data.files import writing
from voxglow.data.matrix import write_matrix
from voxglow.data.pyramid.grids import stamp
from voxglow.data.tasks import Progress, no_progress, task_runner
from voxglow.errors import VoxglowError, warn
from voxglow.signal.messages import Alarm, Map, Message, Notice, Reference, Started
from voxglow.signal.run import run_analysis
from voxglow.signal.settings import ACTIVITY_FILE, ALIGNMENT_FILE, Analysis, Replay

_RECEIPT = ".analysed"  # a digest of the inputs and settings of a run that is finished
# A run takes all cores, and the process's warnings, however many threads a worker offers.
_one_at_a_time = Lock()


@dataclass
class _Outcome:
    name: Path
    notes: list[str] = field(default_factory=list)
    failed: bool = False


def analyze_stored(
    bold: Path, analysis: Analysis, anatomy: Path | None, scheduler: str | None = None
) -> None:
    """`bold` is a run or a BIDS folder."""
    with step("Getting ready") as progress:
        if runs := bids_runs(bold.resolve()):
            return _analyze_study(runs, analysis, anatomy, scheduler, progress.update)
        if scheduler is not None:
            raise VoxglowError(
                f"{bold} is no BIDS folder: it has no sub-*/func/*_bold.nii.gz. A cluster shares "
                "out the runs of one. Name such a folder, or leave out --scheduler."
            )
        notes: list[str] = []
        try:
            return _analyze_run(bold, analysis, anatomy, notes.append, progress.update)
        finally:
            for note in notes:
                warn(note)


def _analyze_run(
    bold: Path,
    analysis: Analysis,
    anatomy: Path | None,
    note: Callable[[str], None],
    progress: Progress = no_progress,
) -> None:
    reference, total = None, None

    def report(message: Message) -> None:
        nonlocal reference, total
        match message:
            case Started():
                total = message.volumes
            case Reference(volume):
                reference = volume
            case Map(index):
                progress("Analysing", index + 1, total)
            case Notice(text) | Alarm(_, text, True):
                note(text)

    if anatomy is not None:
        read_anatomy(anatomy)  # a bad file is refused before anything is written
    run_analysis(Replay(bold, None), analysis, report)
    if anatomy is not None and reference is not None:
        progress("Aligning with the anatomy")
        write_matrix(analysis.out / ALIGNMENT_FILE, align(reference, anatomy))


def _analyze_study(
    runs: list[BidsRun],
    analysis: Analysis,
    anatomy: Path | None,
    scheduler: str | None,
    progress: Progress,
) -> None:
    if analysis.feedback.receivers:
        raise VoxglowError("Feedback from many runs cannot be sent. Leave out --send.")
    if anatomy is not None and len({run.subject for run in runs}) > 1:
        raise VoxglowError(
            "The folder holds several people. Leave out --anatomy: each one's own T1 is used."
        )
    if not _has_design(analysis):
        for run in [run for run in runs if run.events() is None]:
            warn(f"{run.name} has no events file, and is left out.")
            runs.remove(run)
        if not runs:
            raise VoxglowError("No run has an events file. Give --events or --block.")
    analysis, anatomy = _absolute(analysis), anatomy.resolve() if anatomy else None
    outcomes: list[_Outcome] = []

    def done(outcome: _Outcome) -> None:
        outcomes.append(outcome)
        progress("Analysing runs", len(outcomes), len(runs))
        for note in outcome.notes:
            warn(f"{outcome.name}: {note}")

    tasks = [partial(_analyze_member, run, analysis, anatomy) for run in runs]
    progress("Analysing runs", 0, len(runs))
    if scheduler is None:
        for task in tasks:
            done(task())
    else:
        with suppress(OSError):  # each run says so
            analysis.out.mkdir(parents=True, exist_ok=True)
        with task_runner(scheduler, 1, [runs[0].root, analysis.out]) as share_out:
            share_out(tasks, done)
    if failed := sorted(str(outcome.name) for outcome in outcomes if outcome.failed):
        raise VoxglowError(
            f"{len(failed)} of {len(runs)} runs failed, the first being {failed[0]}. Mend what the "
            "notes say and run the same command again: finished runs are kept."
        )


def _analyze_member(run: BidsRun, analysis: Analysis, anatomy: Path | None) -> _Outcome:
    """One run's fault does not stop the others."""
    outcome = _Outcome(run.name)
    try:
        analysis = replace(
            analysis,
            out=analysis.out / run.name,
            events=analysis.events if _has_design(analysis) else run.events(),
            tr_s=run.repetition_s() if analysis.tr_s is None else analysis.tr_s,
        )
        anatomy = anatomy or run.anatomy()
        receipt, digest = analysis.out / _RECEIPT, _digest(run.bold, analysis, anatomy)
        with _one_at_a_time:
            with suppress(OSError):
                if receipt.read_bytes() == digest and (analysis.out / ACTIVITY_FILE).is_file():
                    return outcome
                receipt.unlink()
            _analyze_run(run.bold, analysis, anatomy, outcome.notes.append)
            with writing(receipt) as partial_file:
                partial_file.write_bytes(digest)
    except VoxglowError as error:
        outcome.notes.append(str(error))
        outcome.failed = True
    return outcome


def _has_design(analysis: Analysis) -> bool:
    return bool(analysis.block or analysis.events or analysis.conditions)


def _absolute(analysis: Analysis) -> Analysis:
    """A worker has a current folder of its own."""
    feedback = replace(analysis.feedback, **_paths(analysis.feedback))
    conditions = tuple((name, file.resolve()) for name, file in analysis.conditions)
    return replace(analysis, feedback=feedback, conditions=conditions, **_paths(analysis))


def _paths(settings: Any) -> dict[str, Any]:
    values = {each.name: getattr(settings, each.name) for each in fields(settings)}
    return {name: value.resolve() for name, value in values.items() if isinstance(value, Path)}


def _digest(bold: Path, analysis: Analysis, anatomy: Path | None) -> bytes:
    files = [bold, anatomy, *_paths(analysis).values(), *_paths(analysis.feedback).values()]
    files += [file for _, file in analysis.conditions]
    stamps = [stamp(file) for file in files if file and file.is_file()]
    return hashlib.sha256(repr((analysis, stamps)).encode()).hexdigest().encode()
