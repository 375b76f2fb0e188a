"""What a live run tells its displays, and the form in which that reaches other machines."""

import re
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from msgspec import msgpack

from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import VoxglowError
from voxglow.net.faces import inside
from voxglow.net.line import Malformed, decode, printable
from voxglow.net.parcels import fitted, pack, unpack
from voxglow.scene.fields import Matrix, Record, require_rigid
from voxglow.scene.masking import Mask
from voxglow.scene.model import Layer
from voxglow.signal.channel import decode_message, encode_message
from voxglow.signal.messages import Message

# Scanners put patients' names in the names of files and folders.
_NAMES_A_FILE = re.compile(r"(?<!\bn)(?<!\bmm)[/\\]|\w\.[A-Za-z]{2,}")
_WITHHELD = "See the analysis machine: its message names a file, and so is not sent."


@dataclass(frozen=True)
class Anatomy:
    """As `layer_edits` takes it. With a mask, only what is inside that travels."""

    layer: Layer
    volume: Volume
    mask: Mask | None


@dataclass(frozen=True, eq=False)
class Alignment:
    anatomy_from_bold: FloatArray


News: TypeAlias = Message | Anatomy | Alignment


class _Signal(Record, frozen=True, tag=True):
    data: bytes


class _Anatomy(Record, frozen=True, tag=True):
    layer: Layer
    volume: list[bytes]
    mask: list[bytes] | None
    coil_gain: list[bytes] | None


class _Alignment(Record, frozen=True, tag=True):
    anatomy_from_bold: Matrix

    def __post_init__(self) -> None:
        require_rigid(self.anatomy_from_bold)


_ITEM: msgpack.Decoder[Any] = msgpack.Decoder(_Signal | _Anatomy | _Alignment)


def encode_news(news: News) -> bytes:
    match news:
        case Anatomy(layer, volume, mask):
            shown = inside(volume, mask.volume) if mask else volume
            parts = mask and mask.volume, mask and mask.coil_gain
            masks = (pack(part) if part else None for part in parts)
            return msgpack.encode(_Anatomy(layer, pack(fitted(shown)), *masks))
        case Alignment(matrix):
            return msgpack.encode(_Alignment(np.asarray(matrix).tolist()))
    return msgpack.encode(_Signal(encode_message(_without_paths(news))))


def decode_news(data: bytes) -> News:
    """Raises Malformed."""
    item = decode(data, _ITEM)
    if isinstance(item, _Alignment):
        return Alignment(np.array(item.anatomy_from_bold))
    if isinstance(item, _Anatomy):
        gain = unpack(item.coil_gain) if item.coil_gain else None
        mask = Mask(unpack(item.mask), gain) if item.mask else None
        return Anatomy(item.layer, unpack(item.volume), mask)
    try:
        return _without_paths(decode_message(item.data))
    except VoxglowError as error:
        raise Malformed from error


def _without_paths(message: Message) -> Message:
    """Both ends do this: one to tell no path, and the other to be told none."""
    changes: dict[str, Any] = {}
    for field in fields(message):
        value = getattr(message, field.name)
        if isinstance(value, Path):
            changes[field.name] = Path()
        elif field.name == "text":
            changes["text"] = _WITHHELD if _NAMES_A_FILE.search(value) else printable(value)
    return replace(message, **changes)
