"""What everyone in a session has in common, and the patches that change it.

It holds no voxels and no paths: a volume is a ticket, for which the voxels can be asked.
"""

import secrets
from collections.abc import Iterable
from typing import Annotated, Any

import msgspec
from msgspec import UNSET, Meta, field

from voxglow.data.volume import Volume
from voxglow.net.parcels import MAX_VOLUME_BYTES
from voxglow.scene.edits import Edit, Remove, Set, Supply, differences, edited
from voxglow.scene.fields import Key, Positive, Record, Vector
from voxglow.scene.model import State
from voxglow.scene.scene import check_references

OWN = "viewer"  # the one setting that is each person's own
_DEFAULTS = msgspec.structs.asdict(State())
_COLLECTIONS = {"volumes", *(name for name, it in _DEFAULTS.items() if isinstance(it, dict))}


class Ticket(Record, frozen=True):
    """Stands for one volume, and says enough to keep its place until it has come."""

    id: Key
    size_bytes: Annotated[int, Meta(ge=1, le=MAX_VOLUME_BYTES)]
    frames: Annotated[int, Meta(ge=1)]
    channels: Annotated[int, Meta(ge=1)]
    centre_mm: Vector
    voxel_mm: Positive

    @classmethod
    def new(cls, volume: Volume) -> "Ticket":
        x, y, z = volume.centre_mm.tolist()
        size, voxel_mm = volume.voxels.nbytes, float(volume.spacing_mm.min())
        return cls(secrets.token_hex(8), size, volume.frames, volume.channels, (x, y, z), voxel_mm)


class Document(Record, frozen=True):
    state: State = field(default_factory=State)
    volumes: dict[Key, Ticket] = field(default_factory=dict)  # just those that the state names


class Change(Record, frozen=True, omit_defaults=True):
    """A Set, or with no value a Remove. `adds` says that its author saw nothing at the path."""

    path: Annotated[str, Meta(pattern=r"\A[a-z0-9_.-]{1,256}\Z")]
    value: Any = UNSET
    adds: bool = False


class Patch(Record, frozen=True, omit_defaults=True):
    changes: tuple[Change, ...] = ()
    volumes: dict[Key, Ticket] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.changes or self.volumes)

    @property
    def paths(self) -> list[str]:
        return [*(change.path for change in self.changes), *(f"volumes.{k}" for k in self.volumes)]


def patched(document: Document, patch: Patch) -> Document:
    """Raises VoxglowError if the patch does not fit."""
    edits = [Remove(c.path) if c.value is UNSET else Set(c.path, c.value) for c in patch.changes]
    state = edited(document.state, edits) if edits else document.state
    volumes = document.volumes | patch.volumes
    check_references(state, volumes)
    return Document(state, {key: volumes[key] for key in sorted(state.source_keys())})


def patch_between(old: Document, new: Document) -> Patch:
    changes = tuple(
        Change(edit.path, msgspec.to_builtins(edit.value), not exists(old.state, edit.path))
        if isinstance(edit, Set)
        else Change(edit.path)
        for edit in differences(old.state, new.state)
    )
    return Patch(changes, {k: it for k, it in new.volumes.items() if old.volumes.get(k) != it})


def exists(state: State, path: str) -> bool:
    """False only for an entry that a collection, such as the markers, does not have."""
    name, _, key = path.partition(".")
    entries = getattr(state, name, None)
    return not (isinstance(entries, dict) and key and "." not in key) or key in entries


def objects(paths: Iterable[str]) -> set[str]:
    """What a person can hold: one layer, plane, marker and so on, or a group such as `lighting`."""
    parts = (path.split(".") for path in paths)
    return {".".join(each[: 2 if each[0] in _COLLECTIONS else 1]) for each in parts}


def edit_paths(edits: Iterable[Edit]) -> list[str]:
    return [f"volumes.{it.key}" if isinstance(it, Supply) else it.path for it in edits]


def other_holder(holders: dict[str, int], wanted: set[str], person: int) -> int | None:
    """Who else holds one of the objects, a part of one, or a collection that has one."""
    groups = {name.partition(".")[0] for name in wanted}
    for held, holder in holders.items():
        if holder != person and (held in groups or {held, held.partition(".")[0]} & wanted):
            return holder
    return None
