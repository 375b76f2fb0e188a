"""The host's end of a review session. It runs in the network's thread, at no frame's pace."""

import asyncio
import time
from collections.abc import Callable

from msgspec import msgpack
from websockets.exceptions import ConnectionClosed

from voxglow.data.volume import Volume
from voxglow.net.courier import Peer
from voxglow.net.document import Ticket
from voxglow.net.door import BYTES_A_MESSAGE, Throttle, Tokens
from voxglow.net.faces import FaceGuard
from voxglow.net.ledger import Ledger
from voxglow.net.line import Hello, Line, Parting, decode
from voxglow.net.parcels import fitted
from voxglow.net.poses import check_pose
from voxglow.net.protocol import (
    HOST,
    TO_HOST,
    Applied,
    Piece,
    Posed,
    Poses,
    Present,
    Propose,
    Role,
    Roster,
    Want,
    Welcome,
)
from voxglow.net.seat import POSES_PER_S, Seat
from voxglow.net.server import Server
from voxglow.scene.model import Orbit

ABANDONED_AFTER_S = 60.0  # with nothing more of a guest's volume
_MAX_ABSENT = 256


class Host(Seat):
    """Listens from the start, and lets guests in once `open` is called."""

    def __init__(self, name: str, listen: str | None = None, brain_only: bool = False) -> None:
        self._tokens = Tokens()
        self._server = Server(
            "review", listen, lambda token: self._tokens.meaning(token) is not None, self._attend
        )
        super().__init__()
        self.local = self._server.local
        self.faces = FaceGuard() if brain_only else None
        self.orbit = Orbit()  # where guests start
        self._ledger = Ledger(name)
        self._peers: dict[int, Peer] = {}
        self._senders: dict[Ticket, int] = {}
        self._moved: dict[int, bytes] = {}
        self._hear(self._ledger.roster())

    def open(self) -> None:
        self._network.wait(self._server.open())
        self._network.call(lambda: self._network.spawn(self._pass_poses_on()))

    def reserve(self, reservation: Callable[[str], str]) -> None:
        """It is asked, in the network's thread, why guests may not change a path, if so."""
        self._ledger.reservation = reservation

    def link(self, role: Role) -> str:
        return str(self._server.link(self._tokens.of_links[role]))

    def remove(self, person: int) -> None:
        """The links change too, or the guest could walk back in. Those present are unaffected."""
        self._network.wait(self._remove(person))

    def abandoned(self, ticket: Ticket) -> bool:
        """Whether a guest's volume is never going to come."""
        since_s = self.courier.received.get(ticket, (0, time.monotonic()))[1]
        left = self._senders.get(ticket, HOST) not in self._ledger.members
        missing = ticket not in self.courier.shelf
        return missing and (left or time.monotonic() - since_s > ABANDONED_AFTER_S)

    def close(self) -> None:
        try:
            self._network.wait(self._server.close())
        finally:
            self._network.close()

    async def _attend(self, line: Line, hello: Hello) -> Parting:
        person = self._tokens.meaning(hello.token)
        if not isinstance(person, int):
            person = self._ledger.admit(hello.name, person or "viewer")
        self._disconnect(person, Parting.AGAIN)  # the host may not have noticed the drop yet
        member, peer = self._ledger.members[person], Peer(line)
        self._ledger.readmit(person)
        self._tell_all(roster := self._ledger.roster())
        self._peers[person], token = peer, self._tokens.issue(person)
        document = self._ledger.document
        line.post(
            msgpack.encode(Welcome(person, token, member.handled, document, roster, self.orbit))
        )
        line.post(msgpack.encode(Poses(self.poses)))
        for_good = True
        try:
            await self._listen(person, peer)
        except ConnectionClosed as closed:
            for_good = closed.rcvd is not None and closed.rcvd.code == Parting.DONE
        finally:
            if self._peers.get(person) is peer:
                self._disconnect(person, Parting.MALFORMED)
                absent = [n for n, it in self._ledger.members.items() if not it.present]
                self._forget(*absent[:-_MAX_ABSENT], *([person] if for_good else []))
        return Parting.AGAIN

    async def _listen(self, person: int, peer: Peer) -> None:
        throttle = Throttle()
        while (data := await peer.line.receive()) is not None and self._peers.get(person) is peer:
            cost = 1 + len(data) / BYTES_A_MESSAGE
            match message := decode(data, TO_HOST):
                case Want():
                    self.courier.serve(peer.line, message)
                case Piece():
                    cost = 1 if peer.answer(message) else cost
                case _:
                    self._decide(person, message)
            await throttle.spend(cost)

    def _tell_host(self, message: Propose | Posed | Present) -> None:
        self._decide(HOST, message)

    def _decide(self, person: int, message: Propose | Posed | Present) -> None:
        match message:
            case Posed(pose):
                check_pose(pose)
                self._moved[person] = pose
            case Present() if self._ledger.members[person].person.role != "viewer":
                self._ledger.presenter = person
                self._tell_all(self._ledger.roster())
            case Propose():
                verdict = self._ledger.decide(person, message)
                if isinstance(verdict, Applied):
                    senders = self._senders | dict.fromkeys(verdict.patch.volumes.values(), person)
                    kept = {*self._ledger.document.volumes.values(), *self.courier.received}
                    self._senders = {it: sender for it, sender in senders.items() if it in kept}
                    self._tell_all(verdict)
                elif person == HOST:
                    self._hear(verdict)
                else:
                    self._peers[person].line.post(msgpack.encode(verdict))

    def _tell_all(self, message: Applied | Roster | Poses) -> None:
        data = msgpack.encode(message)
        for peer in self._peers.values():
            if not (isinstance(message, Poses) and peer.line.congested):
                peer.line.post(data)
        self._hear(message)

    async def _pass_poses_on(self) -> None:
        """All in one message, or their number would grow with the square of the guests'."""
        while True:
            await asyncio.sleep(1 / POSES_PER_S - time.monotonic() % (1 / POSES_PER_S))
            if self._moved:
                moved, self._moved = self._moved, {}
                self._tell_all(Poses(moved))

    async def _remove(self, person: int) -> None:
        if person != HOST and person in self._ledger.members:
            self._disconnect(person, Parting.REMOVED)
            # Any of the absent may be the same guest under another name.
            self._forget(*(n for n, it in self._ledger.members.items() if not it.present))
            self._tokens.renew()

    def _disconnect(self, person: int, why: Parting) -> None:
        if peer := self._peers.pop(person, None):
            peer.gone()
            peer.line.part(why)
            self._ledger.drop(person)
            self._tell_all(self._ledger.roster())

    def _forget(self, *people: int) -> None:
        for person in people:
            self._ledger.members.pop(person, None)
            self._tokens.personal.pop(person, None)

    def _source(self, ticket: Ticket) -> Peer | None:
        return self._peers.get(self._senders.get(ticket, HOST))

    def _spoiled(self, ticket: Ticket) -> None:
        if (person := self._senders.get(ticket, HOST)) != HOST:
            self._disconnect(person, Parting.MALFORMED)
            self._forget(person)

    def _shareable(self, volume: Volume) -> Volume:
        return fitted(self.faces.shareable(volume) if self.faces else volume)
