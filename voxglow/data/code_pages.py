"""Which encoding a text file is in, and what to say where that is only a guess."""

import codecs
import locale
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from voxglow.errors import VoxglowError, warn

VARIABLE = "VOXGLOW_ENCODING"
_WESTERN = "cp1252"
REMEDY = f"Save the file as UTF-8, or name its code page in {VARIABLE}, such as cp1251."

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Other scripts, read as Windows-1252, give odd symbols or long runs of accented letters.
_ACCENTED = "\xc0-\xd6\xd8-\xf6\xf8-\xff\u0152\u0153"
_SYMBOLS = "\xa0\xab\xb0\xb1\xb2\xb5\xbb\xd7\u2013\u2014\u2018\u2019\u201c\u201d\u2026\u20ac"
_NOT_WESTERN = re.compile(f"[^\t -~{_ACCENTED}{_SYMBOLS}]|[{_ACCENTED}]{{3}}|^[^A-Za-z]*$")


def decoded(raw: bytes, path: Path) -> tuple[str, str | None]:
    """The text, and its code page if that is a guess.

    A byte-order mark decides. Without one it is UTF-16 if every other byte is zero, else UTF-8,
    else the code page that the user has named, else this machine's, else Windows-1252.
    """
    for encoding in _unicode_forms(raw):
        if (text := _as(raw, encoding)) is not None:
            return text, None
    if b"\0" in raw:
        raise VoxglowError(
            f"{path} is not a text file: it has NUL characters. Save it as plain text, in UTF-8."
        )
    if named := os.environ.get(VARIABLE, "").strip():
        if (text := _as(raw, named)) is None:
            raise VoxglowError(
                f"{path} is neither in UTF-8 nor in {named!r}, which {VARIABLE} names. "
                "Name its code page there, such as cp1251, or save the file as UTF-8."
            )
        return text, None
    for encoding in (locale.getencoding(), _WESTERN):
        if (text := _as(raw, encoding)) is not None:
            return text, codecs.lookup(encoding).name
    return raw.decode("latin-1"), _WESTERN  # which lacks five of these letters


def check_spelling(path: Path, guess: str | None, names: Iterable[tuple[int, str]]) -> None:
    """Say so if `names`, each with its line, are spelt by a guess at the code page."""
    doubtful = [(line, name) for line, name in names if guess and not name.isascii()]
    for line, name in doubtful:
        if guess == _WESTERN and _NOT_WESTERN.search(name):
            raise VoxglowError(
                f"{path}, line {line}: {name[:40]!r} is in an unknown code page. {REMEDY}"
            )
    for line, name in doubtful[:1]:
        page = str(guess).replace("cp125", "Windows-125")
        warn(
            f"{path} is not in UTF-8, and is read as {page}. If {name[:40]!r} on line {line} is "
            f"misspelt, that guess is wrong. {REMEDY}"
        )


def _unicode_forms(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    if raw[1::2].count(0) > len(raw) // 4:
        return ["utf-16-le", "utf-32-le"]
    if raw[0::2].count(0) > len(raw) // 4:
        return ["utf-16-be", "utf-32-be"]
    return ["utf-8"]


def _as(raw: bytes, encoding: str) -> str | None:
    with suppress(LookupError, ValueError):
        if "\0" not in (text := raw.decode(encoding)):
            return text
    return None
