"""One open connection, and the thread in which connections live."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from contextlib import nullcontext, suppress
from enum import IntEnum
from threading import Thread
from typing import Any, TypeVar

import msgspec
from websockets.asyncio.connection import Connection, broadcast

T = TypeVar("T")

VERSION = 1
MAX_BACKLOG_BYTES = 32 * 2**20
_CONGESTED_BYTES = 2**16
_PARTING_S = 2.0
PATIENCE_S = 20.0  # for a handshake, or the answer to a ping

_LOG = logging.getLogger("voxglow.net")
_LOG.addHandler(logging.NullHandler())  # or every port scan would print a traceback
SOCKET_OPTIONS: dict[str, Any] = {
    "compression": None,
    "open_timeout": PATIENCE_S,
    "ping_interval": 5.0,
    "ping_timeout": PATIENCE_S,
    "close_timeout": _PARTING_S,
    "max_queue": 16,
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
        self._parting: asyncio.Task[None] | None = None

    @property
    def congested(self) -> bool:
        return self._backlog_bytes() > _CONGESTED_BYTES

    async def receive(self, patience_s: float | None = None) -> bytes:
        """Raises ConnectionClosed at the end."""
        # Not `wait_for`, which in Python 3.11 can swallow a cancellation.
        async with asyncio.timeout(patience_s) if patience_s else nullcontext():
            data = await self.connection.recv()
        if not isinstance(data, bytes):
            raise Malformed
        return data

    def post(self, data: bytes) -> None:
        """Send without waiting. A peer that falls too far behind is cut off."""
        if self._backlog_bytes() + len(data) > MAX_BACKLOG_BYTES:
            self.cut()
        elif self._parting is None and not self.connection.transport.is_closing():
            broadcast([self.connection], data)

    def part(self, why: Parting) -> asyncio.Task[None]:
        """Close, after what has been posted. The first reason given stands."""
        self._parting = self._parting or asyncio.create_task(self._part(why))
        return self._parting

    def cut(self) -> None:
        if not self.connection.transport.is_closing():
            self.connection.transport.abort()

    def _backlog_bytes(self) -> int:
        transport = self.connection.transport
        return 0 if transport.is_closing() else transport.get_write_buffer_size()

    async def _part(self, why: Parting) -> None:
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_PARTING_S):
                    await self.connection.close(why)
        finally:
            self.cut()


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
        # Before the loop stops all else, so that these can still say goodbye.
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
