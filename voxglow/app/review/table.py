"""A scene's markers and rulers as a table, in RAS millimetres."""

import unicodedata
from pathlib import Path

from voxglow.data.files import writing
from voxglow.net.line import printable
from voxglow.scene.model import State

COLUMNS = [
    "kind",
    "name",
    "x_mm",
    "y_mm",
    "z_mm",
    "end_x_mm",
    "end_y_mm",
    "end_z_mm",
    "length_mm",
    "note",
]
_ABSENT = "n/a"


def write_table(state: State, path: Path) -> None:
    rows = [COLUMNS]
    for marker in state.markers.values():
        point, no_end = _numbers(*marker.point_mm), [_ABSENT] * 4
        rows.append(["marker", _text(marker.name), *point, *no_end, _text(marker.note)])
    for ruler in state.rulers.values():
        numbers = _numbers(*ruler.start_mm, *ruler.end_mm, ruler.length_mm)
        rows.append(["ruler", _text(ruler.name), *numbers, _ABSENT])
    with writing(path) as partial:
        partial.write_bytes("".join("\t".join(row) + "\n" for row in rows).encode())


def _numbers(*values: float) -> list[str]:
    return [f"{value + 0.0:.7g}" for value in values]


def _text(text: str) -> str:
    """On one line, and with an apostrophe before what a spreadsheet would take for a formula."""
    text = " ".join(printable(text).split())
    formula = unicodedata.normalize("NFKC", text).lstrip('" ').startswith(tuple("=+-@"))
    text = "'" * formula + text or _ABSENT
    # An import may also part cells at commas and semicolons, after which a formula could begin.
    return '"' + text.replace('"', '""') + '"' if set(text) & set('",;') else text
