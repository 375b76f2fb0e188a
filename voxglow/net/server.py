"""The listening end of a link."""

import asyncio
import ipaddress
import os
import socket
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from hmac import compare_digest
from typing import TypeVar

from msgspec import msgpack
from websockets.asyncio.server import Server as Listener
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed

from voxglow.errors import VoxglowError
from voxglow.net import tls
from voxglow.net.line import (
    PATIENCE_S,
    SOCKET_OPTIONS,
    VERSION,
    Hello,
    Line,
    Malformed,
    Parting,
    decode,
)
from voxglow.net.links import Link, Service

T = TypeVar("T")

LOOPBACK = "127.0.0.1"
MAX_MESSAGE_BYTES = 2**19  # to a host
MAX_CONNECTIONS = 64
_MAX_STRANGERS = 128  # who have not shown a token yet
_HELLO = msgpack.Decoder(Hello)


class Server:
    """Hands `attend` each connection of this version whose token it `knows`.

    `attend` says why the line is to close. `listen` is ADDRESS, ADDRESS:PORT or PORT.
    """

    def __init__(
        self,
        service: Service,
        listen: str | None,
        knows: Callable[[str], bool],
        attend: Callable[[Line, Hello], Awaitable[Parting]],
    ) -> None:
        self._service, self._knows, self._attend = service, knows, attend
        self._context, self._fingerprint = tls.server_context()
        self._socket, self._name = _bind(listen or LOOPBACK)
        address, self._port = self._socket.getsockname()[:2]
        self.local = ipaddress.ip_address(address).is_loopback
        self._server: Listener | None = None
        self._strangers: list[Line] = []
        self._lines: set[Line] = set()

    def link(self, token: str) -> Link:
        return Link(self._name, self._port, self._service, self._fingerprint, token)

    async def open(self) -> None:
        self._server = await serve(
            self._welcome,
            sock=self._socket,
            ssl=self._context,
            origins=[None],  # no web page has any business here
            server_header=None,
            max_size=MAX_MESSAGE_BYTES,
            **SOCKET_OPTIONS,
        )

    async def close(self) -> None:
        if self._server is None:
            self._socket.close()
        else:
            self._server.close(close_connections=False)
        lines = [*self._lines, *self._strangers]
        await asyncio.gather(*(line.part(Parting.DONE) for line in lines))

    async def _welcome(self, connection: ServerConnection) -> None:
        line, why = Line(connection), Parting.MALFORMED
        try:
            with suppress(Malformed, ConnectionClosed, TimeoutError):
                why = await self._admit(line)
        finally:
            self._lines.discard(line)
            await line.part(why)

    async def _admit(self, line: Line) -> Parting:
        # The oldest makes room, so that silent connections cannot keep a guest out.
        if len(self._strangers) >= _MAX_STRANGERS:
            self._strangers[-_MAX_STRANGERS].cut()
        self._strangers.append(line)
        try:
            hello = decode(await line.receive(PATIENCE_S), _HELLO)
        finally:
            self._strangers.remove(line)
        if hello.version != VERSION:
            return Parting.VERSION
        if not self._knows(hello.token):
            return Parting.TOKEN
        if len(self._lines) >= MAX_CONNECTIONS:
            return Parting.FULL
        self._lines.add(line)
        return await self._attend(line, hello)


def look_up(token: str, tokens: Mapping[str, T]) -> T | None:
    """Without telling, by the time that it takes, how near a guess was."""
    given = token.encode()
    return next((it for known, it in tokens.items() if compare_digest(known.encode(), given)), None)


def split_listen(listen: str) -> tuple[str, str]:
    """The address, and the port as it was typed. Port 0 is any free one."""
    host, port = listen.strip().lower(), "0"
    if host.isdecimal():
        host, port = LOOPBACK, host
    elif host.count(":") == 1 or "]:" in host:
        host, _, port = host.rpartition(":")
    return host.strip("[]") or LOOPBACK, port


def _bind(listen: str) -> tuple[socket.socket, str]:
    """The socket, and the name by which others reach it."""
    host, port = split_listen(listen)
    remedy = "Give an address of this machine and a free port, as in 192.168.1.20:7411."
    if not (port.isdecimal() and len(port) < 6 and int(port) < 2**16):
        raise VoxglowError(f"{listen} does not end in a port number. {remedy}")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        bound = socket.create_server((host, int(port)), family=family, backlog=128)
    except (OSError, ValueError, TypeError) as error:
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code) if code > 0 else "no such address"
        raise VoxglowError(f"Cannot listen on {listen}: {cause}. {remedy}") from None
    everywhere = ipaddress.ip_address(bound.getsockname()[0]).is_unspecified
    return bound, socket.gethostname().lower() if everywhere else host
