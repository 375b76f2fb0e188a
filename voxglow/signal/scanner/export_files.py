"""Reads one file of an export folder. No text that comes of it names the file."""

import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from voxglow.data.formats import analyze, nifti, parrec
from voxglow.data.formats.dicom import headers
from voxglow.data.formats.kinds import DICOM, PAR, identify, is_marked
from voxglow.data.formats.planes import Plane
from voxglow.data.formats.raw import companion, plain_name
from voxglow.data.readers import read_volume
from voxglow.data.volume import Array, Volume
from voxglow.signal.scanner.arrivals import Stream
from voxglow.signal.scanner.names import named_volume
from voxglow.signal.sources import MAX_VOXELS

_PAIRS = {".hdr": ".img", ".par": ".rec"}
_HEADERS = {data: header for header, data in _PAIRS.items()}
_TEMPORARY = (".tmp", ".temp", ".part", ".partial", ".filepart")
_MAX_NAMED_BYTES = 8 * MAX_VOXELS + 2**20
_TAIL_BYTES = 2**18
_AXIS_WEIGHTS = (1.0, 1.013, 1.029)  # so that slices at 45 degrees do not waver between two axes


@dataclass(frozen=True)
class Content:
    planes: dict[Stream, list[Plane]] = field(default_factory=dict)
    whole: tuple[Stream, int, Volume] | None = None  # a volume, with the number in its name


def parts_of(path: Path) -> tuple[Path, Path] | None:
    """The header's file and the voxels', if it is an image. Raises while half a pair is absent."""
    ending = plain_name(path).suffix.lower()
    if ending in _TEMPORARY:
        return None
    if is_marked(path, DICOM):
        return path, path
    if ending in _PAIRS:
        return path, companion(path, _PAIRS[ending])
    if ending in _HEADERS:
        return companion(path, _HEADERS[ending]), path
    return (path, path) if named_volume(path) else None


def read_content(header: Path, voxels: Path) -> Content:
    """Whatever may be a part of a functional run. Raises VoxglowError unless it is whole."""
    named = named_volume(header)
    if is_marked(header, DICOM):
        return Content(_by_stream(headers.read_planes(header)))
    if is_marked(header, PAR):
        planes = parrec.read_planes(header)
        if named and len({plane.volume_number for plane in planes}) == 1:
            # Not every console counts its dumps in their headers.
            planes = [replace(p, series=named[0].series, acquisition=named[1]) for p in planes]
        return Content(_by_stream(planes))
    if named is None or voxels.stat().st_size > _MAX_NAMED_BYTES:
        return Content()
    volume = read_volume(header)
    if volume.frames > 1 or volume.channels > 1:
        return Content()
    if identify(header)[0].name == "NIfTI":
        volume = replace(volume, frame_s=nifti.stated_frame_s(header))
    else:
        volume = replace(volume, frame_s=analyze.stated_frame_s(header))
    return Content(whole=(named[0]._replace(kind=volume.shape), named[1], volume))


def blank_tail_bytes(path: Path) -> int:
    """Some file servers give a file its full length first, and fill it later."""
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        tail = file.read()
    return len(tail) - len(tail.rstrip(b"\0"))


def is_open_ended(header: Path) -> bool:
    """A PAR file that is cut between two rows of its table is valid, but for its last line."""
    return is_marked(header, PAR) and b"END OF DATA" not in header.read_bytes()[-400:]


def without_names(text: str, path: Path) -> str | None:
    """A reader's message about `path`, or None if it cannot be freed of names."""
    for name, neutral in ((path, "A file of the export"), (path.parent, "The export")):
        if text.startswith(str(name)):
            rest = text.removeprefix(str(name))
            return None if plain_name(path).stem in rest else neutral + rest
    return None


def _by_stream(planes: list[Plane]) -> dict[Stream, list[Plane]]:
    planes = [
        plane
        for plane in planes
        if plane.contrast.is_magnitude and plane.may_be_bold and plane.modality in ("mr", None)
    ]
    if not planes:
        return {}
    read_file = _held(planes[0].read_file())
    streams = defaultdict(list)
    for plane in planes:
        contrast = plane.contrast
        kind = contrast.label, plane.size, int(np.argmax(np.abs(plane.normal) * _AXIS_WEIGHTS))
        stream = Stream(plane.series, kind, contrast.is_processed, contrast.echo)
        streams[stream].append(replace(plane, read_file=read_file))
    return streams


def _held(pixels: Array) -> Callable[[], Array]:
    """The file may be gone, or be another, by the time that its volume is whole."""
    return lambda: pixels
