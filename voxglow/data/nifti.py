"""Saving a volume as NIfTI. `formats/nifti.py` reads it."""

import gzip
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from voxglow.data.files import writing
from voxglow.data.formats.nifti_codes import mark_meaning
from voxglow.data.volume import Volume

_LONGEST_NIFTI1_AXIS = 32767
_RGB24 = np.dtype([("R", "u1"), ("G", "u1"), ("B", "u1")])


def write_nifti(path: Path, volume: Volume) -> None:
    """One file, gzipped if its name ends in .gz. Values are stored as they are, without scaling."""
    header = nifti_header(volume)
    header["vox_offset"] = header.single_vox_offset
    voxels, dtype = volume.voxels, header.get_data_dtype()
    with writing(path) as partial, partial.open("wb") as plain:
        is_packed = path.suffix.lower() == ".gz"
        with gzip.GzipFile("", "wb", 1, plain, mtime=0) if is_packed else plain as file:
            file.write(header.binaryblock + bytes(4))  # no extensions follow
            if dtype.names:
                voxels = np.ascontiguousarray(voxels).view(dtype)[..., 0]
            for index in np.ndindex(voxels.T.shape[:-2]):
                file.write(voxels.T[index].astype(dtype, copy=False).tobytes())


def nifti_header(volume: Volume) -> Any:
    """A new header for `volume`. No text from a source file, which may name a person, is in it."""
    shape, dtype = volume.voxels.shape, volume.voxels.dtype
    header = nibabel.Nifti2Header() if max(shape) > _LONGEST_NIFTI1_AXIS else nibabel.Nifti1Header()
    if volume.modality == "rgb" and volume.channels == 3 and dtype == np.uint8:
        shape, dtype = shape[: 4 if volume.frames > 1 else 3], _RGB24
    elif dtype.kind == "b":
        dtype = np.dtype(np.uint8)
    elif dtype.kind == "f":
        dtype = np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    header.set_data_shape(shape)
    header.set_data_dtype(dtype.newbyteorder("="))
    mark_meaning(header, volume)
    header.set_sform(volume.world_from_voxel, code="scanner")
    header.set_qform(volume.world_from_voxel, code="scanner")
    directions = volume.world_from_voxel[:3, :3] / volume.spacing_mm
    if not np.allclose(directions.T @ directions, np.eye(3), atol=1e-3):
        header["qform_code"] = 0  # it cannot hold shear, and would give another place
    header.set_xyzt_units("mm", "sec")
    header["pixdim"][4] = volume.frame_s or 0
    return header
