"""Makes whole volumes from the planes of one stream, as its files come."""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from voxglow.data.formats.assembly import assemble, frame_time_s
from voxglow.data.formats.planes import Plane
from voxglow.errors import VoxglowError
from voxglow.signal.notices import collected
from voxglow.signal.scanner.arrivals import USUAL_TR_S, Arrival, Stream
from voxglow.signal.scanner.numbering import Numbering, find_numbering

_NAME = Path("The series")  # in place of a path, in messages
_SAME_PLACE = 0.25  # of a slice's thickness
_SETTLE_S = 0.5  # without a new slice position, where the headers do not give their number
_PATIENCE_TRS = 3.0


class _Piece(NamedTuple):
    plane: Plane
    file: Arrival


class Stacker:
    """Gives nothing until two volumes are whole.

    Only then is it known that the series is a run, how many slices it has, and what counts them.
    """

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self.last_s = 0.0
        self._start_over()

    def _start_over(self) -> None:
        self._depths_mm: list[float] = []
        self._early: list[dict[Hashable, _Piece]] = []  # for each place, until the layout is known
        self._numbering: Numbering | None = None
        self._open: dict[int, dict[int, _Piece]] = defaultdict(dict)  # by volume, then place
        self._frame_s: float | None = None
        self._grew_s = 0.0

    def add(self, planes: list[Plane], file: Arrival) -> list[Arrival]:
        """`planes` are those of one file, and hold their pixels."""
        self.last_s = max(self.last_s, file.arrived_s)
        places = self._places(planes)
        if places is None and len(planes) == 1:
            return []
        if places is None:  # the same names or UID, for a run with other slices
            self._start_over()
            places = self._places(planes)
        pieces = [(at, _Piece(plane, file)) for at, plane in zip(places or (), planes, strict=True)]
        if self._numbering is not None:
            return [self._volume(number) for number in self._fill(pieces, self._numbering)]
        for at, piece in pieces:
            self._early[at].setdefault((piece.plane.identity, piece.plane.number), piece)
        return self.settle(self.last_s)

    def settle(self, now_s: float) -> list[Arrival]:
        """The first volumes, once the layout is sure enough."""
        if self._numbering or len(self._early) < 2 or min(map(len, self._early)) < 2:
            return []
        early = [sorted(each.values(), key=lambda piece: piece.plane.order) for each in self._early]
        places = [[piece.plane for piece in place] for place in early]
        first = places[0][0]
        patient = now_s - self.last_s < _PATIENCE_TRS * max(first.repetition_s or USUAL_TR_S, 0.5)
        enough = min(map(len, places)) > 2 or not patient
        if first.slices_expected:
            is_whole = len(places) >= first.slices_expected or not patient
        else:
            is_whole = first.path == places[-1][0].path or now_s - self._grew_s > _SETTLE_S
        numbering = find_numbering(places, enough) if is_whole else None
        if numbering is None or not (enough or _agrees_with_clock(places[0])):
            return []
        whole = self._fill([(at, each) for at, row in enumerate(early) for each in row], numbering)
        if len(whole) < 2:
            self._open.clear()
            return []
        self._numbering, self._early = numbering, []
        run = [replace(self._open[n][0].plane, volume_number=n) for n in whole]
        with collected():
            self._frame_s = frame_time_s(run, _NAME) or first.repetition_s
        return [self._volume(number) for number in whole]

    def _places(self, planes: list[Plane]) -> list[int] | None:
        """Each plane's slice position, or None if the file does not fit the layout."""
        if not self._depths_mm:
            self._normal = planes[0].normal
        near_mm = _SAME_PLACE * (planes[0].thickness_mm or 1.0)
        depths_mm = np.array([plane.origin_mm for plane in planes]) @ self._normal
        own_mm = np.sort(depths_mm)
        own_mm = own_mm[np.diff(own_mm, prepend=-np.inf) > near_mm]
        if len(own_mm) == len(self._depths_mm) > 1:
            # With prospective motion correction, a volume's slices move along with the head.
            known_mm = np.sort(self._depths_mm)
            if abs(own_mm[0] - known_mm[0]) < np.ptp(known_mm) / 2:
                depths_mm = known_mm[np.abs(depths_mm[:, None] - own_mm).argmin(axis=1)]
        places = []
        for depth_mm in depths_mm:
            apart_mm = np.abs(np.array(self._depths_mm) - depth_mm)
            if apart_mm.size and apart_mm.min() < (2 * near_mm if self._numbering else near_mm):
                places.append(int(apart_mm.argmin()))
            elif self._numbering:
                return None
            else:
                places.append(len(self._depths_mm))
                self._depths_mm.append(float(depth_mm))
                self._early.append({})
                self._grew_s = self.last_s
        return places

    def _fill(self, pieces: list[tuple[int, _Piece]], numbering: Numbering) -> list[int]:
        """Gives the numbers of the volumes that they make whole."""
        touched = set()
        for place, piece in pieces:
            number = numbering(piece.plane, place)
            self._open[number].setdefault(place, piece)
            touched.add(number)
        return [n for n in sorted(touched) if len(self._open[n]) == len(self._depths_mm)]

    def _volume(self, number: int) -> Arrival:
        pieces = list(self._open.pop(number).values())
        files = [piece.file for piece in pieces]
        arrived_s = max(file.arrived_s for file in files)
        with collected() as notes:
            try:
                volume = assemble([piece.plane for piece in pieces], _NAME)
            except VoxglowError:
                return Arrival(self._stream, arrived_s)
        return Arrival(
            self._stream,
            arrived_s,
            min(file.stamp_s for file in files),
            replace(volume, frame_s=self._frame_s),
            number,
            pieces[0].plane.volumes_expected,
            (*files[0].notes, *notes),
        )


def _agrees_with_clock(run: list[Plane]) -> bool:
    """If not, a third volume must show how long one takes, as with sparse or 3-D scans."""
    step_s = (run[1].time_s or 0) - (run[0].time_s or 0)
    return not step_s or math.isclose(step_s, run[0].repetition_s or 0, rel_tol=0.05)
