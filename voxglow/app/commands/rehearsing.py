"""The command that stands in for a scanner: `replay`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from voxglow.app.commands.analysis_options import Tr, Volumes
from voxglow.app.commands.source_options import SPEED
from voxglow.app.terminal import say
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
    speed: Annotated[float, SPEED] = 1.0,
    tr: Tr = None,
    volumes: Volumes = None,
) -> None:
    """Act as a scanner that exports a run, for rehearsal.

    Start `voxglow live --watch DIR` first, in another terminal.

    \b
    Examples:
      voxglow replay bold.nii.gz --to export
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
    say(f"Wrote {written} volumes to {to}")


COMMANDS = (replay,)
