"""One open connection, and the thread in which connections live."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from contextlib import suppress
from enum import IntEnum
from threading import Thread
from typing import Any, TypeVar

import msgspec
from websockets.asyncio.connection import Connection
from websockets.exceptions import ConnectionClosed

T = TypeVar("T")

VERSION = 1
MAX_BACKLOG_BYTES = 32 * 2**20
_CONGESTED_BYTES = 2**16
PATIENCE_S = 20.0  # for a handshake, or the answer to a ping

_LOG = logging.getLogger("voxglow.net")
_LOG.addHandler(logging.NullHandler())  # or every port scan would print a traceback
SOCKET_OPTIONS: dict[str, Any] = {
    "compression": None,
    "open_timeout": PATIENCE_S,
    "ping_interval": 5.0,
    "ping_timeout": PATIENCE_S,
    "close_timeout": 2.0,
    "max_queue": 4,
    "logger": _LOG,
}


class Parting(IntEnum):
    """Why a line was closed, as a WebSocket close code. No text of the peer's is ever shown."""

    DONE = 1000
    TOO_BIG = 1009
    AGAIN = 4000  # the other end may come back
    MALFORMED = 4001
    VERSION = 4002
    TOKEN = 4003
    FULL = 4004
    REMOVED = 4005


class Hello(msgspec.Struct, frozen=True):
    """The first message, in every version."""

    version: int
    token: str
    name: str = ""


class Malformed(Exception):
    """The peer has sent what the protocol does not allow."""


def decode(data: bytes, decoder: msgspec.msgpack.Decoder[T]) -> T:
    try:
        return decoder.decode(data)
    except (msgspec.MsgspecError, RecursionError, ValueError, TypeError, OverflowError) as error:
        raise Malformed from error


def printable(text: str) -> str:
    """Another machine's text, with nothing in it that would steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


class Line:
    """Use it in the network's thread only."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.backlog_bytes = 0
        self._outbox: asyncio.Queue[bytes | Parting] = asyncio.Queue()
        self._closing = False
        self._writer = asyncio.create_task(self._write())

    @property
    def congested(self) -> bool:
        return self.backlog_bytes > _CONGESTED_BYTES

    async def receive(self) -> bytes:
        """Raises ConnectionClosed at the end."""
        data = await self.connection.recv()
        if not isinstance(data, bytes):
            raise Malformed
        return data

    def post(self, data: bytes) -> None:
        """Send without waiting. A peer that falls too far behind is cut off."""
        if self._closing:
            return
        self.backlog_bytes += len(data)
        if self.backlog_bytes > MAX_BACKLOG_BYTES:
            self.cut()
        else:
            self._outbox.put_nowait(data)

    def part(self, why: Parting) -> None:
        """Close, after what has been posted."""
        self._closing = True
        self._outbox.put_nowait(why)

    def cut(self) -> None:
        self._closing = True
        self._writer.cancel()
        self.connection.transport.abort()

    async def close(self, why: Parting) -> None:
        self.part(why)
        try:
            await asyncio.wait([self._writer], timeout=SOCKET_OPTIONS["close_timeout"])
        finally:
            self.cut()

    async def _write(self) -> None:
        with suppress(ConnectionClosed):
            while isinstance(item := await self._outbox.get(), bytes):
                await self.connection.send(item)
                self.backlog_bytes -= len(item)
            await self.connection.close(item)


class Network:
    """An event loop in a thread of its own, so that no frame waits for a socket."""

    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._stopped = asyncio.Event()
        self._tasks: set[asyncio.Task[None]] = set()
        self._thread = Thread(target=self._run, name="network", daemon=True)
        self._thread.start()

    def wait(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        """From any thread. Calls are made in order; after `close`, not at all."""
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(function, *arguments)

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """From the network's thread."""
        task = self._loop.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def close(self) -> None:
        self.call(self._stopped.set)
        self._thread.join()

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._work())

    async def _work(self) -> None:
        await self._stopped.wait()
        # Before the lines' own tasks are stopped, so that they can still say goodbye.
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
