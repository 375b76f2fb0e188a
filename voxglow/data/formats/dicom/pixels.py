"""Decodes one DICOM file's pixels.

The JPEG family goes to imagecodecs, since pydicom's usual plug-in for it is under the GPL.
"""

import struct
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import uid
from pydicom.encaps import generate_frames

from voxglow.data.formats.checks import checked_bytes, damaged, guarded
from voxglow.data.formats.dicom.dataset import open_dataset, open_header
from voxglow.data.formats.dicom.vendors import tiles_a_side
from voxglow.data.formats.raw import read_array
from voxglow.data.volume import Array
from voxglow.errors import VoxglowError

_PLAIN = (uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian)
_BEST_RLE_RATIO = 64
_START_OF_FRAME = (0xC0, 0xC1, 0xC2, 0xC3, 0xF7)
_DECODERS = {
    **dict.fromkeys(uid.JPEGTransferSyntaxes, "jpeg8_decode"),
    **dict.fromkeys(uid.JPEGLSTransferSyntaxes, "jpegls_decode"),
    **dict.fromkeys(uid.JPEG2000TransferSyntaxes, "jpeg2k_decode"),
}


def pixel_reader(dataset: Any, tiles: int | None, path: Path) -> Callable[[], Array]:
    """For later, without holding on to `dataset`. Plain pixels need no second parse."""
    is_plain = dataset.file_meta.TransferSyntaxUID in _PLAIN and "PixelData" in dataset
    if not is_plain or dataset.BitsAllocated not in (8, 16, 32):
        return partial(_decode, path, tiles)
    element, shape, dtype = (
        dataset.get_item("PixelData", keep_deferred=True),
        _shape(dataset),
        _dtype(dataset),
    )
    if element.length < checked_bytes(path, shape, dtype):
        raise damaged(path)
    return partial(_read_plain, path, tiles, shape, dtype, element.value_tell, dataset.BitsStored)


def _shape(dataset: Any) -> tuple[int, int, int]:
    return int(dataset.get("NumberOfFrames") or 1), dataset.Rows, dataset.Columns


def _dtype(dataset: Any) -> np.dtype[Any]:
    kind = "i" if dataset.get("PixelRepresentation") else "u"
    return np.dtype(f"<{kind}{max(dataset.BitsAllocated // 8, 1)}")


def _read_plain(
    path: Path,
    tiles: int | None,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    offset: int,
    bits: int,
) -> Array:
    with guarded(path, "DICOM"):
        return _tiles(_trimmed(read_array(path, shape[::-1], dtype, offset, "raw").T, bits), tiles)


def _trimmed(stored: Array, bits: int) -> Array:
    """Bits above those stored may hold anything. Shifting them out and back extends the sign."""
    spare = 8 * stored.itemsize - bits
    if not 0 <= spare < 8 * stored.itemsize:
        raise ValueError("the bits do not fit")
    stored <<= spare
    stored >>= spare
    return stored


def _decode(path: Path, tiles: int | None) -> Array:
    with guarded(path, "DICOM"):
        dataset = open_header(path)
        if dataset.file_meta.TransferSyntaxUID not in _DECODERS:
            dataset = open_dataset(path)
        shape = _shape(dataset)
        size = checked_bytes(path, shape, _dtype(dataset))
        syntax = dataset.file_meta.TransferSyntaxUID
        if syntax in _DECODERS:
            stored = _decode_jpeg(dataset, shape, _DECODERS[syntax], path)
        elif syntax == uid.RLELossless and size > _BEST_RLE_RATIO * len(dataset.PixelData):
            raise damaged(path)
        elif syntax == uid.RLELossless or syntax in uid.UncompressedTransferSyntaxes:
            dataset.pixel_array_options(allow_excess_frames=False)
            stored = dataset.pixel_array.reshape(shape)
        else:
            raise VoxglowError(
                f"{path} is compressed in a way that Voxglow does not read. Export it uncompressed."
            )
        return _tiles(stored, tiles)


def _tiles(stored: Array, tiles: int | None) -> Array:
    if tiles is None:
        return stored
    mosaic, side = stored[0], tiles_a_side(tiles)
    rows, columns = (length // side for length in mosaic.shape)
    grid = mosaic[: side * rows, : side * columns].reshape(side, rows, side, columns)
    return grid.swapaxes(1, 2).reshape(-1, rows, columns)[:tiles]


def _decode_jpeg(dataset: Any, shape: tuple[int, int, int], decoder: str, path: Path) -> Array:
    import imagecodecs

    stored = np.empty(shape, _dtype(dataset))
    streams = generate_frames(dataset.PixelData, number_of_frames=shape[0])
    for plane, stream in zip(stored, streams, strict=True):
        # A decoder takes the memory that the stream asks for, and makes up what is cut off.
        if _coded_size(stream) != shape[1:] or b"\xff\xd9" not in stream[-16:]:
            raise damaged(path)
        plane[:] = getattr(imagecodecs, decoder)(stream).astype(stored.dtype)
    return _trimmed(stored, dataset.BitsStored)


def _coded_size(stream: bytes) -> tuple[int, ...]:
    """Rows and columns, by the compressed stream's own header."""
    if not stream.startswith(b"\xff\xd8"):
        at = stream.index(b"\xff\x4f\xff\x51")  # JPEG 2000's size segment
        right, bottom, left, top = struct.unpack_from(">4I", stream, at + 8)
        return bottom - top, right - left
    at = 2
    while (marker := stream[at + 1]) not in _START_OF_FRAME:
        at += 1 if marker == 0xFF else 2 + int.from_bytes(stream[at + 2 : at + 4])
    return struct.unpack_from(">2H", stream, at + 5)
