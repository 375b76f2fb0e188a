"""The calling end of a link, which calls again after a drop."""

import asyncio
import random
import time
from collections.abc import Awaitable, Callable

from msgspec import msgpack
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed, WebSocketException

from voxglow.errors import VoxglowError
from voxglow.net import tls
from voxglow.net.line import PATIENCE_S, SOCKET_OPTIONS, VERSION, Hello, Line, Malformed, Parting
from voxglow.net.links import Link

MAX_MESSAGE_BYTES = 2**24  # from a host
RETRY_FOR_S = 600.0
_LONGEST_PAUSE_S = 2.0

_FINAL = {
    Parting.TOO_BIG: "has refused a message as too large. Join again",
    Parting.MALFORMED: "has refused a message. Use the same release of Voxglow at both ends",
    Parting.VERSION: "speaks another version of the protocol. Use the same release at both ends",
    Parting.TOKEN: "does not accept this link's token. Ask for the current link",
    Parting.FULL: "has no room for another connection. Try again when someone has left",
}


class Removed(VoxglowError):
    """The host has sent this guest away."""


class _Direct(connect):
    def process_redirect(self, exc: Exception) -> Exception | str:
        return exc  # a link names one address


async def dial(link: Link, name: str = "") -> Line:
    """The token is sent only to the certificate that the link names."""
    connection = await _Direct(
        f"wss://{link.address}/",
        ssl=tls.client_context(),
        proxy=None,
        user_agent_header=None,
        max_size=MAX_MESSAGE_BYTES,
        **SOCKET_OPTIONS,
    )
    certificate = connection.transport.get_extra_info("ssl_object").getpeercert(binary_form=True)
    if tls.fingerprint(certificate) != link.fingerprint:
        connection.transport.abort()
        raise VoxglowError(
            f"The certificate at {link.address} is not the one in the link. The host has started "
            "again, or something else is answering. Ask for the current link."
        )
    line = Line(connection)
    line.post(msgpack.encode(Hello(VERSION, link.token, name)))
    return line


class Client:
    """A link that is kept up. It may be given another token, to come back with."""

    def __init__(self, link: Link, name: str = "") -> None:
        self.link, self._name = link, name
        self._heard = False

    async def stay_connected(
        self, converse: Callable[[Line, bytes], Awaitable[None]], dropped: Callable[[], None]
    ) -> None:
        """`converse` gets each new line and the host's first message on it.

        Returns when either end is done. Raises if the first call fails, or if the host refuses.
        """
        pause_s, lost_s = 0.0, 0.0
        while True:
            try:
                line = await dial(self.link, self._name)
                try:
                    first = await line.receive(3 * PATIENCE_S)
                    self._heard, pause_s, lost_s = True, 0.0, 0.0
                    return await converse(line, first)
                finally:
                    await line.part(Parting.DONE)
            except Malformed:
                raise self._error(
                    "has sent what this Voxglow cannot read. Use the same release at both ends"
                ) from None
            except (OSError, WebSocketException, EOFError, ValueError) as error:
                code = error.rcvd.code if isinstance(error, ConnectionClosed) and error.rcvd else 0
            if code == Parting.DONE and self._heard:
                return None
            if code == Parting.REMOVED:
                raise Removed("The host has removed you from the session. Ask for a new link.")
            if code in _FINAL:
                raise self._error(_FINAL[Parting(code)])
            if not lost_s and self._heard:
                lost_s = time.monotonic()
                dropped()
            if not self._heard or time.monotonic() - lost_s > RETRY_FOR_S:
                raise self._error(
                    "does not answer. Check that it is running, that it listens on an address "
                    "that this machine can reach, and that no firewall is in between"
                )
            pause_s = min(2 * pause_s + 0.1, _LONGEST_PAUSE_S)
            await asyncio.sleep(pause_s * random.uniform(0.5, 1))  # or all would call at once

    def _error(self, text: str) -> VoxglowError:
        return VoxglowError(f"The host at {self.link.address} {text}.")
