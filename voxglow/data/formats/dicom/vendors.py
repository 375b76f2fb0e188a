"""What scanner makers keep in private attributes, and cannot be done without."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from voxglow.data.formats.checks import positive
from voxglow.data.formats.dicom.dataset import FrameAttributes, private
from voxglow.data.formats.planes import Plane
from voxglow.errors import VoxglowError, warn

RAS_FROM_LPS = np.array([-1.0, -1.0, 1.0])


def mosaic_tiles(dataset: Any, path: Path) -> int | None:
    """How many slices a Siemens mosaic holds. XA puts the label on ordinary multi-frame files."""
    is_labelled = "MOSAIC" in FrameAttributes(dataset, 0).words("ImageType")
    if not is_labelled or int(dataset.get("NumberOfFrames") or 1) > 1:
        return None
    stated = private(dataset, 0x0019, "SIEMENS MR HEADER", 0x0A)
    tiles = positive(stated) or positive(next(iter(_csa(dataset, "NumberOfImagesInMosaic")), 0))
    if tiles is None:
        raise VoxglowError(
            f"{path} is a Siemens mosaic that has lost its number of slices. "
            "Export it again with its private attributes."
        )
    return int(tiles)


def tiles_a_side(tiles: int) -> int:
    return math.isqrt(tiles - 1) + 1


def split_mosaic(whole: Plane, tiles: int, dataset: Any) -> list[Plane]:
    """A mosaic's position is that of one large image, centred on the first slice."""
    side = tiles_a_side(tiles)
    size = (whole.size[0] // side, whole.size[1] // side)
    if min(size) < 1 or whole.thickness_mm is None:
        raise ValueError("the tiles have no size")
    first_mm = whole.origin_mm + np.subtract(whole.size, size) / 2 @ whole.steps_mm
    step_mm = whole.normal * whole.thickness_mm
    if direction := _csa(dataset, "SliceNormalVector"):
        step_mm *= math.copysign(1, step_mm @ (RAS_FROM_LPS * direction))
    else:
        warn(
            f"{whole.path.parent} holds Siemens mosaics without their CSA header, so their slices "
            "may be in reverse order. Export them with their private attributes."
        )
    count = dataset.get("AcquisitionNumber")
    return [
        replace(
            whole,
            number=tile,
            size=size,
            origin_mm=first_mm + tile * step_mm,
            volume_number=int(count) if count else whole.volume_number,
        )
        for tile in range(tiles)
    ]


def _csa(dataset: Any, name: str) -> list[Any]:
    from nibabel.nicom import csareader

    raw = private(dataset, 0x0029, "SIEMENS CSA HEADER", 0x10)
    return csareader.read(raw)["tags"].get(name, {}).get("items", []) if raw else []


def philips_scale_slope(frame: FrameAttributes) -> float | None:
    """Divides stored values into ones that are comparable between images."""
    nested = (private(group, 0x2005, "Philips MR Imaging DD 005", 0x0F) for group in frame.groups)
    for holder in (*(items[0] for items in nested if items), frame.dataset):
        if slope := positive(private(holder, 0x2005, "Philips MR Imaging DD 001", 0x0E)):
            return slope
    return None


def ge_component(dataset: Any) -> int:
    """0 for magnitude, then phase, real and imaginary."""
    return int(positive(private(dataset, 0x0043, "GEMS_PARM_01", 0x2F)) or 0)


def ge_volume_number(dataset: Any) -> int | None:
    """GE's EPI runs have no time stamps of their own, and count images through the volumes."""
    slices = positive(private(dataset, 0x0021, "GEMS_RELA_01", 0x4F))
    image = positive(dataset.get("InstanceNumber"))
    is_run = "EPI" in FrameAttributes(dataset, 0).words("ImageType")
    is_plain = is_run and slices == positive(dataset.get("ImagesInAcquisition"))
    return int((image - 1) // slices) + 1 if is_plain and slices and image else None


def slices_expected(dataset: Any) -> int | None:
    count = (
        positive(dataset.get("NumberOfSlices"))
        or positive(private(dataset, 0x0021, "GEMS_RELA_01", 0x4F))
        or positive(private(dataset, 0x2001, "Philips Imaging DD 001", 0x18))
    )
    return int(count) if count else None
