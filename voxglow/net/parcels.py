"""A volume as a list of small pieces: a label with its grid and hash, then compressed voxels.

Nothing else of a file's header is in a `Volume`, so nothing else can travel.
"""

import hashlib
import math
from dataclasses import replace
from typing import Annotated, Literal

import imagecodecs
import numpy as np
from msgspec import Meta, msgpack

from voxglow.data.volume import Array, Modality, Volume
from voxglow.net.line import Malformed, decode, printable
from voxglow.scene.fields import Matrix, Positive, Record

MAX_VOLUME_BYTES = 2**30
PIECE_BYTES = 2**17  # before compression
_MAX_UNIT = 24


class _Label(Record, frozen=True):
    shape: Annotated[tuple[Annotated[int, Meta(ge=1)], ...], Meta(min_length=3, max_length=5)]
    kind: Literal["b1", "u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]
    order: Literal["C", "F"]
    world_from_voxel: Matrix
    frame_s: Positive | None
    modality: Modality | None
    channel_colors: tuple[Annotated[str, Meta(pattern=r"\A#[0-9a-fA-F]{6}\Z")], ...]
    value_unit: Annotated[str, Meta(max_length=_MAX_UNIT)]
    sha256: bytes


_LABEL = msgpack.Decoder(_Label)


def fitted(volume: Volume, most_bytes: int = MAX_VOLUME_BYTES) -> Volume:
    """The volume, or else every nth voxel of it along each axis. It copies nothing."""
    stride = 1
    while (kept := volume.voxels[::stride, ::stride, ::stride]).nbytes > most_bytes:
        if stride >= max(volume.shape):
            break
        stride += 1
    if stride == 1:
        return volume
    world_from_voxel = volume.world_from_voxel @ np.diag([stride, stride, stride, 1.0])
    return replace(volume, voxels=kept, world_from_voxel=world_from_voxel, detail=None)


def pack(volume: Volume) -> list[bytes]:
    voxels = np.asarray(volume.voxels)
    voxels = voxels.astype(voxels.dtype.newbyteorder("<"), copy=False)
    order: Literal["C", "F"] = "F" if voxels.flags.f_contiguous else "C"
    data = voxels.ravel(order).view(np.uint8)
    label = {
        "shape": voxels.shape,
        "kind": voxels.dtype.str[1:],
        "order": order,
        "world_from_voxel": volume.world_from_voxel.tolist(),
        "frame_s": float(volume.frame_s) if volume.frame_s else None,
        "modality": volume.modality,
        "channel_colors": volume.channel_colors,
        "value_unit": volume.value_unit[:_MAX_UNIT],
        "sha256": hashlib.sha256(data.data).digest(),
    }
    # Like bytes of neighbouring voxels go together, which compresses far better.
    planes = (part.reshape(-1, voxels.itemsize).T.tobytes() for part in _parts(data))
    return [msgpack.encode(label), *(bytes(imagecodecs.zstd_encode(p, level=3)) for p in planes)]


class Unpacker:
    """Takes a parcel's pieces in order. Raises Malformed unless they make what the label says."""

    def __init__(self, label: bytes, most_bytes: int = MAX_VOLUME_BYTES) -> None:
        self._label = decode(label, _LABEL)
        self._dtype = np.dtype("<" + self._label.kind)
        size = math.prod(self._label.shape) * self._dtype.itemsize
        matrix = self._world_from_voxel = np.array(self._label.world_from_voxel)
        flat = np.linalg.matrix_rank(matrix[:3, :3]) < 3 or matrix[3].tolist() != [0, 0, 0, 1]
        if size > most_bytes or flat:
            raise Malformed
        self._data = np.empty(size, np.uint8)
        self._parts = _parts(self._data)
        self._hash = hashlib.sha256()
        self.taken, self.pieces = 1, 1 + len(self._parts)  # with the label

    def take(self, piece: bytes) -> None:
        try:
            part = self._parts[self.taken - 1]
            planes = np.frombuffer(imagecodecs.zstd_decode(piece, out=part.size), np.uint8)
            width = self._dtype.itemsize
            for index, plane in enumerate(planes.reshape(width, part.size // width)):
                part[index::width] = plane
        except (RuntimeError, ValueError, IndexError) as error:
            raise Malformed from error
        self._hash.update(part.data)
        self.taken += 1

    def volume(self) -> Volume:
        label = self._label
        if self.taken < self.pieces or self._hash.digest() != label.sha256:
            raise Malformed
        voxels = self._data.view(self._dtype).reshape(label.shape, order=label.order)
        return Volume(
            voxels,
            self._world_from_voxel,
            label.frame_s,
            label.modality,
            label.channel_colors,
            printable(label.value_unit),
        )


def _parts(data: Array) -> list[Array]:
    return [data[start : start + PIECE_BYTES] for start in range(0, data.size, PIECE_BYTES)]


def unpack(pieces: list[bytes]) -> Volume:
    unpacker = Unpacker(pieces[0] if pieces else b"")
    for piece in pieces[1:]:
        unpacker.take(piece)
    return unpacker.volume()
