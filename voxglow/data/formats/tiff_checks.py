"""Refuses a TIFF file that holds less than it claims, which tifffile would fill in or cut short."""

import logging
import math
from pathlib import Path, PureWindowsPath
from typing import Any
from xml.etree import ElementTree

import numpy as np

from voxglow.data.formats.checks import MAX_PLANES, damaged
from voxglow.errors import VoxglowError

_BEST_RATIOS = {1: 1, 5: 4096, 8: 1032, 32773: 64, 32946: 1032}  # none, LZW, deflate, PackBits


def check_claims(tiff: Any, path: Path) -> None:
    """Before anything asks for `tiff.series`, which acts on them without looking."""
    if tiff.is_ome:
        _check_ome(tiff.ome_metadata, path)
    elif tiff.is_imagej:
        fields = tiff.imagej_metadata
        counts = [abs(int(fields.get(it, 1))) for it in ("images", "slices", "frames", "channels")]
        _check_planes(max(counts[0], math.prod(counts[1:])), path)


def _check_ome(xml: str, path: Path) -> None:
    root = ElementTree.fromstring(xml)
    images = root.findall(".//{*}Pixels")
    planes = sum(math.prod(abs(int(image.get(f"Size{a}", 1))) for a in "ZCT") for image in images)
    counts = (int(data.get("PlaneCount", 0)) for data in root.iterfind(".//{*}TiffData"))
    _check_planes(max(planes, sum(counts)), path)
    for file in root.iterfind(".//{*}UUID"):
        name = file.get("FileName", "")
        if file.text != root.get("UUID") and PureWindowsPath(name).name != name:
            raise VoxglowError(
                f"{path} keeps planes in a file outside its own folder. Save it as one OME-TIFF."
            )
    if not images:
        raise VoxglowError(
            f"{path} keeps its OME metadata in another file. Save the image as one OME-TIFF."
        )


def _check_planes(count: int, path: Path) -> None:
    if count > MAX_PLANES:
        raise damaged(path, f"it claims more than {MAX_PLANES:,} planes")


def check_all_there(tiff: Any, images: list[Any], path: Path, log: list[logging.LogRecord]) -> None:
    for image in images:
        _check_whole(image, path)
    # Where a chain of pages breaks or metadata does not fit, tifffile logs it and reads less.
    fell_back = (tiff.is_ome or tiff.is_imagej) and images[0].kind == "generic"
    if fell_back or any(map(_tells_of_loss, log)):
        raise damaged(path)


def _tells_of_loss(record: logging.LogRecord) -> bool:
    """Releases differ in the level they give a tag that was cut off, or is of unknown type."""
    text = record.getMessage()
    is_error = record.levelno >= logging.ERROR and "invalid data type" not in text
    return is_error or "invalid value offset" in text


def _check_whole(image: Any, path: Path) -> None:
    """tifffile would fill missing planes and strips with zeros."""
    if image.dataoffset is not None:
        if image.dataoffset + image.nbytes > image.parent.filehandle.size:
            raise damaged(path)
        return
    _check_planes(len(image), path)
    for page in image:
        if page is None:
            raise damaged(path, "some of its planes, or the files that hold them, are missing")
        ends = [at + size for at, size in zip(page.dataoffsets, page.databytecounts, strict=True)]
        key = page.keyframe
        bits = key.size * np.min(key.bitspersample)
        is_sparse = key.compression != 1 and 0 in page.databytecounts
        ratio = math.inf if is_sparse else _BEST_RATIOS.get(key.compression, math.inf)
        if (
            len(ends) < math.prod(key.chunked)
            or max(ends) > page.parent.filehandle.size
            or 8 * sum(page.databytecounts) < bits / ratio
        ):
            raise damaged(path)
