"""The commands that analyse a run: `demo`, `live`, `analyze` and `coregister`."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from voxglow.app.commands.analysis_options import AnalysisOptions, Out, Volumes
from voxglow.app.commands.converting import Scheduler
from voxglow.app.commands.options import grouped
from voxglow.app.commands.room_options import Headless, RoomOptions, Vr
from voxglow.app.commands.source_options import SourceOptions
from voxglow.errors import VoxglowError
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
    speed: Annotated[float, typer.Option(help="How many times as fast as a scanner.")] = 4.0,
) -> None:
    """Watch the real pipeline on a simulated scan. Nothing is downloaded."""
    from voxglow.app.displays import choose_display
    from voxglow.app.progress import step
    from voxglow.app.room import run_here
    from voxglow.signal.simulate import simulate_scan

    room = RoomOptions(vr=vr, headless=headless)
    display = choose_display(room)
    print("This scan is simulated: a template brain and a motor map, with noise, drift and motion.")
    with TemporaryDirectory(prefix="voxglow-") as folder:
        with step("Simulating a scan"):
            scan = simulate_scan(Path(folder))
        analysis = Analysis(out, events=scan.events, model="glm", volumes=volumes)
        run_here(Replay(scan.bold, speed), analysis, scan.anatomy, room, display, "simulated scan")


@grouped
def live(
    *,
    scanner: SourceOptions,
    link: Annotated[
        str | None,
        typer.Option("--from", metavar="LINK", help="Show the run that another machine serves."),
    ] = None,
    options: _LiveAnalysis,
    room: RoomOptions,
) -> None:
    """Analyse volumes as they arrive, show the brain glowing, and give feedback.

    \b
    voxglow live --watch export --anatomy T1w.nii.gz --block 20,20 --out run1
    voxglow live --replay bold.nii.gz --events events.tsv --roi roi.nii.gz --subject 2 --out run2
    """
    from voxglow.app.displays import choose_display
    from voxglow.app.room import attach, run_here

    if link is not None and not scanner.given:
        attach(link, options.anatomy, options.out, options.volumes, room, choose_display(room))
        return
    if link is not None:
        raise VoxglowError("--from shows another machine's run. Give no other source with it.")
    source = scanner.source()
    if options.out is None:
        raise VoxglowError("The results need a folder. Add --out DIR.")
    analysis = replace(options.analysis(), resume=scanner.resume)
    run_here(source, analysis, options.anatomy, room, choose_display(room))


@grouped
def analyze(
    bold: Annotated[Path, typer.Argument(metavar="BOLD", help="A stored run, or a BIDS folder.")],
    options: AnalysisOptions,
    scheduler: Scheduler = None,
) -> None:
    """Run the live pipeline on a stored run, at full speed.

    \b
    voxglow analyze bold.nii.gz --block 20,20 --out run1
    """
    from voxglow.app.study import analyze_stored

    analyze_stored(bold, options.analysis(), options.anatomy, scheduler)
    print(f"The results are in {options.out}")


def coregister(
    bold: Annotated[Path, typer.Argument(metavar="BOLD", help="A run, or one of its volumes.")],
    anatomy: Annotated[Path, typer.Argument(metavar="T1", help="The same person's T1.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="MATRIX.txt")],
) -> None:
    """Find the rigid 4x4 matrix from the run's world millimetres to the T1's."""
    from voxglow.app.anatomy import align
    from voxglow.app.progress import step
    from voxglow.data.matrix import write_matrix
    from voxglow.data.readers import read_volume
    from voxglow.signal.steady import first_steady_frame

    if output.resolve() in (bold.resolve(), anatomy.resolve()):
        raise VoxglowError(f"{output} is one of the scans. Give the matrix a name of its own.")
    with step("Aligning with the anatomy"):
        run = read_volume(bold)
        write_matrix(output, align(run.frame(first_steady_frame(run)), anatomy))
    print(f"Wrote {output}")


COMMANDS = demo, live, analyze, coregister
