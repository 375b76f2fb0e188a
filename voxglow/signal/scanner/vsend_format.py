"""A volume as MURFI's protocol sends it: a header of 616 bytes, and then the voxels."""

import math
import struct
import time
from typing import NamedTuple

import numpy as np

from voxglow.data.formats.checks import spans_space
from voxglow.data.volume import Array, FloatArray, Volume
from voxglow.signal.scanner.arrivals import Arrival, Stream
from voxglow.signal.sources import MAX_VOXELS, fits_limits

HEADER = struct.Struct("<4s4xi64s64s16s256s16s??2x4d3i16f4i?59x")
_MAGIC = (b"ERTI", b"SIMU")
_SIZES_BYTES = 8  # some senders put the sizes of header and voxels first
_TYPES = {
    **{
        f"{sign}int{bits}": f"{sign or 'i'}{bits // 8}"
        for sign in ("", "u")
        for bits in (8, 16, 32)
    },
    "": "i2",
    "short": "i2",
    "float": "f4",
    "float32": "f4",
    "double": "f8",
    "float64": "f8",
}


class _Header(NamedTuple):
    stream: Stream
    number: int
    total: int | None
    dtype: np.dtype[np.generic]
    shape: tuple[int, int, int]
    tiles_a_side: int | None
    world_from_voxel: FloatArray
    tr_s: float | None

    @property
    def voxel_bytes(self) -> int:
        slices = self.tiles_a_side**2 if self.tiles_a_side else self.shape[2]
        return self.shape[0] * self.shape[1] * slices * self.dtype.itemsize


def next_volume(data: bytearray) -> Arrival | None:
    """Takes it off the start of `data`, if it is all there. Raises ValueError with the cause."""
    start = 0 if data[:4] in _MAGIC else _SIZES_BYTES
    if len(data) >= start + 4 and data[start : start + 4] not in _MAGIC:
        raise ValueError("A sender does not speak MURFI's protocol.")
    if len(data) < start + HEADER.size:
        return None
    header = _parse(bytes(data[start : start + HEADER.size]))
    end = start + HEADER.size + header.voxel_bytes
    if len(data) < end:
        return None
    voxels = np.frombuffer(data[start + HEADER.size : end], header.dtype)
    del data[:end]
    if header.dtype.str[0] == ">":
        # In MURFI's own header the flag starts out unset, whatever the machine.
        voxels = min(voxels, voxels.view(header.dtype.newbyteorder("<")), key=_roughness)
    columns, rows, slices = header.shape
    if side := header.tiles_a_side:
        voxels = voxels.reshape(side, rows, side, columns).swapaxes(1, 2)
    voxels = voxels.reshape(-1, rows, columns)[:slices].T.astype(voxels.dtype.newbyteorder("="))
    volume, now_s = Volume(voxels, header.world_from_voxel, header.tr_s, "mr"), time.time()
    return Arrival(header.stream, now_s, now_s, volume, header.number, header.total)


def _roughness(values: Array) -> float:
    """Swapping its bytes turns an image into noise."""
    whole = values.view(values.dtype.str.replace("f", "i")).astype(float)
    return float(np.abs(np.diff(whole)).sum())


def _parse(raw: bytes) -> _Header:
    _, _, series, _, _, _, type_name, is_little, is_mosaic, *rest = HEADER.unpack(raw)
    read_mm, phase_mm, slice_mm, gap_mm, columns, rows, slices, *rest = rest
    *matrix, tr_ms, _, number, total, is_corrected = rest
    shape = columns, rows, slices
    if not fits_limits(shape):
        raise ValueError(f"A volume is empty, or past the limit of {MAX_VOXELS:,} voxels.")
    code = _TYPES.get(type_name.split(b"\0")[0].decode("latin-1").lower().removesuffix("_t"))
    if code is None:
        raise ValueError("A volume has a data type that Voxglow does not know.")
    world_from_voxel = np.vstack([np.reshape(matrix, (4, 4))[:3], [0, 0, 0, 1]])
    if not spans_space(world_from_voxel):
        world_from_voxel = np.diag([read_mm, phase_mm, slice_mm + gap_mm, 1.0])
    if not spans_space(world_from_voxel):
        raise ValueError("A volume has neither a position nor a voxel size.")
    return _Header(
        Stream(series.split(b"\0")[0], shape, is_corrected),
        number,
        total if total > 0 else None,
        np.dtype(("<" if is_little else ">") + code),
        shape,
        math.isqrt(slices - 1) + 1 if is_mosaic else None,
        world_from_voxel,
        tr_ms / 1000 if tr_ms > 0 else None,
    )
