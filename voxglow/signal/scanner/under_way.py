"""The files from before the launch that belong to a series that is still being exported."""

from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

from voxglow.data.formats.dicom.headers import read_planes
from voxglow.data.formats.kinds import DICOM, is_marked
from voxglow.data.formats.planes import Plane
from voxglow.errors import VoxglowError
from voxglow.signal.notices import collected
from voxglow.signal.scanner.folder import Landed
from voxglow.signal.scanner.names import named_volume

MAX_PAUSE_S = 30.0  # between the files of one run, where only their names join them
_MAX_FOREIGN = 100  # DICOM files of other series in a row, after which the search ends
_MAX_STRAY = 20_000


class EarlierFiles:
    def __init__(self, old: list[Landed]) -> None:
        """`old` has the oldest first."""
        self._old = old[::-1]
        self._known: dict[Path, tuple[Hashable, Hashable] | None] = {}

    def by_header(self, file: Landed, planes: list[Plane]) -> list[Landed]:
        """Those of the DICOM series of `planes`, the first that has come, with the oldest first."""
        first = planes[0]
        if len(planes) > 1 and first.volume_number == 1:
            return []
        found: dict[Hashable, Landed] = {}
        foreign = 0
        folder = file.path.parent
        for old in sorted(self._old[:_MAX_STRAY], key=lambda old: old.path.parent != folder):
            if old.path == file.path or (known := self._identify(old.path)) is None:
                continue
            series, identity = known
            if identity == first.identity:  # an earlier export of the same series
                return []
            if series == first.series and identity not in found:
                found[identity], foreign = old, 0
            elif (foreign := foreign + 1) == _MAX_FOREIGN:
                break
        return sorted(found.values(), key=lambda old: old.stamp_s)

    def by_name(self, file: Landed) -> list[Landed]:
        """Those with its name and lower numbers, back to a pause."""
        if (named := named_volume(file.path)) is None:
            return []
        found, later_s, folder = [], file.modified_s, file.path.parent
        for old in self._old:
            if old.path.parent != folder:
                continue
            if (its := named_volume(old.path)) and its[0].series == named[0].series:
                if abs(later_s - old.modified_s) > MAX_PAUSE_S:
                    break
                if its[1] < named[1] or (its[1] == named[1] and its[0] != named[0]):
                    found.append(old)
                    later_s = old.modified_s
        return found[::-1]

    def _identify(self, path: Path) -> tuple[Hashable, Hashable] | None:
        if path not in self._known:
            self._known[path] = None
            with suppress(VoxglowError), collected():
                if is_marked(path, DICOM) and (planes := read_planes(path)):
                    self._known[path] = planes[0].series, planes[0].identity
        return self._known[path]
