"""`convert`."""

from pathlib import Path
from typing import Annotated

import typer

from voxglow.errors import VoxglowError


def convert(
    source: Annotated[
        Path, typer.Argument(metavar="INPUT", help="A volume file, or a DICOM or PAR/REC folder.")
    ],
    output: Annotated[Path, typer.Argument(metavar="OUTPUT", help="A .nii or .nii.gz file.")],
) -> None:
    """Save a volume as NIfTI, with its values, geometry, time step and channels."""
    from voxglow.data.nifti import write_nifti
    from voxglow.data.readers import is_read_from, read_volume

    name = output.name.lower()
    if name.endswith(".zarr"):
        raise VoxglowError(f"{output}: Voxglow cannot write OME-Zarr yet. Use .nii or .nii.gz.")
    if not name.endswith((".nii", ".nii.gz")):
        raise VoxglowError(f"{output}: the name must end in .nii or .nii.gz. Choose such a name.")
    if is_read_from(source, output):
        raise VoxglowError(f"{output} is the input, and would be lost. Choose another name.")
    write_nifti(output, read_volume(source))


COMMANDS = (convert,)
