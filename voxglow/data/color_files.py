"""Colour tables from other programs: each label's colour and name, or the stops of a colour map."""

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from voxglow.data.code_pages import check_spelling
from voxglow.data.files import read_start
from voxglow.data.tables import (
    COMMENT_MARK,
    DELIMITERS,
    Row,
    Table,
    is_number,
    may_be_thousands,
    named_rows,
    possible_headers,
    records,
    table_text,
)
from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError, warn

MAX_COLORS = 10_000
_KEPT_OF_NAME = 200
_RGB = ("red", "green", "blue")
_HEX = re.compile(r"#?([0-9a-f]{6})([0-9a-f]{2})?", re.IGNORECASE)
_COMMENT = re.compile(
    rf'^[ \t"]*+(?!#[0-9a-fA-F]{{6}}\b){COMMENT_MARK}.*|[ \t]#[ \t].*', re.MULTILINE
)
_HEADINGS = {  # of each column, the likeliest first
    "index": (
        "index",
        "labelvalue",
        "label_value",
        "id",
        "idx",
        "no.",
        "no",
        "value",
        "number",
        "label",
    ),
    **{part: (part, part[0], f"color_{part[0]}") for part in _RGB},
    "alpha": ("alpha", "a", "color_a", "opacity"),
    "color": ("color", "colour", "hex"),
    "name": ("name", "label_name", "label"),
}
# Without a header, columns are known by the order of numbers (n) and words (w) in most rows.
_LAYOUTS = {
    "nnn": _RGB,
    "nnnn": ("index", *_RGB),
    "nnnnn": ("index", *_RGB, "alpha"),
    "nnnnw": ("index", *_RGB, "name"),  # FSL
    "nwnnn": ("index", "name", *_RGB),
    "nwnnnn": ("index", "name", *_RGB, "alpha"),  # FreeSurfer and 3D Slicer
    "nnnnnnnw": ("index", *_RGB, "alpha", "visible", "mesh", "name"),  # ITK-SNAP
}


@dataclass(frozen=True, eq=False)
class Colors:
    srgb: FloatArray  # (rows, 3), from 0 to 1; NaN in a table of names alone
    opacity: FloatArray
    table: Table | None = None  # None for a map with evenly spaced stops
    guess: str | None = None  # the file's code page, where it does not tell

    @property
    def is_named(self) -> bool:
        return self.table is not None and any("name" in row.cells for row in self.table.rows)

    def names(self) -> list[str]:
        """Each row's, or "". Names that would be garbled are left out, since the colours hold."""
        if self.table is not None:
            found = [(row.line, row.cells.get("name", "")) for row in self.table.rows]
            try:
                check_spelling(self.table.path, self.guess, found)
                return [name[:_KEPT_OF_NAME] for _, name in found]
            except VoxglowError as error:
                warn(f"{error} The labels get no names.")
        return [""] * len(self.srgb)

    def indices(self, whole: bool) -> list[float]:
        """Each row's label or, unless they must be `whole`, its place in a map."""
        if (table := self.table) is None:
            return list(range(len(self.srgb)))
        found: dict[float, None] = {}
        for row in table.rows:
            index = _needed(table, row, "index")
            is_plain = index % 1 == 0 and not may_be_thousands(row.cells["index"])
            if abs(index) > 2**53 or (whole and not is_plain):
                raise table.fault(row, "index", "is no label. Write a whole number, such as 1024.")
            if index in found:
                raise table.fault(row, "index", "has a row already. Remove one of them.")
            found[index] = None
        return list(found)


def read_colors(path: Path) -> Colors:
    if (stops := _binary_stops(path)) is not None:
        return Colors(stops / 255, np.ones(len(stops)))
    text, guess = table_text(path)
    text = _COMMENT.sub("", text)
    rows = (
        _below_header(path, text, {"color", "index"}, set(_RGB))
        or _by_layout(path, text)
        or _below_header(path, text, {"index", "name"})
    )
    if not 0 < len(rows) <= MAX_COLORS:
        raise VoxglowError(
            f"{path} has {len(rows)} rows of colours, where a colour table has 1 to "
            f"{MAX_COLORS:,}. Give index, name, red, green and blue on each line."
        )
    given = {name for row in rows for name in row.cells}
    table = Table(path, rows, (*_RGB, "alpha"))
    if "color" in given and "red" not in given:
        values = np.array([_from_hex(table, row) for row in rows]) / 255
        srgb, opacity = values[:, :3], values[:, 3]
    elif "name" in given and given.isdisjoint(_RGB):
        srgb, opacity = np.full((len(rows), 3), np.nan), np.ones(len(rows))
    else:
        srgb, opacity = _shares(table, _RGB), np.ones(len(rows))
    if "alpha" in given:
        opacity = _shares(table, ("alpha",))[:, 0]
        # FreeSurfer's column is transparency, and so 0 nearly everywhere.
        if "visible" not in given and np.median(opacity) == 0:
            opacity = 1 - opacity
    if "visible" in given:
        opacity = opacity * (_shares(table, ("visible",))[:, 0] > 0)
    return Colors(srgb, opacity, table if "index" in given else None, guess)


def _binary_stops(path: Path) -> FloatArray | None:
    """ImageJ's and MRIcron's: 256 bytes of red, of green and of blue, perhaps after a header."""
    raw = read_start(path, 801)
    fits = len(raw) == (800 if raw.startswith(b"ICOL") else 768) and path.suffix.lower() == ".lut"
    is_text = raw.startswith((b"\xff\xfe", b"\xfe\xff")) and raw.count(0) > 300 and b"\n" in raw
    if not fits or is_text or not re.search(rb"[\0-\x08]|\xff{8}", raw):
        return None
    return np.frombuffer(raw[-768:], np.uint8).reshape(3, 256).T.astype(float)


def _below_header(path: Path, text: str, *enough: set[str]) -> list[Row]:
    """A header is a line that names all the columns of one of `enough`."""
    for names, below in possible_headers(text):
        roles: dict[str, str] = {}
        for role, headings in _HEADINGS.items():
            if found := [name for name in headings if name in names and name not in roles]:
                roles[found[0]] = role
        if any(columns <= set(roles.values()) for columns in enough):
            if "index" not in roles.values() and names[0] not in roles:  # under any other heading
                roles[names[0]] = "index"
            return named_rows(path, [roles.get(name, name and f"_{name}") for name in names], below)
    return []


def _by_layout(path: Path, text: str) -> list[Row]:
    readings = []
    for delimiter in DELIMITERS:
        with suppress(csv.Error):
            lines = [(n, list(filter(None, fields))) for n, fields in records(text, delimiter)]
            shapes = Counter(filter(_LAYOUTS.__contains__, (_shape(it) for _, it in lines)))
            readings += [(count, shape, lines) for shape, count in shapes.most_common(1)]
    if not readings:
        return []
    _, shape, lines = max(readings, key=lambda reading: reading[0])
    columns = list(_LAYOUTS[shape])
    # What stands above the first row is a title, but a row with a slip in it is none.
    first = next(n for n, (_, it) in enumerate(lines) if sum(map(is_number, it)) > 1)
    return named_rows(path, columns, ((n, _name_joined(it, columns)) for n, it in lines[first:]))


def _shape(fields: list[str]) -> str:
    return re.sub("w[wn]*w|w(?=n?$)n?", "w", "".join("wn"[is_number(it)] for it in fields))


def _name_joined(fields: list[str], columns: list[str]) -> list[str]:
    """Where spaces part the columns, a name may have fallen into pieces."""
    if "name" not in columns or len(fields) <= len(columns):
        return fields
    start = columns.index("name")
    end = start + len(fields) - len(columns) + 1
    if end < len(fields) and is_number(fields[end - 1]):  # a piece of it, or a column too many
        return fields
    return [*fields[:start], " ".join(fields[start:end]), *fields[end:]]


def _shares(table: Table, columns: tuple[str, ...]) -> FloatArray:
    """From 0 to 1, whether the file counts to 1 or to 255. One slip does not change which."""
    values = np.array([[_needed(table, row, name) for name in columns] for row in table.rows])
    top = 1 if ((values > 0) & (values < 1)).sum() >= (values > 1).sum() else 255
    for row, column in np.argwhere((values < 0) | (values > top))[:1]:
        raise table.fault(table.rows[row], columns[column], f"is not from 0 to {top}. Correct it.")
    return values / top


def _needed(table: Table, row: Row, column: str) -> float:
    if (value := table.number(row, column)) is None:
        raise table.fault(row, column, "is missing. Fill it in, or remove the row.")
    return value


def _from_hex(table: Table, row: Row) -> list[int]:
    if not (match := _HEX.fullmatch(row.cells.get("color", ""))):
        raise table.fault(row, "color", "is no colour. Write it as #ff8000.")
    return list(bytes.fromhex(match[1] + (match[2] or "ff")))
