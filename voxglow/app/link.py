"""A live run on several machines: one analyses and serves, and displays attach to it."""

import math
import re
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, fields, replace
from pathlib import Path
from threading import Event
from typing import Any, Self, TypeAlias

import numpy as np
from msgspec import msgpack

from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import VoxglowError, warn
from voxglow.net.bulletin import Bulletin, read_bulletin
from voxglow.net.faces import inside
from voxglow.net.line import Malformed, Network, decode, printable
from voxglow.net.links import parse_link
from voxglow.net.parcels import fitted, pack, unpack
from voxglow.scene.fields import Matrix, Number, Record, require_rigid
from voxglow.scene.masking import Mask
from voxglow.scene.model import Layer
from voxglow.signal.channel import decode_message, encode_message
from voxglow.signal.messages import Alarm, Failed, Map, Message, Ready, Sample, Started, is_last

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
_GREETING = msgpack.Decoder(tuple[bool, Number])  # has_anatomy, and the time of day


class MapServer:
    """Serves a run at `link`. `has_anatomy` promises displays an Anatomy and an Alignment.

    A display that comes late gets those, the present run's messages and its newest map. One that
    comes back gets all that it missed, but for stale maps. Leaving waits a little for it.
    """

    def __init__(self, listen: str | None = None, has_anatomy: bool = False) -> None:
        self._bulletin = Bulletin(listen, lambda: msgpack.encode((has_anatomy, time.time())))
        self.link = str(self._bulletin.link)
        self.local = self._bulletin.local  # only this machine can attach
        self._packer = ThreadPoolExecutor(max_workers=1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._packer.shutdown()
        self._bulletin.close()

    def publish(self, news: News) -> None:
        """Never waits."""
        self._packer.submit(self._add, news).add_done_callback(_report)

    def _add(self, news: News) -> None:
        match news:
            case Anatomy(layer, volume, mask):
                shown = inside(volume, mask.volume) if mask else volume
                parts = mask and mask.volume, mask and mask.coil_gain
                masks = (pack(part) if part else None for part in parts)
                item = _Anatomy(layer, pack(fitted(shown)), *masks)
                self._bulletin.add(msgpack.encode(item), "anatomy", lasting=True)
            case Alignment(matrix):
                data = msgpack.encode(_Alignment(np.asarray(matrix).tolist()))
                self._bulletin.add(data, "alignment", lasting=True)
            case _:
                data = msgpack.encode(_Signal(encode_message(_without_paths(news))))
                topic = "map" if isinstance(news, Map) else ""
                self._bulletin.add(data, topic, isinstance(news, Ready), isinstance(news, Started))


class LinkedRun:
    """Another machine's run, polled like a Worker. Entering raises if it cannot be reached.

    Times of day are by this machine's clock, and no folder is named. A drop raises the alarm
    "link" until the link is back. Finished or Failed always comes, though an anatomy may follow.
    """

    def __init__(self, link: object) -> None:
        self._link = parse_link(link, "run")
        self.has_anatomy = False
        self._inbox: deque[News] = deque()
        self._answered = Event()
        self._ahead_s = math.inf  # this machine's clock, of the other's
        self._greeted = self._lost = self._ended = self._closed = False
        self._failure = "The analysis machine has stopped serving. Look there for the cause."

    def __enter__(self) -> Self:
        self._network = Network()
        self._network.call(lambda: self._network.spawn(self._read()))
        try:
            self._answered.wait()
            if not self._greeted:
                raise VoxglowError(self._failure)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._network.close()

    @property
    def closed(self) -> bool:
        """Nothing more will come."""
        return self._closed and not self._inbox

    def poll(self) -> list[News]:
        """What has come since the last call, in order. Never waits."""
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    async def _read(self) -> None:
        try:
            await read_bulletin(self._link, self._greet, self._take, self._drop)
        except VoxglowError as error:
            self._failure = str(error)
        finally:
            self._answered.set()
        if not self._ended:
            self._inbox.append(Failed(self._failure))
        self._closed = True

    def _greet(self, greeting: bytes) -> None:
        self.has_anatomy, their_time_s = decode(greeting, _GREETING)
        self._ahead_s = min(self._ahead_s, time.time() - their_time_s)  # the least delayed
        self._greeted = True
        self._answered.set()
        if self._lost:
            self._lost = False
            self._inbox.append(Alarm("link", "The link to the analysis is back.", False))

    def _drop(self) -> None:
        self._lost = True
        self._inbox.append(Alarm("link", "The link to the analysis is lost. Calling again.", True))

    def _take(self, data: bytes) -> None:
        news = _news(decode(data, _ITEM))
        if isinstance(news, Started):
            news = replace(news, began_s=news.began_s + self._ahead_s)
        elif isinstance(news, Sample | Map):
            news = replace(news, arrived_s=news.arrived_s + self._ahead_s)
        self._ended |= not isinstance(news, Anatomy | Alignment) and is_last(news)
        self._inbox.append(news)


def _news(item: _Signal | _Anatomy | _Alignment) -> News:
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


def _report(sent: Future[None]) -> None:
    if error := sent.exception():
        warn(f"A message could not be served to the displays ({error!r}). Please report this.")
