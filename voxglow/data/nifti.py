"""NIfTI-1 and NIfTI-2 files, plain or gzipped, single or as a header and image pair."""

import gzip
import logging
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase, BytesIO
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from voxglow.data.files import read_start, writing
from voxglow.data.volume import Array, FloatArray, Volume, box_corners
from voxglow.errors import VoxglowError, warn

MAX_BYTES = 16 * 2**30
_MAX_GZIP_RATIO = 1032  # the most that deflate can shrink anything
_CHUNK_BYTES = 2**24
_GZIP_MAGIC = b"\x1f\x8b"
_MM_PER_UNIT = {1: 1000.0, 3: 0.001}  # metres, micrometres
_SECONDS_PER_UNIT = {0: 1.0, 8: 1.0, 16: 1e-3, 24: 1e-6}  # unset, s, ms, us
_QUIET = logging.Logger("nifti-header", logging.CRITICAL)


def read_nifti(path: Path) -> Volume:
    """Read a whole file. What it is comes from its content, and not from its name."""
    header_path, image_path = _header_and_image(path)
    header = _read_header(header_path)
    world_from_voxel = _world_from_voxel(header, path)
    voxels = _scaled(_read_voxels(header, image_path), header)
    return Volume(voxels, world_from_voxel, _frame_s(header) if voxels.ndim == 4 else None)


def write_nifti(path: Path, volume: Volume) -> None:
    with writing(path) as partial:
        header = nifti_header(volume)
        nibabel.Nifti1Image(volume.voxels, volume.world_from_voxel, header).to_filename(partial)


def nifti_header(volume: Volume) -> Any:
    """A new header for `volume`. No text from a source file, which may name a person, is in it."""
    header = nibabel.Nifti1Header()
    header.set_data_shape(volume.voxels.shape)
    header.set_data_dtype(volume.voxels.dtype)
    header.set_qform(volume.world_from_voxel, code="scanner")
    header.set_sform(volume.world_from_voxel, code="scanner")
    header.set_xyzt_units("mm", "sec")
    header["pixdim"][4] = volume.frame_s or 0
    return header


def _header_and_image(path: Path) -> tuple[Path, Path]:
    stem = path.name[:-3] if path.suffix.lower() == ".gz" else path.name
    ending = stem[-4:]
    if ending.lower() not in (".hdr", ".img"):
        return path, path
    header, image = (
        path.with_name(stem[:-4] + (e.upper() if ending.isupper() else e) + path.name[len(stem) :])
        for e in (".hdr", ".img")
    )
    return header, image


@contextmanager
def _opened(path: Path) -> Iterator[BufferedIOBase]:
    zipped = read_start(path, 2) == _GZIP_MAGIC
    try:
        with gzip.open(path) if zipped else path.open("rb") as file:
            yield file
    except (EOFError, OSError, zlib.error):
        raise _damaged(path) from None


def _damaged(path: Path) -> VoxglowError:
    return VoxglowError(
        f"{path} is truncated or damaged: it does not hold what its header describes. "
        "Copy or export it again."
    )


def _read_header(path: Path) -> Any:
    with _opened(path) as file:
        start = file.read(540)
    for kind in (nibabel.Nifti1Header, nibabel.Nifti2Header):
        if kind.may_contain_header(start):
            try:
                header = kind.from_fileobj(BytesIO(start[: kind.sizeof_hdr]), check=False)
                header.check_fix(logger=_QUIET)
            except (nibabel.spatialimages.HeaderDataError, ValueError, OverflowError) as error:
                raise VoxglowError(
                    f"{path} has a damaged header ({error}). Export it again."
                ) from None
            return header
    raise VoxglowError(
        f"{path} is not a NIfTI file. Convert it to .nii or .nii.gz, for example with dcm2niix."
    )


def _shape(header: Any, path: Path) -> tuple[int, ...]:
    count, *sizes = (int(n) for n in header["dim"])
    if not 1 <= count <= 7 or min(sizes[:count]) < 1:
        raise VoxglowError(f"{path} has a damaged header (no valid size). Export it again.")
    sizes = sizes[:count] + [1] * (3 - count)
    further = [n for n in sizes[3:] if n > 1]
    if len(further) > 1:
        raise VoxglowError(
            f"{path} has {3 + len(further)} dimensions, and Voxglow reads 3 or 4. "
            "Save each component as a file of its own."
        )
    return (*sizes[:3], *further)


def _read_voxels(header: Any, path: Path) -> Array:
    shape, dtype = _shape(header, path), header.get_data_dtype()
    if dtype.kind not in "iuf":
        raise VoxglowError(
            f"{path} holds colour or complex voxels. Save one real number a voxel instead."
        )
    size, offset = math.prod(shape) * dtype.itemsize, float(header["vox_offset"])
    if header["magic"].item().startswith(b"n+"):
        offset = max(offset, header.single_vox_offset)
    ratio = _MAX_GZIP_RATIO if read_start(path, 2) == _GZIP_MAGIC else 1
    if not 0 <= offset <= path.stat().st_size * ratio - size:
        raise _damaged(path)
    if size > MAX_BYTES:
        raise VoxglowError(
            f"{path} holds {size / 2**30:.0f} GiB of voxels, past the limit of "
            f"{MAX_BYTES // 2**30} GiB. Crop or downsample it."
        )
    raw = np.empty(size, np.uint8)
    with _opened(path) as file:
        file.seek(int(offset))
        for start in range(0, size, _CHUNK_BYTES):
            chunk = raw[start : start + _CHUNK_BYTES]
            if file.readinto(chunk.data) != chunk.size:
                raise _damaged(path)
        file.read(1)  # gzip compares its checksum only at the end of the stream
    return raw.view(dtype).reshape(shape, order="F").astype(dtype.newbyteorder("="), copy=False)


def _scaled(voxels: Array, header: Any) -> Array:
    slope, intercept = float(header["scl_slope"]), float(header["scl_inter"])
    intercept = intercept if math.isfinite(intercept) else 0.0
    # By the standard, a slope of zero means no scaling. Many writers use NaN for the same.
    if slope == 0 or not math.isfinite(slope) or (slope, intercept) == (1, 0):
        return voxels
    scaled = voxels.astype(np.result_type(voxels.dtype, np.float32))
    with np.errstate(over="ignore", invalid="ignore"):
        scaled *= slope
        scaled += intercept
    return scaled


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
    usable = np.isfinite(matrix).all() and np.linalg.cond(matrix[:3, :3]) < 1e6
    return matrix if usable else None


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
    return round(step, 6) if math.isfinite(step) and step > 0 else None
