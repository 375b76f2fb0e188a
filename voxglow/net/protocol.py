"""The messages of a review session, after the Hello. Each is one MessagePack frame."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, msgpack

from voxglow.net.document import Document, Patch, Ticket
from voxglow.net.parcels import PIECE_BYTES
from voxglow.scene.fields import Index, Record
from voxglow.scene.model import Orbit

HOST = 0  # the host's number among the people
MAX_NAME = 40

Role: TypeAlias = Literal["host", "editor", "viewer"]
PoseData: TypeAlias = Annotated[bytes, Meta(max_length=160)]


class _Message(Record, frozen=True, tag=True, array_like=True):
    pass


class Person(Record, frozen=True):
    name: Annotated[str, Meta(max_length=2 * MAX_NAME)]
    role: Role


class Propose(_Message, frozen=True):
    """Each author's numbers rise. With `hold` true, they keep hold of what the patch touches, and
    with false they let go of all. None is for what no hand has done, such as a run's next map."""

    number: Index
    patch: Patch
    hold: bool | None = False


class Applied(_Message, frozen=True):
    """What a proposal came to. Everyone gets these, in one order."""

    author: Index
    number: Index
    patch: Patch
    holders: dict[str, int] | None  # if they have changed


class Refused(_Message, frozen=True):
    number: Index
    reason: Annotated[str, Meta(max_length=1000)]


class Roster(_Message, frozen=True):
    people: dict[int, Person]
    presenter: Index
    holders: dict[str, int]


class Welcome(_Message, frozen=True):
    person: Index
    token: str  # the guest's own, to come back with
    handled: Index  # the number of their last proposal that was applied or refused
    document: Document
    roster: Roster
    orbit: Orbit  # the host's


class Present(_Message, frozen=True):
    """The sender becomes the presenter."""


class Posed(_Message, frozen=True):
    pose: PoseData


class Poses(_Message, frozen=True):
    poses: dict[int, PoseData]


class Want(_Message, frozen=True):
    request: Index
    ticket: Ticket
    piece: Index


class Piece(_Message, frozen=True):
    request: Index
    data: Annotated[bytes, Meta(max_length=2 * PIECE_BYTES)] | None  # None: not to be had just now


ToHost: TypeAlias = Propose | Present | Posed | Want | Piece
ToGuest: TypeAlias = Applied | Refused | Roster | Poses | Want | Piece

TO_HOST: msgpack.Decoder[ToHost] = msgpack.Decoder(ToHost)
TO_GUEST: msgpack.Decoder[ToGuest] = msgpack.Decoder(ToGuest)
WELCOME = msgpack.Decoder(Welcome)
