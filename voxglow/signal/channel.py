"""Messages as bytes, in a pipe or over a network."""

import math
import os
import struct
from dataclasses import dataclass, fields
from pathlib import Path
from typing import IO, Any, get_args

import msgspec
import numpy as np
from msgspec import msgpack

from voxglow.data.formats.checks import spans_space
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.signal.messages import Message, Request
from voxglow.signal.settings import Analysis, Source

MAX_MESSAGE_BYTES = 2**24 + 2**16  # the largest volume that is analysed, and its description
_RANGES = {  # of the fields that a display counts by or divides by
    **dict.fromkeys(("index", "volumes", "dummies"), (0, 2**31)),
    **dict.fromkeys(("began_s", "arrived_s", "onset_s", "duration_s"), (-1e11, 1e11)),
    "tr_s": (1e-3, 1e4),
    "speed": (1e-3, math.inf),
}
_LENGTH = struct.Struct("<I")


@dataclass(frozen=True)
class Job:
    source: Source
    analysis: Analysis
    runs_done: int = 0  # by earlier workers of the same command
    open_folder: Path | None = None  # of the run that an earlier worker left unfinished


def encode_message(message: Message | Request) -> bytes:
    values = {field.name: getattr(message, field.name) for field in fields(message)}
    packed = None
    if volume := values.pop("volume", None):
        voxels = np.ascontiguousarray(volume.voxels, "<f4")
        packed = voxels.shape, voxels.data.cast("B"), volume.world_from_voxel.ravel().tolist()
    return msgpack.encode((type(message).__name__, values, packed), enc_hook=_plain)


def decode_message(data: bytes) -> Message:
    """For bytes from anywhere. Raises VoxglowError unless every type, size and count is right."""
    try:
        if len(data) > MAX_MESSAGE_BYTES:
            raise ValueError
        message: Message = _decode(data, Message)
        _check_numbers(message)
        return message
    except (KeyError, OverflowError, RecursionError, TypeError, ValueError, msgspec.MsgspecError):
        raise VoxglowError(
            "A message from the analysis cannot be read. Use one version of Voxglow at both ends."
        ) from None


def write_job(pipe: IO[bytes], job: Job) -> None:
    rest = job.analysis, job.runs_done, job.open_folder
    _write(pipe, msgpack.encode((type(job.source).__name__, job.source, rest), enc_hook=_plain))


def read_job(pipe: IO[bytes]) -> Job:
    name, source, rest = msgpack.decode(_read(pipe))
    source = msgspec.convert(source, _kind(name, Source), dec_hook=_path)
    return Job(source, *msgspec.convert(rest, tuple[Analysis, int, Path | None], dec_hook=_path))


def write_message(pipe: IO[bytes], message: Message | Request) -> None:
    _write(pipe, encode_message(message))


def read_message(pipe: IO[bytes]) -> Message:
    """Raises EOFError once the other end has closed."""
    return _decode(_read(pipe), Message)


def read_request(pipe: IO[bytes]) -> Request:
    return _decode(_read(pipe), Request)


def _decode(data: bytes, union: Any) -> Any:
    form = tuple[str, dict[str, Any], tuple[tuple[int, int, int], bytes, list[float]] | None]
    name, values, packed = msgpack.decode(data, type=form)
    kind = _kind(name, union)
    if "volume" not in kind.__dataclass_fields__:
        return msgspec.convert(values, kind, dec_hook=_path)
    if packed is None:
        raise ValueError
    shape, voxels, numbers = packed
    world_from_voxel = np.vstack([np.reshape(numbers, (4, 4))[:3], [0, 0, 0, 1]])
    if min(shape) < 1 or 4 * math.prod(shape) != len(voxels) or not spans_space(world_from_voxel):
        raise ValueError
    volume = Volume(np.frombuffer(voxels, "<f4").reshape(shape).copy(), world_from_voxel)
    for field in fields(kind):
        if field.name != "volume":
            values[field.name] = msgspec.convert(values[field.name], field.type)
    return kind(**values, volume=volume)


def _check_numbers(message: Message) -> None:
    for record in (message, *(getattr(message, "design", None) or ())):
        for name, (low, high) in _RANGES.items():
            value = getattr(record, name, None)
            if value is not None and not low <= value <= high:
                raise ValueError


def _kind(name: str, union: Any) -> Any:
    return {kind.__name__: kind for kind in get_args(union)}[name]


def _plain(value: Any) -> Any:
    """A path goes as bytes, since its name need not be valid text."""
    return os.fsencode(value) if isinstance(value, Path) else value.item()  # else a NumPy scalar


def _path(kind: type, value: Any) -> Path:
    return Path(os.fsdecode(value))


def _write(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(_LENGTH.pack(len(data)) + data)
    pipe.flush()


def _read(pipe: IO[bytes]) -> bytes:
    return _exactly(pipe, _LENGTH.unpack(_exactly(pipe, _LENGTH.size))[0])


def _exactly(pipe: IO[bytes], size: int) -> bytes:
    parts = []
    while size:  # an unbuffered pipe gives what it has
        if not (part := pipe.read(size)):
            raise EOFError
        parts.append(part)
        size -= len(part)
    return b"".join(parts)
