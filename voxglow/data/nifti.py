"""NIfTI-1 and NIfTI-2 files, plain or gzipped, single or as a header and image pair."""

import gzip
import math
import re
from io import BytesIO
from pathlib import Path
from typing import Any, get_args

import nibabel
import numpy as np

from voxglow.data.files import writing
from voxglow.data.formats.checks import damaged, guarded, positive, spans_space
from voxglow.data.formats.raw import (
    check_room,
    companion,
    magnitude,
    packing_of,
    read_array,
    scaled,
    unpacked_start,
)
from voxglow.data.pyramid.grids import RawGrid, Stored, blank, trimmed
from voxglow.data.volume import Array, FloatArray, Modality, Volume, box_corners
from voxglow.errors import VoxglowError, warn

_MM_PER_UNIT = {1: 1000.0, 3: 0.001}  # metres, micrometres
_SECONDS_PER_UNIT = {0: 1.0, 8: 1.0, 16: 1e-3, 24: 1e-6}  # unset, s, ms, us
_LONGEST_NIFTI1_AXIS = 32767
_ESTIMATE, _LABEL, _NEURONAME, _VECTOR, _RGB_VECTOR, _RGBA_VECTOR = (
    1001,
    1002,
    1003,
    1007,
    2003,
    2004,
)
_MODALITY_OF_INTENT: dict[int, Modality] = {
    **dict.fromkeys((*range(2, 25), _ESTIMATE), "statistic"),
    **dict.fromkeys((_LABEL, _NEURONAME), "labels"),
    **dict.fromkeys((_RGB_VECTOR, _RGBA_VECTOR), "rgb"),
}
_INTENT_OF_MODALITY = {"statistic": _ESTIMATE, "labels": _LABEL, "rgb": _RGB_VECTOR}
_RGB24 = np.dtype([("R", "u1"), ("G", "u1"), ("B", "u1")])
# The description field carries what NIfTI has no other field for: the modality, then the colours.
_DESCRIPTION = re.compile(r"voxglow (\w*)((?:#[0-9a-fA-F]{6})*)")
_DESCRIPTION_BYTES = 79


def read(path: Path) -> Volume:
    header = _read_header(path)
    voxels = read_voxels(header, *_data_file(header, path))
    if not header.get_data_dtype().names:
        voxels = magnitude(scaled(voxels, *_scaling(header)), path)
    return _volume(voxels, header, path)


def stored(path: Path) -> Stored:
    """The same as `read` gives, with the voxels left in the file."""
    header = _read_header(path)
    file, least_offset = _data_file(header, path)
    sizes, dtype, offset = _layout(header, file, least_offset)
    packing = packing_of(file)
    check_room(file, sizes, dtype, offset, packing)
    grid = RawGrid(file.resolve(), tuple(sizes), dtype, int(offset), packing, _scaling(header))
    magnitude(np.zeros(1, dtype), path)  # for its note
    values = grid.values(np.zeros(1, dtype), 0)
    shape = (*sizes[:4], 3) if dtype.names else sizes
    return Stored(_volume(trimmed(blank(shape, values.dtype)), header, path), grid)


def stated_frame_s(path: Path) -> float | None:
    """The time step, even of a single volume. A bare 1 is only nibabel's default."""
    with guarded(path, "NIfTI"):
        header = _read_header(path)
        is_default = not int(header["xyzt_units"]) & 56 and header["pixdim"][4] == 1
        return None if is_default else _frame_s(header)


def _data_file(header: Any, path: Path) -> tuple[Path, int]:
    """The file that holds the voxels, and the least offset at which they can begin."""
    if header["magic"].item().startswith(b"n+"):
        return path, header.single_vox_offset
    return companion(path, ".img"), 0


def _volume(voxels: Array, header: Any, path: Path) -> Volume:
    described = _DESCRIPTION.fullmatch(header["descrip"].item().decode("latin-1"))
    colors = tuple(re.findall("#.{6}", described[2])) if described else ()
    modality = _MODALITY_OF_INTENT.get(int(header["intent_code"]))
    if modality is None and described:
        modality = next((m for m in get_args(Modality) if m == described[1]), None)
    if header.get_data_dtype().names:
        modality = "rgb"
    if modality == "rgb" and voxels.ndim == 5:
        voxels = voxels[..., :3]
    channels = voxels.shape[4] if voxels.ndim == 5 else 1
    if modality == "rgb" and channels != 3:
        modality = None
    return Volume(
        voxels,
        _world_from_voxel(header, path),
        _frame_s(header) if voxels.ndim > 3 else None,
        modality,
        colors if len(colors) == channels else (),
    )


def read_nifti(path: Path) -> Volume:
    with guarded(path, "NIfTI"):
        return read(path)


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
    intent = _INTENT_OF_MODALITY.get(volume.modality or "", _VECTOR if volume.channels > 1 else 0)
    if volume.modality == "rgb" and volume.channels == 3 and dtype == np.uint8:
        shape, dtype, intent = shape[: 4 if volume.frames > 1 else 3], _RGB24, 0
    elif dtype.kind == "b":
        dtype = np.dtype(np.uint8)
    elif dtype.kind == "f":
        dtype = np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    header.set_data_shape(shape)
    header.set_data_dtype(dtype.newbyteorder("="))
    header["intent_code"] = intent
    header.set_sform(volume.world_from_voxel, code="scanner")
    header.set_qform(volume.world_from_voxel, code="scanner")
    directions = volume.world_from_voxel[:3, :3] / volume.spacing_mm
    if not np.allclose(directions.T @ directions, np.eye(3), atol=1e-3):
        header["qform_code"] = 0  # it cannot hold shear, and would give another place
    header.set_xyzt_units("mm", "sec")
    header["pixdim"][4] = volume.frame_s or 0
    description = f"voxglow {volume.modality or ''}"
    colored = description + "".join(volume.channel_colors)
    header["descrip"] = colored if len(colored) <= _DESCRIPTION_BYTES else description
    return header


def read_voxels(header: Any, path: Path, least_offset: int = 0) -> Array:
    """The stored values of a NIfTI or Analyze image. Colours become three channels."""
    sizes, dtype, offset = _layout(header, path, least_offset)
    if dtype.names:
        colors = read_array(path, [dtype.itemsize, *sizes[:4]], np.dtype(np.uint8), offset)
        return np.moveaxis(colors[:3], 0, -1)
    return trimmed(read_array(path, sizes, dtype, offset))


def _layout(header: Any, path: Path, least_offset: int) -> tuple[list[int], np.dtype[Any], float]:
    """The sizes of five axes, the stored type and where the voxels begin."""
    count, *sizes = (int(n) for n in header["dim"])
    if not 1 <= count <= 7 or min(sizes[:count]) < 1:
        raise damaged(path, "its header gives no valid size")
    sizes = sizes[:count] + [1] * (7 - count)
    dtype = header.get_data_dtype()
    if math.prod(sizes[4 if dtype.names else 5 :]) > 1:
        raise VoxglowError(
            f"{path} has more axes than space, time and channels. Save each part on its own."
        )
    if not dtype.names and dtype.kind not in "iufc":
        raise VoxglowError(
            f"{path} has a voxel type that Voxglow does not read. Save it as floats."
        )
    return sizes[:5], dtype, max(float(header["vox_offset"]), least_offset)


def _read_header(path: Path) -> Any:
    start = unpacked_start(path, nibabel.Nifti2Header.sizeof_hdr)
    for kind in (nibabel.Nifti1Header, nibabel.Nifti2Header):
        if kind.may_contain_header(start):
            header = kind.from_fileobj(BytesIO(start[: kind.sizeof_hdr]), check=False)
            header.check_fix()
            return header
    raise VoxglowError(
        f"{path} is not a NIfTI file, or is cut short within its header. Copy or export it again."
    )


def _scaling(header: Any) -> tuple[float, float]:
    slope, intercept = float(header["scl_slope"]), float(header["scl_inter"])
    # By the standard, a slope of zero means no scaling. Many writers use NaN for the same.
    if slope == 0 or not math.isfinite(slope):
        return 1.0, 0.0
    return slope, intercept if math.isfinite(intercept) else 0.0


def _world_from_voxel(header: Any, path: Path) -> FloatArray:
    """The sform if it is set and usable, else the qform, else the voxel sizes alone."""
    sform, qform = _usable(header, "sform"), _usable(header, "qform")
    if sform is not None:
        matrix = sform
        if qform is not None and _disagree(sform, qform, header):
            warn(f"{path}: its qform and sform disagree. The sform is used.")
    elif qform is not None:
        matrix = qform
    else:
        warn(
            f"{path} has no usable qform or sform. Its axes are taken to run right, anterior and "
            "superior, so left and right may be swapped."
        )
        sizes = np.abs(header["pixdim"][1:4].astype(float))
        matrix = np.diag([*np.where(np.isfinite(sizes) & (sizes > 0), sizes, 1.0), 1.0])
    scale = _MM_PER_UNIT.get(int(header["xyzt_units"]) & 7, 1.0)
    return np.diag([scale, scale, scale, 1.0]) @ matrix


def _usable(header: Any, form: str) -> FloatArray | None:
    if header[f"{form}_code"] == 0:
        return None
    try:
        with np.errstate(all="ignore"):
            matrix = np.array(getattr(header, f"get_{form}")(), dtype=float)
    except (nibabel.spatialimages.HeaderDataError, ValueError):
        return None
    return matrix if spans_space(matrix) else None


def _disagree(sform: FloatArray, qform: FloatArray, header: Any) -> bool:
    if np.linalg.det(sform) * np.linalg.det(qform) < 0:
        return True
    # Short of a mirror image, forms with different codes name different spaces and may differ.
    voxel_from_box = np.diag([*header["dim"][1:4], 1.0])
    apart = box_corners(sform @ voxel_from_box) - box_corners(qform @ voxel_from_box)
    voxel = np.linalg.norm(sform[:3, :3], axis=0).max()
    return bool(header["sform_code"] == header["qform_code"] and np.abs(apart).max() > voxel)


def _frame_s(header: Any) -> float | None:
    step = float(header["pixdim"][4]) * _SECONDS_PER_UNIT.get(int(header["xyzt_units"]) & 56, 0.0)
    return positive(f"{step:.7g}")  # the digits that single precision holds
