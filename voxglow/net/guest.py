"""A guest's end of a review session."""

import time
from dataclasses import replace
from threading import Event

from msgspec import msgpack

from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.net.client import Client, Removed
from voxglow.net.courier import Peer
from voxglow.net.document import Patch, Ticket
from voxglow.net.line import Line, Malformed, decode, printable
from voxglow.net.links import parse_link
from voxglow.net.poses import check_pose
from voxglow.net.protocol import (
    MAX_NAME,
    TO_GUEST,
    WELCOME,
    Piece,
    Posed,
    Poses,
    Present,
    Propose,
    Want,
)
from voxglow.net.seat import Seat
from voxglow.net.server import MAX_MESSAGE_BYTES
from voxglow.scene.model import Orbit

_LEAVING_S = 10.0  # for the last edits and volumes to reach the host
_ASKING_S = 1.5


class Guest(Seat):
    """Joins, or raises. After a drop it comes back by itself, with the edits made meanwhile."""

    def __init__(self, link: object, name: str) -> None:
        self._client = Client(parse_link(link, "review"), printable(name[:MAX_NAME]))
        super().__init__()
        self.connected = False
        self.host_orbit = Orbit()
        self.ended: str | None = None  # why, once the session is over for this guest
        self.removed = False
        self._peer: Peer | None = None
        self._offered: set[Ticket] = set()
        self._active_s = 0.0  # when it last offered a volume, or was asked for a piece
        self._answered = Event()
        self._network.call(self._start)
        try:
            self._answered.wait()
            if not self.people:
                raise VoxglowError(self.ended)
        except BaseException:
            self._network.close()
            raise

    def propose(
        self, patch: Patch, hold: bool | None = False, volumes: dict[Ticket, Volume] | None = None
    ) -> None:
        if len(msgpack.encode(patch)) > MAX_MESSAGE_BYTES - 64:
            self.refusals.append("That is too large a change to send at once. Ask the host to.")
            return
        if volumes:
            self._offered = {*(it for it in self._offered if it in self.courier.shelf), *volumes}
            self._active_s = time.monotonic()
        super().propose(patch, hold, volumes)

    def close(self) -> None:
        """It may be called again."""
        try:
            deadline_s = time.monotonic() + _LEAVING_S
            while self.connected and self._owes() and time.monotonic() < deadline_s:
                time.sleep(0.02)
        finally:
            self._network.close()

    def _owes(self) -> bool:
        undelivered = self._offered - self.courier.delivered
        # A host that does not ask has it already, as after an undo.
        wanted = time.monotonic() - self._active_s < _ASKING_S
        return bool(self.unconfirmed or (wanted and undelivered & {*self.shown().volumes.values()}))

    def _start(self) -> None:
        self._visit = self._network.spawn(self._stay())

    async def _stay(self) -> None:
        ended = "The host has ended the session."
        try:
            await self._client.stay_connected(self._converse, lambda: None)
        except VoxglowError as error:
            ended, self.removed = str(error), isinstance(error, Removed)
        finally:
            self.ended = self.ended or ended
            self._answered.set()

    async def _converse(self, line: Line, first: bytes) -> None:
        welcome = decode(first, WELCOME)
        if welcome.person not in welcome.roster.people:
            raise Malformed
        self._client.link = replace(self._client.link, token=welcome.token)
        with self._lock:
            self._replica.start_over(welcome.person, welcome.document, welcome.handled)
        self.role, self.host_orbit = welcome.roster.people[self.me].role, welcome.orbit
        self._hear(welcome.roster)
        self._peer, self.connected = Peer(line), True
        try:
            self._follow_volumes()
            self._flush()
            self._answered.set()
            while True:
                match message := decode(await line.receive(), TO_GUEST):
                    case Want():
                        self._active_s = time.monotonic()
                        self.courier.serve(line, message)
                    case Piece():
                        self._peer.answer(message)
                    case Poses(poses):
                        for pose in poses.values():
                            check_pose(pose)
                        self._hear(message)
                    case _:
                        self._hear(message)
        finally:
            self._peer.gone()
            self._peer, self.connected, self.poses, self.holders = None, False, {}, {}

    def _tell_host(self, message: Propose | Posed | Present) -> None:
        # A pose that has to queue is stale by the time that it leaves.
        if self._peer and not (isinstance(message, Posed) and self._peer.line.congested):
            self._peer.line.post(msgpack.encode(message))

    def _source(self, ticket: Ticket) -> Peer | None:
        return self._peer

    def _spoiled(self, ticket: Ticket) -> None:
        self.ended = "A volume from the host does not match its hash. Join again."
        self._visit.cancel()
