"""Numbered items from one writer to any number of readers, who may come late or come back."""

import asyncio
import secrets
from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated

import imagecodecs
from msgspec import Meta, msgpack
from websockets.exceptions import ConnectionClosed

from voxglow.net.client import Client
from voxglow.net.line import PATIENCE_S, Hello, Line, Malformed, Network, Parting, decode
from voxglow.net.links import Link, new_token
from voxglow.net.parcels import MAX_VOLUME_BYTES, PIECE_BYTES
from voxglow.net.server import Server, look_up
from voxglow.scene.fields import Record

LINGER_S = 15.0  # at the end, for a reader that has dropped


class _Since(Record, frozen=True):
    reader: Annotated[str, Meta(max_length=32)]
    number: int  # of the last item that it has, or 0


class _Part(Record, frozen=True, array_like=True):
    number: int  # 0 says that there will be no more items
    more: bool
    data: bytes


_SINCE, _PART = msgpack.Decoder(_Since), msgpack.Decoder(_Part)


@dataclass(frozen=True)
class _Item:
    number: int
    parts: list[bytes]
    lasting: bool


class Bulletin:
    """The writer's end. A reader costs it no memory, however slow: it only has a place in a list.

    `greeting` makes the first thing that a reader gets, each time that it comes.
    """

    def __init__(self, listen: str | None, greeting: Callable[[], bytes]) -> None:
        token = new_token()
        self._server = Server(
            "run", listen, lambda shown: bool(look_up(shown, {token: True})), self._attend
        )
        self.link, self.local = self._server.link(token), self._server.local
        self._greeting = greeting
        self._items: list[_Item] = []
        self._newest: dict[str, _Item] = {}
        self._count = self._chapter = 0
        self._ended = False
        self._changed = asyncio.Event()
        self._readers: set[str] = set()  # who have come, and not said goodbye
        self._network = Network()
        self._network.wait(self._server.open())

    def add(self, data: bytes, topic: str = "", lasting: bool = False, opens: bool = False) -> None:
        """From one thread. An item takes the place of the last one with the same `topic`.

        A newcomer starts at the last item that `opens` a chapter, but gets all `lasting` ones.
        """
        self._count += 1
        parts = [
            msgpack.encode(
                _Part(
                    self._count,
                    start + PIECE_BYTES < len(data),
                    bytes(imagecodecs.zstd_encode(data[start : start + PIECE_BYTES], level=1)),
                )
            )
            for start in range(0, len(data), PIECE_BYTES)
        ]
        self._network.call(self._add, _Item(self._count, parts, lasting), topic, opens)

    def close(self) -> None:
        try:
            self._network.wait(self._finish())
        finally:
            self._network.close()

    def _add(self, item: _Item, topic: str, opens: bool) -> None:
        if opens:
            self._chapter = item.number
            self._newest = {name: it for name, it in self._newest.items() if it.lasting}
        if topic in self._newest:
            del self._items[self._after(self._newest[topic].number) - 1]
        if topic:
            self._newest[topic] = item
        self._items.append(item)
        self._wake()

    def _after(self, number: int) -> int:
        return bisect_right(self._items, number, key=lambda item: item.number)

    def _wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()

    async def _finish(self) -> None:
        self._ended = True
        self._wake()
        with suppress(TimeoutError):
            async with asyncio.timeout(LINGER_S):
                while self._readers:
                    await self._changed.wait()
        await self._server.close()

    async def _attend(self, line: Line, _: Hello) -> Parting:
        line.post(self._greeting())
        since = decode(await line.receive(PATIENCE_S), _SINCE)
        self._readers.add(since.reader)
        sender = self._network.spawn(self._send(line, since.number))
        try:
            await line.receive()
        except ConnectionClosed as closed:
            if closed.rcvd and closed.rcvd.code == Parting.DONE:
                self._readers.discard(since.reader)
                self._wake()
        finally:
            sender.cancel()
        return Parting.MALFORMED  # if it is still there: a reader has nothing more to say

    async def _send(self, line: Line, number: int) -> None:
        first = self._chapter if number == 0 else 0
        with suppress(ConnectionClosed):
            while (at := self._after(number)) < len(self._items) or not self._ended:
                if at == len(self._items):
                    await self._changed.wait()
                    continue
                item = self._items[at]
                number = item.number
                for part in item.parts if item.lasting or number >= first else ():
                    await line.connection.send(part)
            await line.connection.send(msgpack.encode(_Part(0, False, b"")))


async def read_bulletin(
    link: Link,
    greeted: Callable[[bytes], None],
    take: Callable[[bytes], None],
    dropped: Callable[[], None],
) -> None:
    """Hand each item to `take` once, in order, until the writer has finished."""
    reader, number = secrets.token_hex(8), 0

    async def converse(line: Line, greeting: bytes) -> None:
        nonlocal number
        greeted(greeting)
        line.post(msgpack.encode(_Since(reader, number)))
        data = bytearray()
        while (part := decode(await line.receive(), _PART)).number:
            try:
                data += imagecodecs.zstd_decode(part.data, out=PIECE_BYTES)
            except (RuntimeError, ValueError) as error:
                raise Malformed from error
            if len(data) > MAX_VOLUME_BYTES:
                raise Malformed
            if not part.more:
                take(bytes(data))
                number, data = part.number, bytearray()

    await Client(link).stay_connected(converse, dropped)
