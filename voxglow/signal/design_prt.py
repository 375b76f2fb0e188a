"""BrainVoyager's protocol files: a header, then each condition's name, intervals and colour."""

import re
from pathlib import Path
from typing import NamedTuple

from voxglow.data.tables import Row, Table, is_number, may_be_thousands
from voxglow.errors import VoxglowError, warn

_COUNT = re.compile(r"^[^\S\n]*\"?NrOfConditions[^\S\n]*:", re.IGNORECASE | re.MULTILINE)
_COLOUR = re.compile(r"colou?r ?:", re.IGNORECASE)
_SECONDS = {"msec": 0.001, "ms": 0.001, "seconds": 1.0, "sec": 1.0}
_COLUMNS = ("start", "end", "weight")


class Event(NamedTuple):
    line: int  # where its name stands
    name: str
    onset_s: float
    duration_s: float


def is_protocol(text: str) -> bool:
    return bool(_COUNT.search(text))


def protocol_events(path: Path, text: str, tr_s: float) -> list[Event]:
    lines = _Lines(path, text)
    header: dict[str, str] = {}
    while "nrofconditions" not in header:
        key, _, value = lines.take("the header").partition(":")
        header[key.strip().lower()] = value.strip()
    unit = header.get("resolutionoftime", "volumes").lower()  # version 1 knows only volumes
    if unit != "volumes" and unit not in _SECONDS:
        raise VoxglowError(
            f"{path} has the ResolutionOfTime {unit[:40]!r}. Write Volumes or msec there."
        )

    rows = []
    for _ in range(lines.count(header["nrofconditions"], "conditions")):
        name = lines.take("a condition's name")
        named = lines.number, name
        for _ in range(lines.count(lines.take(f"the count of {name[:40]!r}"), "intervals")):
            rows.append((named, lines.interval(name)))
        lines.skip_colour()
    lines.check_end()

    table = Table(path, [row for _, row in rows], _COLUMNS)
    if any(table.number(row, "weight") not in (1, None) for row in table.rows):
        warn(f"{path}: parametric weights are ignored, so all its events count alike.")
    return [Event(*named, *_times_s(table, row, _SECONDS.get(unit), tr_s)) for named, row in rows]


def _times_s(table: Table, row: Row, unit_s: float | None, tr_s: float) -> tuple[float, float]:
    """The onset and the duration."""
    start, end = (table.number(row, column) or 0.0 for column in _COLUMNS[:2])
    where = f"{table.path}, line {row.line}"
    if end < start:
        raise VoxglowError(f"{where}: the interval ends before it starts. Give start, then end.")
    if unit_s == _SECONDS["msec"] and any(
        may_be_thousands(row.cells[column]) for column in _COLUMNS[:2]
    ):
        raise VoxglowError(
            f"{where}: the interval could have decimals or thousands. Write whole numbers."
        )
    if unit_s is not None:
        return start * unit_s, (end - start) * unit_s
    if start < 1 or start % 1 or end % 1:
        raise VoxglowError(
            f"{where}: {start:g} to {end:g} are not volumes, which are whole and count from 1. "
            "Correct them, or the ResolutionOfTime."
        )
    return (start - 1) * tr_s, (end - start + 1) * tr_s


class _Lines:
    """The lines that are not blank, one after another."""

    def __init__(self, path: Path, content: str) -> None:
        self._path, self.number = path, 0
        self._left = [
            (number, text)
            for number, line in enumerate(content.split("\n"), start=1)
            if (text := " ".join(line.split()).strip('"'))
        ][::-1]

    def take(self, what: str) -> str:
        if not self._left:
            raise VoxglowError(
                f"{self._path} ends where {what} should be. "
                "Check NrOfConditions and each condition's count, or save it again."
            )
        self.number, text = self._left.pop()
        return text

    def count(self, text: str, what: str) -> int:
        if not re.fullmatch(r"[0-9]{1,9}", text):
            raise self._fault(text, f"a number of {what}")
        return int(text)

    def interval(self, name: str) -> Row:
        what = f"an interval of {name[:40]!r}"
        text = self.take(what)
        fields = text.split()
        if len(fields) < 2 or not all(map(is_number, fields)):
            raise self._fault(text, what)
        return Row(self.number, dict(zip(_COLUMNS, fields, strict=False)))

    def skip_colour(self) -> None:
        if self._left and _COLOUR.match(self._left[-1][1]):
            self._left.pop()

    def check_end(self) -> None:
        """More numbers would be events that the counts leave out."""
        while self._left:
            text = self.take("more")
            if all(map(is_number, text.split())):
                raise self._fault(text, "the end of the file")

    def _fault(self, text: str, what: str) -> VoxglowError:
        return VoxglowError(
            f"{self._path}, line {self.number}: {text[:40]!r} stands where {what} should be. "
            "Check that NrOfConditions and each condition's count match the lines below them."
        )
