"""Finds new and rewritten files under a folder by polling, since shares send no change events."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

_BUSY_S = 60.0  # a folder that has changed is looked at in every poll for this long
_MAX_BUSY = 16
_RELIST_S = 0.05  # a folder's own time stamp is coarse, and a share may cache it
_RELIST_SHARE = 0.05  # of the time, at most, goes into listing a folder that seems unchanged
_SWEEP_STEP_S = 0.001  # of each poll goes into a round of all other folders and files
_SWEEP_PAUSE_S = 0.2
# A scanner that is adding names is not rewriting old ones, so these are then looked at less often.
_ADDING_S, _RECHECKS_PER_S, _LONGEST_RECHECK_PAUSE_S = 5.0, 500, 3.0
_CLOCK_SLACK_S = 2.0


class Landed(NamedTuple):
    path: Path
    stamp_s: float  # when it last changed, by the disk's clock; no copying tool can set this
    modified_s: float
    size_bytes: int
    arrived_s: float  # by this machine's clock


@dataclass(eq=False)
class _Listing:
    path: str
    listed_s: float = 0.0
    cost_s: float = 0.0
    version: int = 0
    names: dict[str, int | None] = field(default_factory=dict)  # None for what is not a file


def version_of(status: os.stat_result) -> int:
    """Differs once a file's content may have changed, but not for new permissions."""
    return hash((status.st_size, status.st_mtime_ns))


class Folder:
    """Hidden files, links to folders and the folder `skipped` are passed over.

    Nothing is forgotten, so that the files of a share that drops out and returns are not new.
    """

    def __init__(self, root: Path, skipped: Path, since_s: float, by_disk_clock: bool) -> None:
        self._skipped = str(skipped.resolve())
        self._root = _Listing(str(root.resolve()))
        self._listings = [self._root]
        self._busy: dict[_Listing, float] = {}
        self._found: list[Landed] = []
        self._list(self._root)
        self._busy.clear()
        self._added_s = self._recheck_at_s = 0.0
        found = sorted(self._found, key=_in_order)
        if not by_disk_clock and found and found[-1].stamp_s > time.time() + _CLOCK_SLACK_S:
            since_s = float("inf")  # the disk's clock is ahead, so every file would seem new
        self.old = [file for file in found if file.stamp_s < since_s]  # the oldest first
        self._found = found[len(self.old) :]
        self._sweep, self._sweep_at_s = self._swept(), 0.0

    def poll(self) -> list[Landed]:
        """The files that have appeared or changed, the earliest first."""
        now_s = time.time()
        self._busy = {each: at_s for each, at_s in self._busy.items() if now_s - at_s < _BUSY_S}
        for listing in {self._root, *list(self._busy)[-_MAX_BUSY:]}:
            pause_s = max(_RELIST_S, listing.cost_s / _RELIST_SHARE)
            with suppress(OSError):
                version = version_of(Path(listing.path).stat())
                if version != listing.version or abs(now_s - listing.listed_s) > pause_s:
                    listing.version = version
                    self._list(listing)
        end_s = time.monotonic() + _SWEEP_STEP_S
        while not self._found and self._sweep_at_s < time.monotonic() < end_s:
            if not next(self._sweep, False):
                self._sweep, self._sweep_at_s = self._swept(), end_s + _SWEEP_PAUSE_S
        found, self._found = self._found, []
        return sorted(found, key=_in_order)

    def _swept(self) -> Iterator[bool]:
        for listing in self._listings:
            if abs(time.time() - listing.listed_s) > _SWEEP_PAUSE_S:
                self._list(listing)
            yield True
        now_s = time.monotonic()
        if now_s - self._added_s < _ADDING_S and now_s < self._recheck_at_s:
            return
        files = sum(len(listing.names) for listing in self._listings)
        self._recheck_at_s = now_s + min(files / _RECHECKS_PER_S, _LONGEST_RECHECK_PAUSE_S)
        for listing in self._listings:
            for name in [name for name, version in listing.names.items() if version is not None]:
                self._look(listing, name, time.time() - _BUSY_S)
                yield True

    def _list(self, first: _Listing) -> None:
        waiting = [first]
        for listing in waiting:
            absent_s, listing.listed_s = listing.listed_s, time.time()
            try:
                names = set(os.listdir(listing.path)).difference(listing.names)  # noqa: PTH208
            except OSError:
                continue
            listing.cost_s = time.time() - listing.listed_s
            known = len(self._listings)
            for name in names:
                self._added_s = time.monotonic()
                self._look(listing, name, absent_s)
            for below in self._listings[known:]:
                below.listed_s = absent_s
                waiting.append(below)

    def _look(self, listing: _Listing, name: str, absent_s: float) -> None:
        path = os.path.join(listing.path, name)  # noqa: PTH118  Path would triple a sweep's time
        try:
            own = os.lstat(path)
            status = os.stat(path) if stat.S_ISLNK(own.st_mode) else own  # noqa: PTH116
        except OSError:
            return
        if name.startswith(".") or path == self._skipped or not stat.S_ISREG(status.st_mode):
            listing.names[name] = None
            if stat.S_ISDIR(own.st_mode) and not name.startswith(".") and path != self._skipped:
                self._listings.append(_Listing(path))
                self._mark_busy(self._listings[-1])
        elif listing.names.get(name) != version_of(status):
            listing.names[name] = version_of(status)
            self._mark_busy(listing)
            # The stamp is the true time of the last byte, unless the disk has another clock.
            now_s, stamp_s = time.time(), max(own.st_ctime, status.st_ctime)
            arrived_s = stamp_s if absent_s - _RELIST_S < stamp_s < now_s else now_s
            self._found.append(
                Landed(Path(path), stamp_s, status.st_mtime, status.st_size, arrived_s)
            )

    def _mark_busy(self, listing: _Listing) -> None:
        self._busy.pop(listing, None)
        self._busy[listing] = time.time()


def _in_order(file: Landed) -> tuple[float, str]:
    return file.stamp_s, file.path.name
