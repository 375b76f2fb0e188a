"""A 4x4 affine matrix as text: four rows of four numbers."""

import re
from pathlib import Path

import numpy as np

from voxglow.data.files import read_text, writing
from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError

MAX_MATRIX_BYTES = 2**14
_COMMENT = re.compile(r"(#|%|//).*")
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]+|\.)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_STARTS_WITH_NUMBER = re.compile(r"[\s,;|\"']*[+-]?\.?[0-9]")
# Only where no way of reading commas as decimal marks gives four numbers do they separate fields.
_FIELDS = (
    re.compile(r"[^\s;|\"']+"),
    re.compile(r"(?<=\")[^\"\s]*[0-9](?=\")|[^\s,;|\"']+"),
)
_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"} | dict.fromkeys("[]", " "))
_REMEDY = "Give four rows of four numbers, as `voxglow coregister` writes them."


def read_matrix(path: Path) -> FloatArray:
    """An invertible affine matrix. Comments, empty rows and words above or below it are ignored."""
    lines = [
        (number, line)
        for number, raw in enumerate(read_text(path, MAX_MATRIX_BYTES).split("\n"), start=1)
        if (line := _COMMENT.sub("", raw).translate(_PLAIN).strip()).strip(",;|\"' \t")
    ]
    numeric = [index for index, (_, line) in enumerate(lines) if _is_meant_as_row(line)]
    body = lines[numeric[0] : numeric[-1] + 1] if numeric else []
    rows = [_row(line, f"{path}, line {number}") for number, line in body]
    if len(rows) != 4:
        raise VoxglowError(f"{path} has {len(rows)} rows of numbers instead of 4. {_REMEDY}")
    fields = "".join(field for row in rows for field in row)
    if "," in fields and "." in fields:
        raise VoxglowError(
            f"{path} has both points and commas inside its numbers. "
            "Use one decimal mark, and no thousands separator."
        )
    matrix = np.array([[float(field.replace(",", ".")) for field in row] for row in rows])
    if not np.allclose(matrix[3], (0, 0, 0, 1), rtol=0, atol=1e-5):
        raise VoxglowError(
            f"{path} does not end with the row 0 0 0 1, so it is no affine matrix. "
            "If the shifts are in its last row, transpose it."
        )
    if not (np.isfinite(matrix).all() and np.linalg.cond(matrix[:3, :3]) < 1e6):
        raise VoxglowError(f"{path} holds a matrix that cannot be inverted. {_REMEDY}")
    matrix[3] = 0, 0, 0, 1
    return matrix


def _is_meant_as_row(line: str) -> bool:
    """Also a row whose first cell is spoilt, so that the message can point at it."""
    fields = _FIELDS[1].findall(line)
    spoilt = len(fields) == 4 and all(map(_NUMBER.fullmatch, fields[1:]))
    return spoilt or bool(_STARTS_WITH_NUMBER.match(line))


def _row(line: str, place: str) -> list[str]:
    for pattern in _FIELDS:
        fields = [field.rstrip(",") for field in pattern.findall(line)]
        if len(fields) == 4 and all(map(_NUMBER.fullmatch, fields)):
            return fields
    raise VoxglowError(f"{place}: {line[:60]!r} is not four numbers. {_REMEDY}")


def write_matrix(path: Path, matrix: FloatArray) -> None:
    with writing(path) as partial:
        rows = (" ".join(f"{value:z.9f}" for value in row) for row in matrix)
        partial.write_text("\n".join(rows) + "\n", encoding="utf-8")
