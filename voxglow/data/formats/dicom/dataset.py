"""Opens one DICOM file, and looks up attributes wherever a kind of file keeps them."""

import zlib
from io import BytesIO
from pathlib import Path
from typing import Any

import pydicom
from pydicom import filereader, uid

from voxglow.data.formats.dicom.index import Index, index_of
from voxglow.errors import VoxglowError

PIXEL_KEYWORDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_SMALL_BYTES = 2**21
_LONGEST_HEADER_BYTES = 2**25
_MAX_INFLATED_BYTES = 2**27


def open_header(path: Path) -> Any:
    """Faster than `open_dataset` where it can be, and alike but for a large file's pixels."""
    size = path.stat().st_size
    with path.open("rb") as file:
        for limit in (_SMALL_BYTES, _LONGEST_HEADER_BYTES):
            file.seek(0)
            if (index := index_of(file.read(min(size, limit)), size <= limit)) is not None:
                return index
            if size <= limit:
                break
    return open_dataset(path)


def open_dataset(path: Path) -> Any:
    """A small file is parsed in memory, which is faster. A large one's pixels stay on disk."""
    _check_deflated(path)
    if path.stat().st_size <= _SMALL_BYTES:
        dataset = pydicom.dcmread(BytesIO(path.read_bytes()), force=True)
    else:
        dataset = pydicom.dcmread(path, defer_size=_SMALL_BYTES // 2, force=True)
    if "TransferSyntaxUID" not in dataset.file_meta:  # old files have no preamble to name it
        is_implicit, is_little = dataset.original_encoding
        explicit = uid.ExplicitVRLittleEndian if is_little else uid.ExplicitVRBigEndian
        dataset.file_meta.TransferSyntaxUID = (
            uid.ImplicitVRLittleEndian if is_implicit else explicit
        )
    return dataset


def _check_deflated(path: Path) -> None:
    """pydicom inflates all of such a file at once, before it has seen any header."""
    with path.open("rb") as file:
        filereader.read_preamble(file, force=True)
        meta = filereader.read_dataset(file, False, True, stop_when=lambda tag, *_: tag.group != 2)
        if meta.get("TransferSyntaxUID") != uid.DeflatedExplicitVRLittleEndian:
            return
        stream, size = zlib.decompressobj(-zlib.MAX_WBITS), 0
        while not stream.eof and (chunk := file.read(2**14)):
            if (size := size + len(stream.decompress(chunk))) > _MAX_INFLATED_BYTES:
                raise VoxglowError(
                    f"{path} unpacks to more than {_MAX_INFLATED_BYTES >> 20} MiB, the limit for "
                    "deflated DICOM. Export it uncompressed."
                )


def private(dataset: Any, group: int, creator: str, offset: int) -> Any:
    """A private attribute's value, or None. Dataset.private_block would decode the whole group."""
    if isinstance(dataset, Index):
        return dataset.private(group, creator, offset)
    for tag in [tag for tag in dataset.keys() if tag >> 8 == group << 8]:  # noqa: SIM118
        if tag.is_private_creator and dataset[tag].value == creator:
            element = dataset.get(group << 16 | tag.element << 8 | offset)
            return None if element is None else element.value
    return None


class FrameAttributes:
    """One frame's view: its own functional groups, then the shared ones, then the file's level."""

    def __init__(self, dataset: Any, number: int) -> None:
        self.dataset = dataset
        own = dataset.get("PerFrameFunctionalGroupsSequence")
        shared = dataset.get("SharedFunctionalGroupsSequence")
        self.groups = ([own[number]] if own else []) + ([shared[0]] if shared else [])

    def get(self, keyword: str, macro: str | None = None) -> Any:
        """The attribute's value, or None. `macro` is its sequence in an enhanced file."""
        items = (group.get(f"{macro}Sequence") for group in self.groups if macro)
        for holder in (*(item[0] for item in items if item), self.dataset):
            if (value := holder.get(keyword)) not in (None, ""):
                return value
        return None

    def number(self, keyword: str, macro: str | None = None) -> float | None:
        """The same as a number. A malformed one counts as absent."""
        try:
            return float(self.get(keyword, macro))
        except (TypeError, ValueError):
            return None

    def words(self, keyword: str, macro: str | None = None) -> tuple[str, ...]:
        value = self.get(keyword, macro) or ()
        return tuple(word.upper() for word in ([value] if isinstance(value, str) else value))
