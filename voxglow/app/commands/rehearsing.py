"""The command that stands in for a scanner: `replay`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from voxglow.errors import VoxglowError
from voxglow.signal.settings import Replay

FAULTS = (
    *("split", "reorder", "late", "drop", "stall"),
    *("twice", "echoes", "strays", "bright", "motion"),
)


def replay(
    bold: Annotated[Path, typer.Argument(metavar="BOLD", help="A stored run.")],
    to: Annotated[Path, typer.Option(metavar="DIR", help="The folder to export it to.")],
    form: Annotated[
        Literal["nifti", "dicom", "enhanced"],
        typer.Option(
            "--format",
            case_sensitive=False,
            help="A NIfTI file a volume, a DICOM file a slice, or enhanced DICOM a volume.",
        ),
    ] = "nifti",
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,NAME...", help=f"Faults to imitate: {', '.join(FAULTS)}."),
    ] = None,
    speed: Annotated[float, typer.Option(help="How many times as fast as the scanner.")] = 1.0,
    tr: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The time a volume. Default: the file's."),
    ] = None,
    volumes: Annotated[int | None, typer.Option(metavar="N", help="End after this many.")] = None,
) -> None:
    """Act as a scanner that exports a run, for rehearsal.

    \b
    voxglow live --watch export --block 20,20 --out run1
    voxglow replay bold.nii.gz --to export --format dicom --fault split,drop
    """
    from voxglow.app.progress import step
    from voxglow.signal.rehearsal.scanner import Rehearsal, rehearse

    faults = ",".join(fault or ()).lower().replace(",", " ").split()
    if unknown := [name for name in faults if name not in FAULTS]:
        raise VoxglowError(f"There is no fault {unknown[0]!r}. Choose from: {', '.join(FAULTS)}.")
    with step("Reading the run") as progress:
        written = rehearse(
            Replay(bold, speed),
            Rehearsal(to, form, faults, tr, volumes),
            lambda done, total: progress.update("Exporting", done, total),
        )
    print(f"Wrote {written} volumes to {to}")


COMMANDS = (replay,)
