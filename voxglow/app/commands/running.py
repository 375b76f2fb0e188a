"""The commands that analyse a run: `demo`, `live`, `analyze` and `coregister`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from voxglow.app.commands.analysis_options import AnalysisOptions, Out, Volumes
from voxglow.app.commands.converting import Scheduler
from voxglow.app.commands.feedback_options import FeedbackOptions
from voxglow.app.commands.options import given, grouped, note_unused
from voxglow.app.commands.outputs import require_not_input
from voxglow.app.commands.room_options import Headless, RoomOptions, Vr
from voxglow.app.commands.source_options import SPEED, SourceOptions
from voxglow.app.terminal import say
from voxglow.errors import VoxglowError, warn
from voxglow.signal.settings import Analysis, Replay

_MaybeOut = Annotated[Path | None, typer.Option(metavar="DIR", help="The folder for the results.")]


@dataclass(frozen=True)
class _LiveAnalysis(AnalysisOptions):
    """A display that attaches to another machine needs no folder."""

    out: _MaybeOut = None  # type: ignore[assignment]


def demo(
    vr: Vr = False,
    headless: Headless = False,
    out: Out = Path("voxglow-demo"),
    volumes: Volumes = None,
    speed: Annotated[float, SPEED] = 4.0,
) -> None:
    """Watch the real pipeline on a simulated scan.

    Nothing is downloaded. The scan stays in the folder `scan` of --out, to try other commands on.

    \b
    Examples:
      voxglow demo
      voxglow demo --vr
    """
    from voxglow.app.displays import choose_display
    from voxglow.app.progress import step
    from voxglow.app.room import run_here
    from voxglow.signal.simulate import simulate_scan

    room = RoomOptions(vr=vr, headless=headless)
    display = choose_display(room)
    print("This scan is simulated: a template brain and a motor map, with noise, drift and motion.")
    print("The head nods once, to show the motion alarm.")
    with step("Simulating a scan"):
        scan = simulate_scan(out / "scan")
    say(f"Its anatomy, run and design are in {scan.bold.parent}")
    analysis = Analysis(out, events=scan.events, model="glm", volumes=volumes)
    run_here(Replay(scan.bold, speed), analysis, scan.anatomy, room, display, "simulated scan")


@grouped
def live(
    scanner: SourceOptions, options: _LiveAnalysis, feedback: FeedbackOptions, room: RoomOptions
) -> None:
    """Analyse a run as it arrives, show it, and give feedback.

    It needs one source, a design (--block, --events or --condition) and --out.

    \b
    Examples:
      voxglow live --watch export --anatomy T1w.nii.gz --block 20,20 --out run1
      voxglow live --replay bold.nii.gz --events events.tsv --roi roi.nii.gz --out run2
    """
    from voxglow.app.displays import choose_display
    from voxglow.app.room import attach, run_here

    if (link := scanner.link) is not None:
        own = "--link", "--anatomy", "--out", "--volumes"
        flags = [*given(scanner), *given(options), *given(feedback)]
        note_unused([flag for flag in flags if flag not in own], "on a display that attaches")
        attach(link, options.anatomy, options.out, options.volumes, room, choose_display(room))
        return
    source = scanner.source()
    if options.out is None:
        raise VoxglowError("The results need a folder. Add --out DIR.")
    if options.volumes == 1 and not isinstance(source, Replay):
        warn("Only its second volume shows that a series is a run, so --volumes 1 waits for two.")
    analysis = replace(options.analysis(feedback), resume=scanner.resume)
    run_here(source, analysis, options.anatomy, room, choose_display(room))


@grouped
def analyze(
    bold: Annotated[Path, typer.Argument(metavar="BOLD", help="A stored run, or a BIDS folder.")],
    options: AnalysisOptions,
    feedback: FeedbackOptions,
    scheduler: Scheduler = None,
) -> None:
    """Run the live pipeline on a stored run, at full speed.

    \b
    Examples:
      voxglow analyze bold.nii.gz --block 20,20 --out run1
      voxglow analyze bold.nii.gz --events events.tsv --model glm --out run2
    """
    from voxglow.app.study import analyze_stored

    analyze_stored(bold, options.analysis(feedback), options.anatomy, scheduler)
    say(f"The results are in {options.out}")


def coregister(
    bold: Annotated[Path, typer.Argument(metavar="BOLD", help="A run, or one of its volumes.")],
    anatomy: Annotated[Path, typer.Argument(metavar="T1", help="The same person's T1.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="MATRIX.txt", help="The text file to write.")
    ],
) -> None:
    """Align a run with the same person's T1.

    The result is the rigid 4x4 matrix from the run's world millimetres to the T1's.

    \b
    Examples:
      voxglow coregister bold.nii.gz T1w.nii.gz -o bold_to_T1w.txt
    """
    from voxglow.app.anatomy import align
    from voxglow.app.progress import step
    from voxglow.data.matrix import write_matrix
    from voxglow.data.readers import read_volume
    from voxglow.signal.steady import first_steady_frame

    require_not_input(output, bold, anatomy)
    if output.suffix.lower() in (".nii", ".gz", ".hdr", ".img"):
        raise VoxglowError(f"{output} is a volume's name, and the matrix is text. End it in .txt.")
    with step("Aligning with the anatomy"):
        run = read_volume(bold)
        if run.channels > 1:
            raise VoxglowError(
                f"{bold} has {run.channels} channels. Save the one to align as a file of its own."
            )
        write_matrix(output, align(run.frame(first_steady_frame(run)), anatomy))
    say(f"Wrote {output}")


COMMANDS = demo, live, analyze, coregister
