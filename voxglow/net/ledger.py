"""The host's say on each edit: who may make it, and in what order. It knows no sockets."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

from msgspec import msgpack

from voxglow.errors import VoxglowError
from voxglow.net.document import (
    OWN,
    Document,
    Patch,
    exists,
    objects,
    other_holder,
    patch_between,
    patched,
)
from voxglow.net.line import Malformed, printable
from voxglow.net.protocol import HOST, MAX_NAME, Applied, Person, Propose, Refused, Role, Roster

MAX_FRAMES, MAX_CHANNELS = 2**16, 2**8
MAX_SETTINGS_BYTES = 2**23
MAX_SESSION_BYTES = 2**32  # of voxels; past it, guests can add no more
VIEWERS_CANNOT = (
    "Your link lets you look and point. To change the scene, ask for the editors' link."
)


def held_by(name: str) -> str:
    return f"{name} is holding that. Wait until they let go."


@dataclass
class Member:
    person: Person
    present: bool = True
    handled: int = 0


class Ledger:
    def __init__(self, host_name: str) -> None:
        self.document = Document()
        self.members: dict[int, Member] = {}
        self.holders: dict[str, int] = {}
        self.presenter = HOST
        self.reservation: Callable[[str], str] = lambda path: ""  # why guests may not change it
        self._numbers = count(HOST)
        self.admit(host_name, "host")

    def admit(self, name: str, role: Role) -> int:
        person = next(self._numbers)
        name = " ".join(printable(name[:MAX_NAME]).split()) or "Guest"
        self.members[person] = Member(Person(name, role))
        self.readmit(person)
        return person

    def readmit(self, person: int) -> None:
        """No two who are present have one name, so that no one can pass for another."""
        member, others = self.members[person], self.roster().people
        taken = {it.name for number, it in others.items() if number != person}
        wish = member.person.name
        names = (wish if n == 1 else f"{wish[:MAX_NAME]} {n}" for n in count(1))
        member.person = Person(next(it for it in names if it not in taken), member.person.role)
        member.present = True

    def drop(self, person: int) -> None:
        """They may come back, but hold nothing meanwhile."""
        self.members[person].present = False
        self.holders = self._held_by_others(person)
        if self.presenter == person:
            self.presenter = HOST

    def roster(self) -> Roster:
        people = {number: it.person for number, it in self.members.items() if it.present}
        return Roster(people, self.presenter, self.holders)

    def decide(self, author: int, proposal: Propose) -> Applied | Refused:
        member = self.members[author]
        if proposal.number <= member.handled:
            raise Malformed
        member.handled = proposal.number
        try:
            document = self._after(member, proposal.patch)
            # Others get what came of the patch, and never the author's own bytes.
            patch = patch_between(self.document, document)
            for path in patch.paths if author != HOST else ():
                if reason := self.reservation(path):
                    raise VoxglowError(reason)
            touched = objects(patch.paths)
            holder = other_holder(self.holders, touched, author)
            if holder is not None and not (author == HOST and proposal.hold is None):
                raise VoxglowError(held_by(self.members[holder].person.name))
        except VoxglowError as error:
            return Refused(proposal.number, str(error)[:1000])
        self.document, before = document, self.holders
        if proposal.hold:
            self.holders = before | dict.fromkeys(sorted(touched), author)
        elif proposal.hold is not None:
            self.holders = self._held_by_others(author)
        changed = None if self.holders == before else self.holders
        return Applied(author, proposal.number, patch, changed)

    def _held_by_others(self, person: int) -> dict[str, int]:
        return {held: holder for held, holder in self.holders.items() if holder != person}

    def _after(self, member: Member, patch: Patch) -> Document:
        if not patch:
            return self.document
        if member.person.role == "viewer":
            raise VoxglowError(VIEWERS_CANNOT)
        if OWN in objects(patch.paths):
            raise VoxglowError("A point of view is each person's own. Save it as a viewpoint.")
        if any(it.adds and exists(self.document.state, it.path) for it in patch.changes):
            raise VoxglowError("Someone else added one at the same moment. Add yours again.")
        document = patched(self.document, patch)
        # A refusal would take from the host's own scene what it held before the session.
        if member.person.role != "host":
            self._check_limits(patch, document)
        return document

    def _check_limits(self, patch: Patch, document: Document) -> None:
        size = len(msgpack.encode(document))
        if size > MAX_SETTINGS_BYTES and size > len(msgpack.encode(self.document)):
            raise VoxglowError("The scene's notes and settings are at their limit. Remove some.")
        for ticket in patch.volumes.values():
            if ticket.frames > MAX_FRAMES or ticket.channels > MAX_CHANNELS:
                raise VoxglowError(
                    f"A guest's volume has at most {MAX_FRAMES} frames and {MAX_CHANNELS} "
                    "channels. Ask the host to add it."
                )
        voxels = sum(ticket.size_bytes for ticket in document.volumes.values())
        if patch.volumes and voxels > MAX_SESSION_BYTES:
            raise VoxglowError(
                f"A session holds {MAX_SESSION_BYTES // 2**30} GiB of volumes. Remove a layer."
            )
