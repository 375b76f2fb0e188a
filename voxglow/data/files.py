"""Opening and saving files, with errors that a user can act on."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from voxglow.errors import VoxglowError

MAX_TEXT_BYTES = 16 * 2**20

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_start(path: Path, size: int) -> bytes:
    """Up to `size` bytes from the start of a file that must exist and not be empty."""
    if path.is_dir():
        raise VoxglowError(f"{path} is a folder. Name a file in it.")
    try:
        with path.open("rb") as file:
            start = file.read(size)
    except FileNotFoundError:
        raise VoxglowError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise VoxglowError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None
    if not start:
        raise VoxglowError(f"{path} is empty. Copy or export it again.")
    return start


def read_text(path: Path) -> str:
    """A text file as any common editor or spreadsheet saves it, with line ends as `\\n`.

    A byte-order mark decides the encoding. Without one it is UTF-16 if every other byte is zero,
    else UTF-8, else Windows-1252.
    """
    raw = read_start(path, MAX_TEXT_BYTES + 1)
    if len(raw) > MAX_TEXT_BYTES:
        raise VoxglowError(
            f"{path} is larger than {MAX_TEXT_BYTES // 2**20} MiB, the limit for text files. "
            "Check that it is the right file."
        )
    for encoding in _likely_encodings(raw):
        with suppress(UnicodeDecodeError):
            text = raw.decode(encoding)
            if "\0" not in text:
                lines = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
                return lines.lstrip("\ufeff").rstrip("\x1a")
    raise VoxglowError(f"{path} is not a text file. Save it as plain text, in UTF-8.")


def _likely_encodings(raw: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return [encoding]
    if raw[1::2].count(0) > len(raw) // 4:
        return ["utf-16-le"]
    if raw[0::2].count(0) > len(raw) // 4:
        return ["utf-16-be"]
    return ["utf-8", "cp1252", "latin-1"]


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, with the same ending, that replaces `path` once it is whole."""
    partial = path.with_name(f".partial-{os.getpid()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        partial.replace(path)
    except OSError as error:
        raise VoxglowError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Choose a folder that you may write to and that has room."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()
