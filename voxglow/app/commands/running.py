"""The commands that analyse a run: `demo`, `live`, `analyze` and `coregister`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from voxglow.errors import VoxglowError, warn
from voxglow.signal.settings import ALIGNMENT_FILE, LATEST_PICTURE, Analysis, Replay

if TYPE_CHECKING:
    from voxglow.app.displays import Display

Vr = Annotated[bool, typer.Option("--vr", help="Show it in a headset.")]
Headless = Annotated[bool, typer.Option("--headless", help="Write pictures, and open no window.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]
Block = Annotated[
    str | None, typer.Option(metavar="REST,TASK", help="A block design, in seconds, rest first.")
]
Events = Annotated[Path | None, typer.Option(metavar="FILE", help="A BIDS events file.")]
Anatomy = Annotated[Path | None, typer.Option(metavar="T1", help="The same person's T1.")]
Model = Annotated[
    Literal["cca", "glm"] | None,
    typer.Option(case_sensitive=False, help="Default: cca for a periodic design, else glm."),
]
Contrast = Annotated[
    str | None,
    typer.Option(help='For the GLM, such as "face - house". Default: all conditions against rest.'),
]
Tr = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="The time a volume. Default: the file's.")
]
Roi = Annotated[Path | None, typer.Option(metavar="MASK", help="A region to record means of.")]
Device = Annotated[
    Literal["auto", "cpu", "cuda"],
    typer.Option(case_sensitive=False, help="Where the analysis runs."),
]
Volumes = Annotated[int | None, typer.Option(metavar="N", help="End after this many volumes.")]
Speed = Annotated[float, typer.Option(help="How many times as fast as the scanner to replay.")]


def demo(
    vr: Vr = False,
    headless: Headless = False,
    out: Out = Path("voxglow-demo"),
    volumes: Volumes = None,
    speed: Speed = 4.0,
) -> None:
    """Watch the real pipeline on a simulated scan. Nothing is downloaded."""
    from voxglow.app.displays import choose_display
    from voxglow.app.progress import step
    from voxglow.signal.simulate import simulate_scan

    display = choose_display(vr, headless)
    print("This scan is simulated: a template brain and a motor map, with noise, drift and motion.")
    with TemporaryDirectory(prefix="voxglow-") as folder:
        with step("Simulating a scan"):
            scan = simulate_scan(Path(folder))
        analysis = Analysis(out, events=scan.events, model="glm", volumes=volumes)
        _run_live(Replay(scan.bold, speed), analysis, scan.anatomy, display, "simulated scan")


def live(
    replay: Annotated[
        Path, typer.Option(metavar="BOLD", help="A stored run, standing in for the scanner.")
    ],
    out: Out,
    block: Block = None,
    events: Events = None,
    anatomy: Anatomy = None,
    model: Model = None,
    contrast: Contrast = None,
    tr: Tr = None,
    roi: Roi = None,
    device: Device = "auto",
    volumes: Volumes = None,
    speed: Speed = 1.0,
    vr: Vr = False,
    headless: Headless = False,
) -> None:
    """Analyse volumes as they arrive, and show the brain glowing.

    \b
    voxglow live --replay bold.nii.gz --anatomy T1w.nii.gz --events events.tsv --out run1
    """
    from voxglow.app.displays import choose_display

    analysis = Analysis(out, _seconds(block), events, model, tr, roi, device, contrast, volumes)
    _run_live(Replay(replay, speed), analysis, anatomy, choose_display(vr, headless))


def analyze(
    bold: Annotated[Path, typer.Argument(metavar="BOLD", help="A stored run.")],
    out: Out,
    block: Block = None,
    events: Events = None,
    anatomy: Anatomy = None,
    model: Model = None,
    contrast: Contrast = None,
    tr: Tr = None,
    roi: Roi = None,
    device: Device = "auto",
    volumes: Volumes = None,
) -> None:
    """Run the live pipeline on a stored run, at full speed.

    \b
    voxglow analyze bold.nii.gz --block 20,20 --out run1
    """
    from voxglow.app.anatomy import align, read_anatomy
    from voxglow.app.progress import step
    from voxglow.data.matrix import write_matrix
    from voxglow.signal.messages import Map, Message, Notice, Reference, Started
    from voxglow.signal.run import run_analysis

    analysis = Analysis(out, _seconds(block), events, model, tr, roi, device, contrast, volumes)
    reference, total = None, None
    with step("Getting ready") as progress:

        def report(message: Message) -> None:
            nonlocal reference, total
            match message:
                case Started():
                    total = message.volumes
                case Reference(volume):
                    reference = volume
                case Map(index):
                    progress.update("Analysing", index + 1, total)
                case Notice(text):
                    notes.append(text)

        notes: list[str] = []
        if anatomy is not None:
            read_anatomy(anatomy)  # a bad file is refused before anything is written
        try:
            run_analysis(Replay(bold, None), analysis, report)
        finally:
            for note in notes:
                warn(note)
        if anatomy is not None and reference is not None:
            progress.update("Aligning with the anatomy")
            write_matrix(out / ALIGNMENT_FILE, align(reference, anatomy))
    print(f"The results are in {out}")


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


def _seconds(block: str | None) -> tuple[float, float] | None:
    if block is None:
        return None
    try:
        rest, task = map(float, block.split(","))
    except ValueError:
        raise VoxglowError(
            f"--block {block} is not two numbers. Give the seconds of rest and of task, "
            "with a point for decimals, such as --block 20,17.5"
        ) from None
    return rest, task


def _run_live(
    source: Replay, analysis: Analysis, anatomy: Path | None, display: "Display", label: str = ""
) -> None:
    from voxglow.app.displays import show_run
    from voxglow.app.live import LiveRun
    from voxglow.app.progress import step

    if not (source.speed and source.speed > 0):
        raise VoxglowError(f"--speed {source.speed} is not above zero. Use 1 for the scanner's.")
    with step("Getting ready") as progress:
        run = LiveRun(source, analysis, anatomy, progress, label)
        try:
            with run:
                show_run(run, display)
        finally:
            if run.volumes:
                print(f"The results of {run.volumes} volumes are in {analysis.out}")
    if display == "pictures":
        print(f"The last picture is {analysis.out / LATEST_PICTURE}")


COMMANDS = demo, live, analyze, coregister
