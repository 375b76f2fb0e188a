"""`convert`."""

from pathlib import Path
from typing import Annotated

import typer

from voxglow.errors import VoxglowError

Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this dask.distributed cluster."),
]


def convert(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT", help="A volume file, or an OME-Zarr, DICOM or PAR/REC folder."
        ),
    ],
    output: Annotated[
        Path, typer.Argument(metavar="OUTPUT", help="Ends in .nii, .nii.gz or .ome.zarr.")
    ],
    scheduler: Scheduler = None,
) -> None:
    """Save a volume as NIfTI, or as an OME-Zarr pyramid, which opens at any size.

    Values, geometry, time step and channels are kept. An interrupted pyramid goes on from where it
    stopped when the command is run again.
    """
    from voxglow.data.nifti import write_nifti
    from voxglow.data.readers import is_read_from, read_volume

    name = output.name.lower()
    if not name.endswith((".nii", ".nii.gz", ".zarr")):
        raise VoxglowError(
            f"{output}: the name must end in .nii, .nii.gz or .ome.zarr. Choose such a name."
        )
    if is_read_from(source, output) or source.resolve().is_relative_to(output.resolve()):
        raise VoxglowError(f"{output} is the input, and would be lost. Choose another name.")
    if name.endswith(".zarr"):
        return _to_pyramid(source, output, scheduler)
    if scheduler is not None:
        raise VoxglowError("A cluster can only write .ome.zarr. Leave out --scheduler.")
    return write_nifti(output, read_volume(source))


def _to_pyramid(source: Path, output: Path, scheduler: str | None) -> None:
    from voxglow.app.progress import step
    from voxglow.data.pyramid.building import build_pyramid, check_replaceable
    from voxglow.data.readers import stored_volume
    from voxglow.scene.recognise import recognise

    check_replaceable(output)
    with step("Reading") as progress:
        build_pyramid(
            stored_volume(source),
            output,
            scheduler,
            progress.update,
            lambda sample: recognise(sample, file=source) == "labels",
        )
    print(f"Wrote {output}")


COMMANDS = (convert,)
