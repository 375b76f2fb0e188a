"""Tables of delimited text, as editors and spreadsheets save them."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias

from voxglow.data.files import Text, read_saved
from voxglow.errors import VoxglowError

Records: TypeAlias = Iterator[tuple[int, list[str]]]  # each with its line

MAX_TABLE_BYTES = 4 * 2**20
MAX_LINES = 100_000
MAX_LINE_LENGTH = 20_000
DELIMITERS = "\t;,| "
COMMENT_MARK = r"#(?!N/A|[A-Z/0]{3,7}[!?])"  # not a spreadsheet's #N/A or #DIV/0!
_MAX_TITLE_ROWS = 50
_ABSENT = {"", "n/a", "na", "nan", "#n/a"}
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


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
        if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text.replace(",", "."))):
            raise self.fault(row, column, "is not a number. Write it plainly, such as 12.5.")
        if may_be_thousands(text) and not set(text) & self._decimal_marks:
            raise self.fault(
                row,
                column,
                "could have decimals or thousands. "
                "Write all numbers with a decimal point and no thousands separator.",
            )
        return value

    def fault(self, row: Row, column: str, cause: str) -> VoxglowError:
        what = f"{column} {row.cells[column][:40]!r}" if column in row.cells else column
        return VoxglowError(f"{self.path}, line {row.line}: the {what} {cause}")

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some number shows to be decimal; a point, if none does."""
        texts = (row.cells.get(column, "") for row in self.rows for column in self.numeric)
        telling = [text for text in texts if not may_be_thousands(text)]
        return set("".join(telling)) & {",", "."} or {"."}


def table_text(path: Path) -> Text:
    """Within limits that keep any table quick to parse."""
    text = read_saved(path, MAX_TABLE_BYTES)
    lines = text.content.split("\n", MAX_LINES + 1)
    if len(lines) > MAX_LINES + 1 or max(map(len, lines)) > MAX_LINE_LENGTH:
        raise VoxglowError(
            f"{path} is past the limit of {MAX_LINES:,} lines, each of {MAX_LINE_LENGTH:,} "
            "characters. Check that it is the right file."
        )
    return text


def headed_table(path: Path, text: str, numeric: tuple[str, ...]) -> Table:
    """The rows below the first line that names all the `numeric` columns."""
    for names, below in possible_headers(text):
        if set(numeric) <= set(names):
            return Table(path, named_rows(path, names, below), numeric)
    raise NoHeaderError(
        f"{path} has no header that names the columns {' and '.join(numeric)}. "
        "Add one as its first line, with tabs between the columns."
    )


def bare_table(path: Path, text: str, columns: tuple[str, ...]) -> Table:
    """Rows of these numeric columns, which need no header. Words above them are ignored."""
    starts = []
    for delimiter in ";| ,":  # tabs count as spaces, since people mix them
        found = records(text, delimiter)
        with suppress(csv.Error):
            for line, fields in islice(found, _MAX_TITLE_ROWS):
                numbers = sum(map(is_number, fields))
                if 2 * numbers > len(columns) and not re.match(COMMENT_MARK, fields[0]):
                    misfit = abs(numbers - len(columns))
                    starts.append(((line, misfit), chain([(line, fields)], found)))
                    break
    if starts:
        _, rows = min(starts, key=lambda start: start[0])
        return Table(path, named_rows(path, list(columns), rows), columns)
    raise NoHeaderError(
        f"{path} has no rows of {len(columns)} numbers. "
        f"Give {', '.join(columns)} on each line, with tabs between them."
    )


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.replace("\N{MINUS SIGN}", "-")))


def may_be_thousands(text: str) -> bool:
    return bool(_MAYBE_THOUSANDS.fullmatch(text))


def possible_headers(text: str) -> Iterator[tuple[list[str], Records]]:
    """Each of the first lines as the names of columns, by each delimiter, and what is below it."""
    for delimiter in DELIMITERS:
        found = records(text, delimiter)
        with suppress(csv.Error):
            for _, fields in islice(found, _MAX_TITLE_ROWS):
                yield [re.sub(r"[\s-]+", "_", field.lower()) for field in fields], found


def records(text: str, delimiter: str) -> Records:
    """Those that are not empty. Raises csv.Error where a quote is left open for long."""
    if delimiter == " ":
        text = re.sub(r"[^\S\n]+", " ", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for record in reader:
        fields = [field.strip().strip("'\u2018\u2019\u201c\u201d") for field in record]
        if any(fields):
            yield reader.line_num, fields


def named_rows(path: Path, names: list[str], below: Records) -> list[Row]:
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise VoxglowError(f"{path} has two columns named {name[:40]!r}. Remove or rename one.")
    while not names[-1]:
        names = names[:-1]
    try:
        return [row for line, fields in below if (row := _row(path, names, line, fields))]
    except csv.Error:
        raise VoxglowError(f"{path} has a quote that never ends. Close the quote.") from None


def _row(path: Path, names: list[str], line: int, fields: list[str]) -> Row | None:
    # A whole row is data even so: its first value may be a name such as "#2".
    is_remark = len(fields) < len(names) or (len(names) > 1 and not any(fields[1:]))
    if is_remark and fields[0].startswith("#"):
        return None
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
    return Row(line, {name: field for name, field in cells if field.lower() not in _ABSENT})
