"""Messages between the worker and its parent: their form in a pipe, and their queue."""

import struct
from dataclasses import fields
from pathlib import Path
from threading import Condition
from typing import IO, Any, get_args

import numpy as np
from msgspec import msgpack

from voxglow.data.volume import Volume
from voxglow.signal.messages import Map, Message
from voxglow.signal.settings import Analysis, Replay

_LENGTH = struct.Struct("<I")
_KINDS = {kind.__name__: kind for kind in get_args(Message)}


class Mailbox:
    """A queue that never makes its writer wait. Of the maps, it keeps only the newest few."""

    def __init__(self, max_maps: int) -> None:
        self._max_maps = max_maps
        self._messages: list[Message] = []
        self._changed = Condition()

    def put(self, message: Message) -> None:
        with self._changed:
            self._messages.append(message)
            maps = [at for at, held in enumerate(self._messages) if isinstance(held, Map)]
            if len(maps) > self._max_maps:
                del self._messages[maps[0]]
            self._changed.notify()

    def take(self, wait: bool = False) -> list[Message]:
        with self._changed:
            self._changed.wait_for(lambda: self._messages or not wait)
            messages, self._messages = self._messages, []
        return messages


def write_job(pipe: IO[bytes], source: Replay, analysis: Analysis) -> None:
    _write(pipe, msgpack.encode((source, analysis), enc_hook=_plain))


def read_job(pipe: IO[bytes]) -> tuple[Replay, Analysis]:
    return msgpack.decode(
        _read(pipe), type=tuple[Replay, Analysis], dec_hook=lambda kind, text: kind(text)
    )


def write_message(pipe: IO[bytes], message: Message) -> None:
    values = {field.name: getattr(message, field.name) for field in fields(message)}
    if volume := values.get("volume"):
        voxels = np.ascontiguousarray(volume.voxels, "<f4")
        values["volume"] = voxels.shape, voxels.data.cast("B"), volume.world_from_voxel.tolist()
    _write(pipe, msgpack.encode((type(message).__name__, values), enc_hook=_plain))


def read_message(pipe: IO[bytes]) -> Message:
    """Raises EOFError once the other end has closed."""
    kind, values = msgpack.decode(_read(pipe))
    if "volume" in values:
        shape, data, world_from_voxel = values["volume"]
        voxels = np.frombuffer(data, "<f4").reshape(shape).copy()
        values["volume"] = Volume(voxels, np.array(world_from_voxel))
    return _KINDS[kind](**values)


def _plain(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value.item()  # else a NumPy scalar


def _write(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(_LENGTH.pack(len(data)) + data)
    pipe.flush()


def _read(pipe: IO[bytes]) -> bytes:
    return _exactly(pipe, _LENGTH.unpack(_exactly(pipe, _LENGTH.size))[0])


def _exactly(pipe: IO[bytes], size: int) -> bytes:
    data = pipe.read(size)
    if len(data) < size:
        raise EOFError
    return data
