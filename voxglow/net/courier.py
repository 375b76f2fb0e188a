"""Volumes in transit. The receiver asks for each piece, and only a few are under way at once.

So an edit never queues behind more than those few, and a drop loses no more than them.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from itertools import count

from msgspec import msgpack

from voxglow.data.summary import summary
from voxglow.data.volume import Volume
from voxglow.net.document import Ticket
from voxglow.net.line import PATIENCE_S, Line, Malformed, Network
from voxglow.net.parcels import PIECE_BYTES, Unpacker, pack
from voxglow.net.protocol import Piece, Want

_WINDOW = 4
_PAUSE_S = 0.1
_KEEP_S = 5.0  # a volume that has been replaced, for someone in the middle of it


class Peer:
    """The other end of a line, as a source of pieces."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self._window = asyncio.Semaphore(_WINDOW)
        self._asked: dict[int, asyncio.Future[bytes | None]] = {}
        self._requests = count()
        self._gone = False

    async def ask(self, ticket: Ticket, piece: int) -> bytes | None:
        async with self._window:
            if self._gone:
                return None
            request = next(self._requests)
            answer = self._asked[request] = asyncio.get_running_loop().create_future()
            self.line.post(msgpack.encode(Want(request, ticket, piece)))
            try:
                async with asyncio.timeout(PATIENCE_S):
                    return await answer
            except TimeoutError:
                return None
            finally:
                del self._asked[request]

    def answer(self, piece: Piece) -> bool:
        """Whether it was asked for."""
        waiting = self._asked.get(piece.request)
        if waiting is None or waiting.done():
            return False
        waiting.set_result(piece.data)
        return True

    def gone(self) -> None:
        self._gone = True
        for request in self._asked:
            self.answer(Piece(request, None))


class Courier:
    """Its methods are for the network's thread. Any thread may look a volume up on the `shelf`."""

    def __init__(
        self,
        network: Network,
        source: Callable[[Ticket], Peer | None],
        spoiled: Callable[[Ticket], None],
        shareable: Callable[[Volume], Volume],
    ) -> None:
        self.shelf: dict[Ticket, Volume] = {}
        self.overtaken: dict[str, Volume] = {}  # came whole, but its key has a newer ticket
        self.received: dict[Ticket, tuple[int, float]] = {}  # bytes so far, and when they came
        self.delivered: set[Ticket] = set()
        self._network, self._source = network, source
        self._spoiled, self._shareable = spoiled, shareable
        self._wanted: dict[str, Ticket] = {}
        self._fetching: dict[str, asyncio.Task[None]] = {}
        self._parcels: dict[Ticket, asyncio.Future[list[bytes]]] = {}
        self._asked_s: dict[Ticket, float] = {}

    def follow(self, wanted: dict[str, Ticket], also_kept: set[Ticket]) -> None:
        """Fetch what is missing, and forget what no one needs any more."""
        self._wanted = wanted
        for key in self._fetching.keys() - wanted.keys():
            self._fetching.pop(key).cancel()
        for key, ticket in wanted.items():
            if ticket not in self.shelf and (
                key not in self._fetching or self._fetching[key].done()
            ):
                self._fetching[key] = self._network.spawn(self._fetch(key))
        recent = {it for it, at_s in self._asked_s.items() if time.monotonic() - at_s < _KEEP_S}
        for ticket in set(self.shelf) - {*wanted.values(), *also_kept, *recent}:
            for held in (self.shelf, self._parcels, self._asked_s):
                held.pop(ticket, None)
            self.delivered.discard(ticket)
        for key in set(self.overtaken) - wanted.keys():
            self.overtaken.pop(key, None)

    def serve(self, line: Line, want: Want) -> None:
        if (volume := self.shelf.get(want.ticket)) is not None:
            self._asked_s[want.ticket] = time.monotonic()
            if want.ticket not in self._parcels:
                packing = asyncio.to_thread(lambda: pack(self._shareable(volume)))
                self._parcels[want.ticket] = asyncio.ensure_future(packing)
        self._network.spawn(self._send(line, want, self._parcels.get(want.ticket)))

    async def _send(
        self, line: Line, want: Want, parcel: asyncio.Future[list[bytes]] | None
    ) -> None:
        data = None
        if parcel is not None and not parcel.done():
            await asyncio.wait([parcel], timeout=1.0)
        if parcel is not None and parcel.done() and want.piece < len(pieces := parcel.result()):
            data = pieces[want.piece]
            if want.piece == len(pieces) - 1:
                self.delivered.add(want.ticket)
        line.post(msgpack.encode(Piece(want.request, data)))

    async def _fetch(self, key: str) -> None:
        """It finishes one that is overtaken, or a slow guest would never see a live map."""
        while (ticket := self._wanted[key]) not in self.shelf:
            self.received[ticket] = 0, time.monotonic()
            try:
                if (volume := await self._download(key, ticket)) is not None:
                    await asyncio.to_thread(summary, volume)  # or a frame would wait for it
                    if self._wanted[key] == ticket:
                        self.shelf.setdefault(ticket, volume)
                        self.overtaken.pop(key, None)
                    else:
                        self.overtaken[key] = volume
            except Malformed:
                self._spoiled(ticket)
                return
            finally:
                self.received.pop(ticket, None)

    async def _download(self, key: str, ticket: Ticket) -> Volume | None:
        unpacker: Unpacker | None = None
        while unpacker is None or unpacker.taken < unpacker.pieces:
            peer = self._source(ticket)
            if peer and unpacker:
                await self._stream(peer, ticket, unpacker)
            elif peer and (label := await peer.ask(ticket, 0)):
                unpacker = Unpacker(label, ticket.size_bytes)
                continue
            if unpacker is None or unpacker.taken < unpacker.pieces:
                if self._wanted[key] != ticket or ticket in self.shelf:
                    return None
                await asyncio.sleep(_PAUSE_S)
        volume = unpacker.volume()
        if (volume.frames, volume.channels) != (ticket.frames, ticket.channels):
            raise Malformed
        return volume

    async def _stream(self, peer: Peer, ticket: Ticket, unpacker: Unpacker) -> None:
        """Until the volume is whole, or a piece fails to come."""
        asked: deque[asyncio.Task[bytes | None]] = deque()
        try:
            while unpacker.taken < unpacker.pieces:
                while len(asked) < min(_WINDOW, unpacker.pieces - unpacker.taken):
                    asked.append(asyncio.create_task(peer.ask(ticket, unpacker.taken + len(asked))))
                if (data := await asked.popleft()) is None:
                    return
                unpacker.take(data)
                done = min((unpacker.taken - 1) * PIECE_BYTES, ticket.size_bytes)
                self.received[ticket] = done, time.monotonic()
        finally:
            for task in asked:
                task.cancel()
