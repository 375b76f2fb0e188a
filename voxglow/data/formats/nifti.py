"""NIfTI-1 and NIfTI-2 files, plain or gzipped, single or as a header and image pair."""

import math
from io import BytesIO
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from voxglow.data.formats.checks import damaged, guarded, positive, spans_space, too_many_axes
from voxglow.data.formats.nifti_codes import stated_meaning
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
from voxglow.data.volume import Array, FloatArray, Volume, box_corners
from voxglow.errors import VoxglowError, warn

_MM_PER_UNIT = {1: 1000.0, 3: 0.001}  # metres, micrometres
_SECONDS_PER_UNIT = {0: 1.0, 8: 1.0, 16: 1e-3, 24: 1e-6}  # unset, s, ms, us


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
    modality, colors = stated_meaning(header)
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
        raise too_many_axes(path)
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
