"""Tables of delimited text, as editors and spreadsheets save them."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from voxglow.data.files import MAX_TEXT_BYTES, read_start, read_text
from voxglow.errors import VoxglowError, warn

_DELIMITERS = "\t;,| "
_MAX_TITLE_ROWS = 50
_ABSENT = {"", "n/a", "na", "nan", "#n/a"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_COMMENT = re.compile(r"#(?![A-Z/0]{3,}[!?]?$)")  # not a spreadsheet's #DIV/0! or #N/A
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# Other scripts, read as Windows-1252, give symbols or long runs of accented letters.
_ACCENTED = "\xc0-\xd6\xd8-\xf6\xf8-\xff\u0152\u0153"
_NOT_WESTERN = re.compile(
    f"[^ -~{_ACCENTED}\xa0\xb0\u2013\u2014\u2018\u2019\u201c\u201d\u20ac]"
    f"|[{_ACCENTED}]{{3}}|^[^A-Za-z]*$"
)


class NoHeaderError(VoxglowError):
    """The file is not the table that was asked for."""


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]  # by column name in lower case; absent values are left out


@dataclass(frozen=True)
class Table:
    path: Path
    rows: list[Row]
    numeric: tuple[str, ...]

    def number(self, row: Row, column: str) -> float | None:
        """A finite number with a decimal point or comma, or None if the cell is absent."""
        if column not in row.cells:
            return None
        text = row.cells[column].replace("\N{MINUS SIGN}", "-")
        where = f"{self.path}, line {row.line}: the {column} {text[:40]!r}"
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text.replace(",", "."))):
            raise VoxglowError(f"{where} is not a number. Write it plainly, such as 12.5.")
        if _MAYBE_THOUSANDS.fullmatch(text) and not set(text) & self._decimal_marks:
            raise VoxglowError(
                f"{where} could have decimals or thousands. "
                "Write all numbers with a decimal point and no thousands separator."
            )
        return float(text.replace(",", "."))

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some number shows to be decimal; a point, if none does."""
        texts = (row.cells.get(column, "") for row in self.rows for column in self.numeric)
        telling = [text for text in texts if not _MAYBE_THOUSANDS.fullmatch(text)]
        return set("".join(telling)) & {",", "."} or {"."}


def read_table(path: Path, numeric: tuple[str, ...]) -> Table:
    """The rows below the first line that names all the `numeric` columns."""
    text = read_text(path)
    for delimiter in _DELIMITERS:
        records = _records(text, delimiter)
        try:
            for _, fields in islice(records, _MAX_TITLE_ROWS):
                names = [re.sub(r"[\s-]+", "_", field.lower()) for field in fields]
                if set(numeric) <= set(names):
                    return Table(path, list(_rows(path, names, records)), numeric)
        except csv.Error:
            continue
    raise NoHeaderError(
        f"{path} has no header that names the columns {' and '.join(numeric)}. "
        "Add one as its first line, with tabs between the columns."
    )


def read_numbers(path: Path, columns: tuple[str, ...]) -> Table:
    """Rows of these numeric columns, which need no header. Words above them are ignored."""
    text = read_text(path)
    starts = []
    for delimiter in ";| ,":  # tabs count as spaces, since people mix them
        records = _records(text, delimiter)
        with suppress(csv.Error):
            for line, fields in islice(records, _MAX_TITLE_ROWS):
                numbers = sum(map(is_number, fields))
                if 2 * numbers > len(columns) and not _COMMENT.match(fields[0]):
                    misfit = abs(numbers - len(columns))
                    starts.append(((line, misfit), chain([(line, fields)], records)))
                    break
    if starts:
        with suppress(csv.Error):
            _, rows = min(starts, key=lambda start: start[0])
            return Table(path, list(_rows(path, list(columns), rows)), columns)
    raise NoHeaderError(
        f"{path} has no rows of {len(columns)} numbers. "
        f"Give {', '.join(columns)} on each line, with tabs between them."
    )


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.replace("\N{MINUS SIGN}", "-")))


def check_code_page(path: Path, names: Iterable[tuple[int, str]]) -> None:
    """Say so if the spelling of `names`, each with its line, rests on a guess at the encoding."""
    doubtful = [(line, name) for line, name in names if not name.isascii()]
    raw = read_start(path, MAX_TEXT_BYTES) if doubtful else b""
    if b"\0" in raw or raw.decode(errors="ignore").encode() == raw:  # UTF-16, UTF-32 or UTF-8
        return
    for line, name in doubtful:
        if _NOT_WESTERN.search(name):
            raise VoxglowError(
                f"{path}, line {line}: the name {name[:40]!r} is in an unknown code page. "
                "Save the file as UTF-8."
            )
    line, name = doubtful[0]
    warn(
        f"{path} is not in UTF-8, and is read as Windows-1252. "
        f"If {name[:40]!r} on line {line} is misspelt, save the file as UTF-8."
    )


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        text = re.sub(r"[^\S\n]+", " ", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for record in reader:
        fields = [field.strip().strip("'\u2018\u2019\u201c\u201d") for field in record]
        if any(fields):
            yield reader.line_num, fields


def _rows(path: Path, names: list[str], records: Iterator[tuple[int, list[str]]]) -> Iterator[Row]:
    for name in filter(None, names):
        if names.count(name) > 1:
            raise VoxglowError(f"{path} has two columns named {name!r}. Remove or rename one.")
    while not names[-1]:
        names = names[:-1]
    for line, fields in records:
        # A whole row is data even so: its first value may be a name such as "#2".
        if fields[0].startswith("#") and (len(fields) < len(names) or not any(fields[1:])):
            continue
        if any("\n" in field for field in fields):
            raise VoxglowError(
                f"{path}, line {line}: a quoted value runs over several lines. "
                "Close the quote, and keep each row on one line."
            )
        if len(fields) < len(names) or any(fields[len(names) :]):
            raise VoxglowError(
                f"{path}, line {line}: {' '.join(fields)[:60]!r} has {len(fields)} values for "
                f"{len(names)} columns. Separate values with tabs, and write n/a for an empty one."
            )
        cells = zip(names, fields, strict=False)
        yield Row(line, {name: field for name, field in cells if field.lower() not in _ABSENT})
