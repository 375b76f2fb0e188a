"""MRC and CCP4 maps and tomograms."""

from pathlib import Path
from typing import Any

import numpy as np
from mrcfile.dtypes import HEADER_DTYPE
from mrcfile.utils import dtype_from_mode

from voxglow.data.formats.checks import damaged, positive
from voxglow.data.formats.raw import check_room, packing_of, read_array, unpacked_start
from voxglow.data.pyramid.grids import RawGrid, Stored, blank, trimmed
from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import VoxglowError, warn

_MM_PER_ANGSTROM = 1e-7
_REAL_MODES = (0, 1, 2, 6, 12)
_OTHER_MODES = (3, 4, 16, 101)
_VOLUME_STACK_GROUPS = range(401, 631)
_IMOD_STAMP = 1146047817
_IMOD_SIGNED_BYTES, _IMOD_STANDARD_ORIGIN = 1, 4


def read(path: Path) -> Volume:
    grid, world_from_voxel = _locate(path)
    voxels = read_array(path, grid.shape, grid.dtype, grid.offset)
    return Volume(trimmed(voxels), world_from_voxel, modality="em")


def stored(path: Path) -> Stored:
    grid, world_from_voxel = _locate(path)
    check_room(path, grid.shape, grid.dtype, grid.offset, grid.packing)
    voxels = trimmed(blank(grid.shape, grid.dtype.newbyteorder("=")))
    return Stored(Volume(voxels, world_from_voxel, modality="em"), grid)


def _locate(path: Path) -> tuple[RawGrid, FloatArray]:
    start = unpacked_start(path, HEADER_DTYPE.itemsize)
    header, order = _header(start, path)
    stamp, flags = np.frombuffer(start, order + "i4", 2, offset=152)
    imod_flags = int(flags) if stamp == _IMOD_STAMP else _IMOD_SIGNED_BYTES | _IMOD_STANDARD_ORIGIN

    dtype = dtype_from_mode(header["mode"]).newbyteorder(order)
    if header["mode"] == 0 and not imod_flags & _IMOD_SIGNED_BYTES:
        dtype = np.dtype(np.uint8)
    shape = _ints(header, "nx", "ny", "nz")
    depth = int(header["mz"])
    if header["ispg"] in _VOLUME_STACK_GROUPS and 0 < depth < shape[2] and shape[2] % depth == 0:
        shape[2:] = depth, shape[2] // depth
    if header["nsymbt"] < 0 or min(shape) < 1:
        raise damaged(path)
    offset = len(start) + int(header["nsymbt"])
    grid = RawGrid(path.resolve(), (*shape, 1, 1)[:5], dtype, offset, packing_of(path))

    world_from_voxel = np.eye(4)
    world_from_voxel[:3, :3] = _cell_steps(header, path)[:, _cell_axes(header, path)]
    origin = np.array(header["origin"].tolist())
    if origin.any() and np.isfinite(origin).all():
        world_from_voxel[:3, 3] = origin if imod_flags & _IMOD_STANDARD_ORIGIN else -origin
    else:
        first = _ints(header, "nxstart", "nystart", "nzstart")
        world_from_voxel[:3, 3] = world_from_voxel[:3, :3] @ first
    world_from_voxel[:3] *= _MM_PER_ANGSTROM
    return grid, world_from_voxel


def _ints(header: Any, *names: str) -> list[int]:
    return [int(header[name]) for name in names]


def _header(start: bytes, path: Path) -> tuple[Any, str]:
    """The header, in the byte order in which it makes sense: old machine stamps are often wrong."""
    for order in "<>":
        header = np.frombuffer(start, HEADER_DTYPE.newbyteorder(order))[0]
        if all(0 <= axis <= 3 for axis in _ints(header, "mapc", "mapr", "maps")):
            if header["mode"] in _REAL_MODES:
                return header, order
            if header["mode"] in _OTHER_MODES:
                raise VoxglowError(
                    f"{path} holds a Fourier transform, colours or 4-bit values. "
                    "Save it as a real-space map of floats (mode 2)."
                )
    raise damaged(path, "it has no valid MRC header")


def _cell_axes(header: Any, path: Path) -> list[int]:
    """The cell axis along which columns, rows and sections run."""
    axes = [axis - 1 for axis in _ints(header, "mapc", "mapr", "maps")]
    if sorted(axes) == [0, 1, 2]:
        return axes
    warn(f"{path} gives no valid axis order. Columns, rows and sections are taken as X, Y and Z.")
    return [0, 1, 2]


def _cell_steps(header: Any, path: Path) -> FloatArray:
    """As columns, one step along each cell axis in angstroms: a along x, and b in the xy plane."""
    sizes = np.array(header["cella"].tolist()) / _ints(header, "mx", "my", "mz")
    if not all(positive(size) for size in sizes):
        edge = positive(sizes[0]) or 1.0
        warn(f"{path} gives no full voxel size. Voxels are taken as cubes of {edge:g} angstrom.")
        sizes = np.full(3, edge)
    degrees = np.array(header["cellb"].tolist())
    if not degrees.all() or (degrees == 90).all():
        return np.diag(sizes)
    alpha, beta, gamma = np.cos(np.radians(degrees))
    cosines = np.array([[1, gamma, beta], [gamma, 1, alpha], [beta, alpha, 1]])
    return np.linalg.cholesky(cosines).T * sizes
