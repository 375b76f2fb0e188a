"""A place in a session, as the frame loop sees it. The host has one, like each guest."""

from abc import ABC, abstractmethod
from collections import deque
from threading import Lock

from voxglow.data.volume import Volume
from voxglow.net.courier import Courier, Peer
from voxglow.net.document import Document, Patch, Ticket
from voxglow.net.line import Network, printable
from voxglow.net.parcels import fitted
from voxglow.net.protocol import (
    HOST,
    Applied,
    Person,
    Posed,
    Poses,
    Present,
    Propose,
    Refused,
    Role,
    Roster,
)
from voxglow.net.replica import Replica

POSES_PER_S = 30


class Seat(ABC):
    """No public method waits for the network, but `close`. The attributes are replaced whole."""

    def __init__(self) -> None:
        self.role: Role = "host"
        self.people: dict[int, Person] = {}
        self.presenter = HOST
        self.holders: dict[str, int] = {}
        self.poses: dict[int, bytes] = {}
        self.refusals: deque[str] = deque(maxlen=8)
        self.connected = True
        self._replica, self._lock = Replica(), Lock()
        self._network = Network()
        self.courier = Courier(self._network, self._source, self._spoiled, self._shareable)

    @property
    def me(self) -> int:
        return self._replica.person

    @property
    def unconfirmed(self) -> int:
        """How many of one's own edits the host has yet to answer."""
        return len(self._replica.pending)

    def shown(self) -> Document:
        with self._lock:
            return self._replica.shown()

    def propose(
        self, patch: Patch, hold: bool | None = False, volumes: dict[Ticket, Volume] | None = None
    ) -> None:
        """`volumes` are those for the patch's tickets."""
        with self._lock:
            self.courier.shelf.update(volumes or {})
            self._replica.propose(patch, hold)
        self._network.call(self._flush)

    def set_pose(self, pose: bytes) -> None:
        self._network.call(self._tell_host, Posed(pose))

    def present(self) -> None:
        self._network.call(self._tell_host, Present())

    def transit(self) -> tuple[int, int]:
        """Of the scene's voxels, how many bytes are here, and how many there are."""
        here = total = 0
        for ticket in set(self.shown().volumes.values()):
            total += ticket.size_bytes
            partly = min(self.courier.received.get(ticket, (0, 0))[0], ticket.size_bytes - 1)
            here += ticket.size_bytes if ticket in self.courier.shelf else partly
        return here, total

    @abstractmethod
    def close(self) -> None: ...

    # The rest runs in the network's thread.

    @abstractmethod
    def _tell_host(self, message: Propose | Posed | Present) -> None: ...

    @abstractmethod
    def _source(self, ticket: Ticket) -> Peer | None:
        """Whom to ask for a volume."""

    @abstractmethod
    def _spoiled(self, ticket: Ticket) -> None:
        """A volume has come that is not what its label says."""

    def _shareable(self, volume: Volume) -> Volume:
        return fitted(volume)

    def _flush(self) -> None:
        if self.connected:
            with self._lock:
                proposals = self._replica.unsent()
            for proposal in proposals:
                self._tell_host(proposal)

    def _hear(self, message: Applied | Refused | Roster | Poses) -> None:
        match message:
            case Poses(poses):
                self.poses = self.poses | {n: it for n, it in poses.items() if n in self.people}
            case Roster(people, presenter, holders):
                self.people = {n: Person(printable(it.name), it.role) for n, it in people.items()}
                self.presenter, self.holders = presenter, holders
                self.poses = {n: pose for n, pose in self.poses.items() if n in people}
            case _:
                if isinstance(message, Refused):
                    self.refusals.append(printable(message.reason))
                elif message.holders is not None:
                    self.holders = message.holders
                with self._lock:
                    self._replica.take(message)
                self._follow_volumes()

    def _follow_volumes(self) -> None:
        with self._lock:
            offered = {t for it in self._replica.pending for t in it.patch.volumes.values()}
            self.courier.follow(self._replica.settled.volumes, offered)
