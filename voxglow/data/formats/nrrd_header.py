"""A NRRD header, and where its voxels are."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import nrrd

from voxglow.data.files import MAX_TEXT_BYTES, read_start, read_text
from voxglow.data.formats.checks import damaged
from voxglow.errors import VoxglowError


@dataclass(frozen=True)
class Header:
    fields: dict[str, Any]  # names are in lower case and without spaces
    is_segmentation: bool
    data_file: Path
    data_start: int


def read_header(path: Path) -> Header:
    start = read_start(path, MAX_TEXT_BYTES)
    end = re.search(rb"\n\r?\n", start)
    if end and not re.search(rb"(?im)^\s*data ?file *:(?!=)", start):
        text = _decoded(start[: end.start()])
    else:
        text = read_text(path)
    magic, *lines = (line.strip() for line in text.strip().split("\n"))
    if not magic.startswith("NRRD"):
        raise damaged(path, "it does not start as a NRRD file does")
    # Lines with := are free key and value pairs, which must not pass for fields.
    pairs = (re.fullmatch(r"([A-Za-z ]+?) *:(?!=)\s*(.*)", line) for line in lines)
    cleaned = {pair[1].lower(): pair[2] for pair in pairs if pair}
    for name in cleaned.keys() & {"space directions", "space origin", "measurement frame"}:
        cleaned[name] = re.sub(
            r"\([^)]*\)", lambda vector: "".join(vector[0].split()), cleaned[name]
        )
    parsed = nrrd.read_header([magic, *(f"{name}: {value}" for name, value in cleaned.items())])
    fields = {name.replace(" ", ""): value for name, value in parsed.items()}
    is_segmentation = any(line.startswith("Segment0_ID:=") for line in lines)
    if "datafile" in fields:
        return Header(fields, is_segmentation, _data_file(fields["datafile"], path), 0)
    if end is None:
        raise damaged(path, "it has no voxels and names no data file")
    return Header(fields, is_segmentation, path, end.end())


def _decoded(raw: bytes) -> str:
    with suppress(UnicodeDecodeError):
        return raw.decode("utf-8-sig")
    return raw.decode("latin-1")


def _data_file(name: str, path: Path) -> Path:
    """A header from someone else must not make us show, convert or share an unrelated file."""
    if re.match(r"LIST\b|\S*%\d*d\S*\s+-?\d+", name):
        raise VoxglowError(f"{path} spreads its voxels over many files. Save it as one .nrrd file.")
    written = PureWindowsPath(name)  # which takes either kind of slash
    parts = (written.name,) if written.anchor else written.parts
    if not any(part.startswith(".") for part in parts):
        file = path.parent.joinpath(*parts)
        target = file.resolve()
        # DataLad and git-annex keep every large file as a link into their store.
        is_annexed = "/.git/annex/objects/" in target.as_posix()
        if file.is_file() and (target.is_relative_to(path.parent.resolve()) or is_annexed):
            return file
    raise VoxglowError(
        f"{path} names a data file that is missing, hidden or outside its folder. "
        "Put the data file beside it, and give its name on the `data file` line."
    )
