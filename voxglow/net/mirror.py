"""Keeps a scene the same as a session's document, both ways.

It finds what changed by comparing, so it shares an edit whoever or whatever made it.
"""

import time
from collections.abc import Callable
from pathlib import Path
from weakref import WeakKeyDictionary

import numpy as np
from msgspec.structs import replace

from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError, warn
from voxglow.net.document import Document, Patch, Ticket, patch_between
from voxglow.net.guest import Guest
from voxglow.net.host import Host
from voxglow.net.parcels import MAX_VOLUME_BYTES, fitted
from voxglow.net.seat import Seat
from voxglow.scene.edits import Edit, Set, Supply, differences
from voxglow.scene.model import Viewer
from voxglow.scene.scene import Scene

_NOBODYS = Viewer()
_ARRIVING_S = 30.0  # with no line. A guest who has yet to arrive has no work to wait for.


class Mirror:
    """Use it in the scene's thread. While a volume is on its way, a blank voxel keeps its place."""

    def __init__(self, scene: Scene, seat: Seat) -> None:
        self.scene, self.seat = scene, seat
        self._base = Document()  # what the scene held when last looked at
        self._placed: dict[str, Volume] = {}
        self._tickets: WeakKeyDictionary[Volume, Ticket] = WeakKeyDictionary()
        self._blanks: WeakKeyDictionary[Volume, Ticket] = WeakKeyDictionary()
        self._files: WeakKeyDictionary[Volume, Path | None] = WeakKeyDictionary()

    @property
    def complete(self) -> bool:
        """No blank is keeping a place."""
        return not any(volume in self._blanks for volume in self._placed.values())

    def push(self, hold: bool | None = False) -> None:
        """Propose what has changed in the scene."""
        scene = self.scene
        placed = {key: scene.sources[key].volume for key in sorted(scene.state.source_keys())}
        new = {key: it for key, it in placed.items() if self._placed.get(key) is not it}
        self._issue({key: it for key, it in new.items() if it not in self._blanks})
        offered = {key: self._blanks.get(it) or self._tickets[it] for key, it in new.items()}
        tickets = {key: offered.get(key) or self._base.volumes[key] for key in placed}
        document = Document(replace(scene.state, viewer=_NOBODYS), tickets)
        if patch := patch_between(self._base, document):
            voxels = {offered[key]: it for key, it in new.items() if it not in self._blanks}
            self.seat.propose(patch, hold, voxels)
        self._base, self._placed = document, placed

    def pull(self) -> list[Edit]:
        """Bring the scene up to date, by the edits returned. Call it right after `push`."""
        document = self.seat.shown()
        placed = {key: self._voxels(key, ticket) for key, ticket in document.volumes.items()}
        edits: list[Edit] = [*differences(self._base.state, document.state)]
        edits += [Supply(key, None) for key in self._placed if key not in placed]
        for key, volume in placed.items():
            if self._placed.get(key) is not volume:
                edits.append(Supply(key, volume, self._files.get(volume)))
        if edits:
            self.scene.apply(*edits)
        self._base, self._placed = document, placed
        return edits

    def _issue(self, volumes: dict[str, Volume]) -> None:
        fresh = {key: volume for key, volume in volumes.items() if volume not in self._tickets}
        faces = self.seat.faces if isinstance(self.seat, Host) else None
        if fresh and faces and not faces.inspect(self.scene, list(fresh.values())):
            warn("No brain was found to cut a volume by, so guests get it blank.")
        for key, volume in fresh.items():
            if (sent := fitted(volume)) is not volume:
                warn(
                    f"{key} is larger than {MAX_VOLUME_BYTES / 2**30:g} GiB, so the others get it "
                    f"thinned to {' x '.join(map(str, sent.shape))} voxels."
                )
            self._tickets[volume] = Ticket.new(sent)
            self._files[volume] = self.scene.sources[key].file

    def _voxels(self, key: str, ticket: Ticket) -> Volume:
        courier = self.seat.courier
        if (volume := courier.shelf.get(ticket)) is not None:
            self._tickets.setdefault(volume, ticket)
            return volume
        fitting = (
            volume
            for volume in (courier.overtaken.pop(key, None), self._placed.get(key))
            if volume and (volume.frames, volume.channels) == (ticket.frames, ticket.channels)
        )
        volume = next(fitting, None)
        if volume is None or volume in self._blanks:
            volume = volume or _blank(ticket)
            self._blanks[volume] = ticket
        if isinstance(self.seat, Host) and self.seat.abandoned(ticket):
            warn(f"A guest left before the voxels of {key} had come. It goes on without them.")
            if volume in self._blanks or volume not in self._tickets:
                self._blanks.pop(volume, None)
                self._tickets[volume] = Ticket.new(volume)
            instead = self._tickets[volume]
            self.seat.propose(Patch(volumes={key: instead}), None, {instead: volume})
        return volume


def arrive(guest: Guest, progress: Callable[[int, int], None] | None = None) -> Mirror:
    """Wait for the whole scene, seen as the host sees it. `progress` gets bytes, of how many."""
    mirror = Mirror(Scene(), guest)
    mirror.scene.apply(Set("viewer.orbit", guest.host_orbit))
    connected_s = time.monotonic()
    while True:
        mirror.pull()
        if progress:
            progress(*guest.transit())
        if mirror.complete:
            return mirror
        if guest.ended:
            raise VoxglowError(f"{guest.ended} Its volumes had not all come.")
        if guest.connected:
            connected_s = time.monotonic()
        elif time.monotonic() - connected_s > _ARRIVING_S:
            raise VoxglowError("The line to the host broke while its volumes came. Try again.")
        time.sleep(0.02)


def _blank(ticket: Ticket) -> Volume:
    counts = [ticket.frames, ticket.channels][: 2 if ticket.channels > 1 else ticket.frames > 1]
    world_from_voxel = np.diag([*[ticket.voxel_mm] * 3, 1.0])
    world_from_voxel[:3, 3] = ticket.centre_mm
    return Volume(np.zeros((1, 1, 1, *counts), np.uint8), world_from_voxel)
