"""Opening and saving files, with errors that a user can act on."""

import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from voxglow.data.code_pages import decoded
from voxglow.errors import VoxglowError

MAX_TEXT_BYTES = 16 * 2**20
_KEPT_OF_NAME = 50  # letters, so that a temporary name is never too long where the true one is not


class Text(NamedTuple):
    content: str  # with line ends as \n
    guess: str | None  # its code page, where the file does not tell


def read_start(path: Path, size: int) -> bytes:
    """Up to `size` bytes from the start of a file that must exist and not be empty."""
    try:
        found = path.stat()
        if stat.S_ISDIR(found.st_mode):
            raise VoxglowError(f"{path} is a folder. Name a file in it.")
        if not stat.S_ISREG(found.st_mode):  # it might never end, and cannot be read twice
            raise VoxglowError(f"{path} is a pipe or a device. Save its content as a file.")
        with path.open("rb") as file:
            start = file.read(min(size, found.st_size or size))  # it sets aside all it is asked for
    except FileNotFoundError:
        raise VoxglowError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise VoxglowError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None
    if not start:
        raise VoxglowError(f"{path} is empty. Copy or export it again.")
    return start


def read_text(path: Path, most_bytes: int = MAX_TEXT_BYTES) -> str:
    """For a file of which no name is kept, so that its code page does not matter."""
    return read_saved(path, most_bytes).content


def read_saved(path: Path, most_bytes: int = MAX_TEXT_BYTES) -> Text:
    """A text file as any common editor or spreadsheet saves it."""
    raw = read_start(path, most_bytes + 1)
    if len(raw) > most_bytes:
        size = f"{most_bytes >> 20} MiB" if most_bytes >> 20 else f"{most_bytes >> 10} KiB"
        raise VoxglowError(
            f"{path} is larger than {size}, the limit for its kind of text file. "
            "Check that it is the right file."
        )
    if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise VoxglowError(
            f"{path} is not a text file, but a spreadsheet's or word processor's own. "
            "Save it as CSV or plain text."
        )
    text, guess = decoded(raw, path)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Files that were joined have a mark each, and web pages leave spaces of no width.
    return Text(text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a"), guess)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, with the same ending, that replaces `path` once it is whole."""
    short = f"{zlib.crc32(os.fsencode(path.name)):x}-{path.name[-_KEPT_OF_NAME:]}"
    partial = path.parent / f".partial-{os.getpid()}-{short}"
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
