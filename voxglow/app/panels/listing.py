"""What a folder holds. It may be on a slow share, so this runs off the frame loop."""

import os
import re
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from voxglow.data.formats.kinds import FORMATS, is_zarr

MAX_ENTRIES = 50_000
_ENDINGS = (".json", *(ending for kind in FORMATS for ending in kind.endings))


class Entry(NamedTuple):
    name: str
    kind: Literal["folder", "store", "known", "other"]  # a store is a volume, and a folder too


@dataclass(frozen=True)
class Listing:
    folder: Path
    entries: list[Entry]
    note: str = ""


def list_folder(folder: Path, wanted: str) -> Listing:
    """The names that contain `wanted`: folders first, and run2 before run10."""
    try:
        with os.scandir(folder) as found:
            named = (e for e in found if e.name[0] != "." and wanted.lower() in e.name.lower())
            entries = sorted(map(_entry, islice(named, MAX_ENTRIES + 1)), key=_order)
    except OSError as error:
        return Listing(folder, [], f"This folder cannot be read: {error.strerror}.")
    note = "" if entries else "Nothing matches." if wanted else "This folder is empty."
    if len(entries) > MAX_ENTRIES:
        note = f"Only {MAX_ENTRIES} entries are listed. Search for the others."
    return Listing(folder, entries[:MAX_ENTRIES], note)


def _entry(found: os.DirEntry[str]) -> Entry:
    if os.path.isdir(found):  # noqa: PTH112  never raises
        return Entry(found.name, "store" if is_zarr(Path(found)) else "folder")
    known = found.name.lower().removesuffix(".gz").endswith(_ENDINGS)
    return Entry(found.name, "known" if known else "other")


def _order(entry: Entry) -> tuple[bool, str]:
    return entry.kind != "folder", re.sub(r"\d+", lambda m: m[0].zfill(20), entry.name.lower())
