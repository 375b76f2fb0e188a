"""Analyze 7.5, with the origin, scaling and .mat file that SPM adds."""

import struct
import zlib
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.spm2analyze import Spm2AnalyzeHeader

from voxglow.data.files import read_start
from voxglow.data.formats.checks import damaged, guarded, positive
from voxglow.data.formats.nifti import read_voxels
from voxglow.data.formats.raw import companion, find_companion, magnitude, scaled, unpacked_start
from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import warn

_MAX_MAT_BYTES = 2**20
_MAT_HEADER_BYTES, _MAT_PACKED = 128, 15


def read(path: Path) -> Volume:
    header = _read_header(path)
    voxels = read_voxels(header, companion(path, ".img"))
    is_rgb = bool(header.get_data_dtype().names)
    slope, intercept = header.get_slope_inter()
    if slope is not None and np.isfinite([slope, intercept]).all() and not is_rgb:
        voxels = scaled(voxels, slope, intercept)
    return Volume(
        magnitude(voxels, path),
        _world_from_voxel(header, path),
        positive(f"{header['pixdim'][4]:.7g}"),
        "rgb" if is_rgb else None,
    )


def stated_frame_s(path: Path) -> float | None:
    """The time step, even of a single volume. A bare 1 is only a writer's default."""
    with guarded(path, "Analyze"):
        step = positive(f"{_read_header(path)['pixdim'][4]:.7g}")
    return None if step == 1 else step


def _read_header(path: Path) -> Any:
    return Spm2AnalyzeHeader.from_fileobj(BytesIO(unpacked_start(path, 348)))


def _world_from_voxel(header: Any, path: Path) -> FloatArray:
    matrices = {}
    if file := find_companion(path, ".mat"):
        from scipy.io import loadmat

        with guarded(file, "SPM's matrix for the Analyze image beside it"):
            saved = loadmat(_small_mat(file), variable_names=("mat", "M"))
            matrices = {k: np.atleast_3d(saved[k])[:, :, 0] for k in ("mat", "M") if k in saved}
    one_based_from_voxel = np.eye(4)
    one_based_from_voxel[:3, 3] = 1
    if "mat" in matrices:  # unlike the older M, it includes the flip
        return matrices["mat"] @ one_based_from_voxel
    warn(
        f"{path} is Analyze, which does not store left and right. As in SPM, its first axis is "
        "taken to run to the left, so the two may be swapped."
    )
    if "M" in matrices:
        return np.diag([-1, 1, 1, 1]) @ matrices["M"] @ one_based_from_voxel
    return header.get_origin_affine()


def _small_mat(file: Path) -> BytesIO:
    """SciPy would unpack a variable of any size."""
    raw, at = read_start(file, _MAX_MAT_BYTES), _MAT_HEADER_BYTES
    order = {b"IM": "<", b"MI": ">"}.get(raw[at - 2 : at])  # MATLAB 4 has none, and packs nothing
    while order and at + 8 <= len(raw):
        kind, size = struct.unpack_from(order + "2I", raw, at)
        content, at = raw[at + 8 : at + 8 + size], at + 8 + size
        unpacked = kind == _MAT_PACKED and zlib.decompressobj().decompress(content, _MAX_MAT_BYTES)
        if unpacked and len(unpacked) == _MAX_MAT_BYTES:
            raise damaged(file, "it is far larger than a 4x4 matrix for each volume")
    return BytesIO(raw)
