"""Voxels stored one after another, plain or compressed, in a header's file or beside it."""

import bz2
import gzip
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np

from voxglow.data.files import read_start
from voxglow.data.formats.checks import checked_bytes, damaged
from voxglow.data.volume import Array
from voxglow.errors import VoxglowError, warn

Packing: TypeAlias = Literal["raw", "gzip", "bzip2"]

BEST_RATIO = {"raw": 1, "gzip": 1032, "bzip2": 2**26}  # the most that each can shrink anything
_CHUNK_BYTES = 2**24
_SMALL_BYTES = 2**28  # unpacked in a moment, however well it was packed


def packing_of(path: Path) -> Packing:
    start = read_start(path, 10)
    if start.startswith(b"\x1f\x8b\x08"):
        return "gzip"
    return "bzip2" if start.startswith(b"BZh") and start.endswith(b"1AY&SY") else "raw"


@contextmanager
def opened(path: Path, packing: Packing | None = None, start: int = 0) -> Iterator[BufferedIOBase]:
    """The unpacked content of a file, from byte `start` of the file as it is stored."""
    packing = packing or packing_of(path)
    try:
        with ExitStack() as stack:
            file: BufferedIOBase = stack.enter_context(path.open("rb"))
            file.seek(start)
            if packing == "gzip":
                file = stack.enter_context(gzip.GzipFile(fileobj=file))
            elif packing == "bzip2":
                file = stack.enter_context(bz2.BZ2File(file))
            yield file
    except (EOFError, OSError, zlib.error):
        raise damaged(path) from None


def unpacked_start(path: Path, size: int) -> bytes:
    with opened(path) as file:
        return file.read(size)


def read_array(
    path: Path,
    shape: Sequence[int],
    dtype: np.dtype[Any],
    offset: float = 0,
    packing: Packing | None = None,
    start: int = 0,
) -> Array:
    """An array whose first axis runs fastest, from `offset` bytes into the content of `opened`."""
    packing = packing or packing_of(path)
    check_room(path, shape, dtype, offset, packing, start)
    size = checked_bytes(path, shape, dtype)
    with opened(path, packing, start) as file:
        file.seek(int(offset), 1)
        try:
            # Pages that are never written cost nothing, so memory grows only with the content.
            raw = np.empty(size, np.uint8)
        except MemoryError:  # more memory is no remedy if the voxels are not there
            file.seek(size - 1, 1)
            if not file.read(1):
                raise damaged(path) from None
            raise
        for at in range(0, raw.size, _CHUNK_BYTES):
            chunk = raw[at : at + _CHUNK_BYTES]
            if file.readinto(chunk.data) != chunk.size:
                raise damaged(path)
        file.read(1)  # a checksum is compared only at the end of the stream
    voxels = raw.view(dtype).reshape(shape, order="F")
    return voxels if dtype.isnative else voxels.byteswap(True).view(dtype.newbyteorder("="))


def check_room(
    path: Path,
    shape: Sequence[int],
    dtype: np.dtype[Any],
    offset: float,
    packing: Packing,
    start: int = 0,
) -> None:
    """Refuse a file that is too short for the array that its header describes."""
    held, end = path.stat().st_size - start, offset + math.prod(map(int, shape)) * dtype.itemsize
    if not 0 <= offset <= end <= held * BEST_RATIO[packing]:
        raise damaged(path)
    if end > max(_SMALL_BYTES, held * BEST_RATIO["gzip"]):
        raise VoxglowError(
            f"{path} would unpack to over {_SMALL_BYTES >> 20} MiB and {BEST_RATIO['gzip']} times "
            "its size, which is past the limit. If it is sound, unpack it first."
        )


def scaled(voxels: Array, slope: Array | float, intercept: Array | float = 0.0) -> Array:
    """`slope * voxels + intercept` in floats that hold the stored type, or else `voxels` itself."""
    if np.all(slope == 1) and np.all(intercept == 0):
        return voxels
    values = voxels.astype(np.result_type(voxels.dtype, np.float32))
    with np.errstate(over="ignore", invalid="ignore"):
        values *= slope
        values += intercept
    return values


def magnitude(voxels: Array, path: Path) -> Array:
    if voxels.dtype.kind != "c":
        return voxels
    warn(f"{path} holds complex numbers. Their magnitude is used.")
    return np.abs(voxels)


def plain_name(path: Path) -> Path:
    """The path without the ending that says how it is compressed."""
    return path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2") else path


def find_companion(path: Path, ending: str) -> Path | None:
    """The file with the same stem and this ending, in any letter case, compressed or not."""
    if plain_name(path).suffix.lower() == ending:
        return path
    stem = plain_name(path).stem
    spellings = (ending, ending.upper(), ending.title())
    for packed in (path.name[len(plain_name(path).name) :], "", ".gz", ".GZ", ".bz2"):
        for spelling in spellings:
            if (found := path.with_name(stem + spelling + packed)).is_file():
                return found
    return None


def companion(path: Path, ending: str) -> Path:
    if found := find_companion(path, ending):
        return found
    raise VoxglowError(
        f"{path} is one of a pair, and {plain_name(path).stem}{ending} is not beside it. "
        "Copy both files into one folder."
    )
