"""Which format a file is in: by its content first, then by its name."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from voxglow.data.formats.raw import (
    companion,
    find_companion,
    packing_of,
    plain_name,
    unpacked_start,
)
from voxglow.errors import VoxglowError

_START_BYTES = 2048


@dataclass(frozen=True)
class Format:
    name: str
    module: str  # in voxglow.data, with a function `read(path)` and perhaps `stored(path)`
    mark: bytes  # a pattern for the start of the file, once unpacked
    endings: tuple[str, ...]

    def marks(self, start: bytes) -> bool:
        return re.match(self.mark, start, re.DOTALL) is not None


# A DICOM preamble is free, and may hold another format's mark. Old files start at group 2 or 8.
DICOM = Format(
    "DICOM",
    "formats.dicom.series",
    rb".{128}DICM|[\2\10]\0[\0-\x18]\0([A-Z]{2}.|.\0\0)\0.{0,256}1\.2\.840\.10008\.",
    (".dcm", ".ima", ".dicom"),
)
NRRD = Format("NRRD", "formats.nrrd", rb"(\xef\xbb\xbf)?NRRD000", (".nrrd", ".nhdr"))
PAR = Format("PAR/REC", "formats.parrec", rb".{0,8}# === DATA DESCRIPTION FILE", (".par",))
NIFTI = Format("NIfTI", "formats.nifti", rb".{344}n[+i]1\0|.{4}n[+i]2\0", (".nii",))
FORMATS = (
    DICOM,
    NIFTI,
    Format("TIFF", "formats.tiff", rb"II[*+]\0|MM\0[*+]", (".tif", ".tiff", ".btf")),
    NRRD,
    PAR,
    Format("MINC", "formats.minc", rb"CDF[\1\2]|\x89HDF\r\n", (".mnc",)),
    Format("AFNI", "formats.afni", rb"\s*type\s*=\s*\w+-attribute", (".head",)),
    Format("ECAT", "formats.ecat", rb"MATRIX7", (".v",)),
    Format("MRC", "formats.mrc", rb".{208}MAP[ \0]", (".mrc", ".map", ".ccp4", ".mrcs")),
    Format("Analyze", "formats.analyze", rb"\x5c\x01\0\0|\0\0\x01\x5c", (".hdr",)),
    Format("MGH", "formats.mgh", rb"\0\0\0\x01(\0...){4}\0\0\0[\0-\x0a]", (".mgh", ".mgz")),
)
ZARR = Format("OME-Zarr", "pyramid.ome_zarr", b"", (".zarr",))  # a folder, so it has no mark
_ZARR_FILES = ("zarr.json", ".zattrs", ".zgroup", ".zarray")
_READ_PACKED = ("NIfTI", "Analyze", "MGH", "MINC", "MRC")
_HEADER_ENDINGS = {".img": ".hdr", ".rec": ".par", ".brik": ".head"}


def identify(path: Path) -> tuple[Format, Path]:
    """The format and the file to read, which for bare voxels is the header beside them."""
    start = unpacked_start(path, _START_BYTES)
    ending = plain_name(path).suffix.lower()
    header_ending = _HEADER_ENDINGS.get(ending)
    if header_ending and (header := find_companion(path, header_ending)):
        return identify(header)
    for kind in FORMATS:
        if kind.marks(start):
            if kind.name not in _READ_PACKED and packing_of(path) != "raw":
                raise VoxglowError(f"{path} is compressed {kind.name}. Unpack it first.")
            return kind, path
    if header_ending:
        return identify(companion(path, header_ending))
    for kind in FORMATS:
        if ending in kind.endings:
            return kind, path
    raise VoxglowError(
        f"{path} is not in a format that Voxglow reads. Convert it to one of: "
        f"{', '.join(sorted(kind.name for kind in (*FORMATS, ZARR)))}."
    )


def is_zarr(path: Path) -> bool:
    return any(os.path.isfile(path / name) for name in _ZARR_FILES)  # noqa: PTH113  never raises


def is_marked(path: Path, kind: Format) -> bool:
    """For sifting a folder: a file that is empty, compressed or unreadable is not."""
    with suppress(OSError), path.open("rb") as file:
        return kind.marks(file.read(_START_BYTES))
    return False


def files_in(folder: Path, deep: bool = False) -> Iterator[Path]:
    """Ordinary files by name. Hidden ones, and links to other folders, are passed over."""
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if deep and not name.startswith("."))
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith("."))
        yield from (path for path in paths if os.path.isfile(path))  # noqa: PTH113  never raises
