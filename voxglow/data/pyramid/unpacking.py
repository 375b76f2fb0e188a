"""Opens a Zarr array so that no chunk is read or unpacked past the size that it should have.

Zarr's own codecs unpack whatever a chunk claims, and only then compare sizes.
"""

import asyncio
import bz2
import lzma
import math
import stat
import struct
import zlib
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import zarr
from numcodecs.abc import Codec
from zarr.abc.codec import BytesBytesCodec
from zarr.abc.store import ByteRequest, RangeByteRequest, SuffixByteRequest
from zarr.core.buffer import Buffer
from zarr.registry import register_codec
from zarr.storage import LocalStore, StorePath

from voxglow.data.files import MAX_TEXT_BYTES
from voxglow.errors import VoxglowError

_PACKERS = ("blosc", "bz2", "gzip", "lz4", "lzma", "zlib", "zstd")
_CHECKSUMS = ("adler32", "crc32", "crc32c", "fletcher32", "jenkins_lookup3")
_FILTERS = ("astype", "bitround", "delta", "fixedscaleoffset", "quantize", "shuffle")
_LAYOUTS = ("bytes", "sharding_indexed", "transpose")
_MAX_CODECS = 6
_MAX_LZMA_BYTES = 2**27  # its highest preset takes 65 MiB
_BOUNDED = "voxglow.bounded"  # in memory only


def open_array(folder: Path) -> Any:
    """For reading only."""
    store = _BoundedStore(folder.resolve(), read_only=True)
    array: Any = zarr.open_array(store, mode="r")
    # A filter may store values in a wider type. Twice the size leaves room for what packs badly.
    value_bytes = 2 * (8 if array.filters else array.dtype.itemsize)
    chunk_bytes = math.prod(array.chunks) * value_bytes + 2**12
    store.most_bytes = chunk_bytes * (
        math.prod(array.shards or array.chunks) // max(math.prod(array.chunks), 1)
    )
    tree = array.metadata.to_dict()
    if tree["zarr_format"] == 3:
        tree["codecs"] = _bounded(tree["codecs"], chunk_bytes, folder)
    else:
        codecs = [*(tree["filters"] or ()), *filter(None, [tree["compressor"]])]
        _check([(each["id"], each) for each in codecs], folder)
        tree["compressor"] = None  # it is only the last of the filters
        tree["filters"] = [
            _Bounded2(each["id"], each, chunk_bytes) if each["id"] in _PACKERS else each
            for each in codecs
        ] or None
    return zarr.Array.from_dict(StorePath(store), tree)


def _bounded(codecs: list[Any], most_bytes: int, folder: Path) -> list[Any]:
    """Zarr 3's list of codecs, with each packer replaced."""
    named = [(it["name"].removeprefix("numcodecs."), it.get("configuration", {})) for it in codecs]
    _check(named, folder)
    result = []
    for codec, (name, settings) in zip(codecs, named, strict=True):
        if name in _PACKERS:
            kept = settings if name == "lzma" else {}
            codec = _Bounded3(name, kept, most_bytes).to_dict()
        elif name == "sharding_indexed":
            inner = _bounded(settings["codecs"], most_bytes, folder)
            codec = codec | {"configuration": settings | {"codecs": inner}}
        result.append(codec)
    return result


def _check(codecs: list[tuple[str, dict[str, Any]]], folder: Path) -> None:
    known = (*_PACKERS, *_CHECKSUMS, *_FILTERS, *_LAYOUTS)
    types = [it[key] for _, it in codecs for key in it if key.endswith(("dtype", "astype"))]
    if (
        len(codecs) > _MAX_CODECS
        or any(name not in known for name, _ in codecs)
        or any(np.dtype(each).itemsize > 8 for each in types if each)
    ):
        raise VoxglowError(
            f"{folder} cannot be read: its codecs are not those of images, or past the limit of "
            f"{_MAX_CODECS}. Save it again with Zstandard or Blosc."
        )


def _unpacked(packer: str, settings: dict[str, Any], packed: Any, most_bytes: int) -> Any:
    if packer in ("bz2", "gzip", "lzma", "zlib"):
        stream = _stream(packer, settings)
        values = stream.decompress(packed, most_bytes)
        if not stream.eof:
            raise ValueError("a chunk is too long or too short")
        return values
    room = np.empty(most_bytes, np.uint8)  # what is not written to takes no memory
    if packer == "zstd":
        return imagecodecs.zstd_decode(packed, out=room)
    if packer == "lz4":
        return imagecodecs.lz4_decode(packed, header=True, out=room)
    # Blosc believes the length in its header, and would read past the end of a truncated chunk.
    if struct.unpack_from("<I", packed, 12)[0] > len(packed):
        raise ValueError("a chunk is too short")
    return imagecodecs.blosc_decode(packed, out=room)


def _stream(packer: str, settings: dict[str, Any]) -> Any:
    if packer == "bz2":
        return bz2.BZ2Decompressor()
    if packer != "lzma":
        return zlib.decompressobj(zlib.MAX_WBITS | 32)  # with either header
    if settings.get("format") == lzma.FORMAT_RAW:  # the others name their own filters
        return lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=settings["filters"])
    return lzma.LZMADecompressor(memlimit=_MAX_LZMA_BYTES)


@dataclass
class _Bounded2(Codec):  # type: ignore[misc]
    packer: str
    settings: dict[str, Any]
    most_bytes: int

    codec_id = _BOUNDED

    def decode(self, buf: Any, out: None = None) -> Any:
        packed = np.frombuffer(buf, np.uint8)
        values = _unpacked(self.packer, self.settings, packed, self.most_bytes)
        return np.frombuffer(values, np.uint8)

    def encode(self, buf: Any) -> Any:
        raise NotImplementedError("the array is for reading only")


@dataclass(frozen=True)
class _Bounded3(BytesBytesCodec):
    packer: str
    settings: dict[str, Any]
    most_bytes: int

    is_fixed_size = False

    def to_dict(self) -> dict[str, Any]:
        return {"name": _BOUNDED, "configuration": asdict(self)}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "_Bounded3":
        return cls(**data["configuration"])

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: Any) -> Buffer:
        codec = _Bounded2(self.packer, self.settings, self.most_bytes)
        values = await asyncio.to_thread(codec.decode, chunk_data.as_numpy_array())
        return chunk_spec.prototype.buffer.from_array_like(values)

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        raise NotImplementedError("it depends on the values")


register_codec(_BOUNDED, _Bounded3)


class _BoundedStore(LocalStore):
    most_bytes = MAX_TEXT_BYTES  # in one read: this for the metadata, and then a chunk's

    async def get(
        self, key: str, prototype: Any = None, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        with suppress(FileNotFoundError, NotADirectoryError):  # an empty chunk has no file
            file = (self.root / key).stat()
            size = file.st_size
            if isinstance(byte_range, RangeByteRequest):
                size = byte_range.end - byte_range.start if byte_range.end <= size else -1
            elif isinstance(byte_range, SuffixByteRequest):
                size = min(size, byte_range.suffix)
            if not (stat.S_ISREG(file.st_mode) and 0 <= size <= self.most_bytes):
                raise ValueError("a chunk is no file of its size")
        return await super().get(key, prototype, byte_range)
