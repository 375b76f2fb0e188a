"""Parses one DICOM file into planes: one for a classic file, many for a mosaic or enhanced one."""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import uid, valuerep

from voxglow.data.formats.checks import MAX_PLANES, checked_bytes, damaged, guarded, positive
from voxglow.data.formats.dicom import vendors
from voxglow.data.formats.dicom.dataset import PIXEL_KEYWORDS, FrameAttributes, open_header
from voxglow.data.formats.dicom.pixels import pixel_reader
from voxglow.data.formats.planes import Contrast, Plane, pixel_area
from voxglow.data.volume import Array, Modality
from voxglow.errors import VoxglowError

_MODALITIES: dict[str, Modality] = {"MR": "mr", "CT": "ct", "PT": "pet"}
_NOT_MAGNITUDE = {"P", "PHASE", "PHASE MAP", "R", "REAL", "I", "IMAGINARY"}
_NOT_BOLD = {"LOCALIZER", "DIFFUSION", "PROJECTION IMAGE", "SCREEN SAVE"}
_UNITS = {"BQML": "Bq/ml", "GML": "g/ml", "CNTS": "counts", "CPS": "counts/s", "1CM": "1/cm"}
_UNDEFINED_LENGTH = 0xFFFFFFFF


class CutShort(VoxglowError):
    """The file is not whole, or not yet. `series` is None if it is too short to tell."""

    def __init__(self, message: str, series: Hashable = None) -> None:
        super().__init__(message)
        self.series = series


def read_planes(path: Path) -> list[Plane]:
    """Empty for a file that holds no grey slices with a position. Raises if it is not whole."""
    with guarded(path, "DICOM"):
        dataset = open_header(path)
        if not _holds_pixels(dataset, path):
            return []
        if dataset.get("SamplesPerPixel", 1) != 1 or dataset.get("Modality") == "SEG":
            return []
        count = int(dataset.get("NumberOfFrames") or 1)
        if count > 1 and "PerFrameFunctionalGroupsSequence" not in dataset:
            return []
        if not 1 <= count <= MAX_PLANES:
            raise damaged(path)
        checked_bytes(path, (count, dataset.Rows, dataset.Columns), np.uint8)
        tiles = vendors.mosaic_tiles(dataset, path)
        read_file = pixel_reader(dataset, tiles, path)
        found = (_plane(FrameAttributes(dataset, n), n, path, read_file) for n in range(count))
        planes = [plane for plane in found if plane]
        return vendors.split_mosaic(planes[0], tiles, dataset) if tiles and planes else planes


def value_unit(plane: Plane) -> str:
    """Of its rescaled values. Empty unless it is a known one, so no free text is passed on."""
    if plane.modality not in ("ct", "pet"):
        return ""
    with guarded(plane.path, "DICOM"):
        frame = FrameAttributes(open_header(plane.path), plane.number)
        stated = frame.get("Units") or frame.get("RescaleType", "PixelValueTransformation")
    if plane.modality == "ct" and stated in ("HU", None):  # only another type must be stated
        return "HU"
    return _UNITS.get(str(stated), "")


def _series(dataset: Any) -> Hashable:
    return str(dataset.get("SeriesInstanceUID")), str(dataset.get("SeriesNumber"))


def _holds_pixels(dataset: Any, path: Path) -> bool:
    """pydicom returns what it has when a file ends early, so that is looked for here."""
    keyword = next((keyword for keyword in PIXEL_KEYWORDS if keyword in dataset), None)
    if keyword is None:
        kind = uid.UID(dataset.file_meta.get("MediaStorageSOPClassUID") or "")
        kind = uid.UID(dataset.get("SOPClassUID") or kind) if "Modality" in dataset else kind
        if len(dataset) and kind and "Image Storage" not in kind.name:
            return False
    else:
        element = dataset.get_item(keyword, keep_deferred=True)
        if (
            element.length == _UNDEFINED_LENGTH
            or dataset.file_meta.TransferSyntaxUID == uid.DeflatedExplicitVRLittleEndian
            or element.value_tell + element.length <= path.stat().st_size
        ):
            return True
    message = str(damaged(path, "it ends before its pixels do"))
    raise CutShort(message, _series(dataset) if "Rows" in dataset else None)


def _plane(
    frame: FrameAttributes, number: int, path: Path, read_file: Callable[[], Array]
) -> Plane | None:
    dataset = frame.dataset
    position = frame.get("ImagePositionPatient", "PlanePosition")
    orientation = frame.get("ImageOrientationPatient", "PlaneOrientation")
    spacing = frame.get("PixelSpacing", "PixelMeasures")
    if position is None or orientation is None or spacing is None:
        return None
    origin_mm = np.array(position, float).reshape(3) * vendors.RAS_FROM_LPS
    # Pixel Spacing gives the distance between rows first, which is the step down a column.
    sizes_mm = np.array(spacing, float).reshape(2, 1)[::-1]
    steps_mm = np.array(orientation, float).reshape(2, 3) * sizes_mm * vendors.RAS_FROM_LPS
    if not (np.isfinite(origin_mm).all() and positive(math.hypot(*pixel_area(steps_mm)))):
        raise damaged(path, "its position or orientation is not valid")

    contrast = _contrast(frame)
    slope, intercept = _scaling(frame, contrast)
    index = frame.number("TemporalPositionIndex", "FrameContent")
    index = index or frame.number("TemporalPositionIdentifier")
    clock_s, phase_s = _clock_s(frame), _phase_s(frame)
    repetition_ms = positive(frame.number("RepetitionTime", "MRTimingAndRelatedParameters"))
    counters = (frame.number("AcquisitionNumber"), frame.number("InstanceNumber"), number)
    return Plane(
        path=path,
        number=number,
        read_file=read_file,
        series=_series(dataset),
        series_number=int(frame.number("SeriesNumber") or 0),
        identity=str(dataset.get("SOPInstanceUID") or path),
        contrast=contrast,
        size=(int(dataset.Columns), int(dataset.Rows)),
        steps_mm=steps_mm,
        origin_mm=origin_mm,
        thickness_mm=positive(abs(frame.number("SpacingBetweenSlices", "PixelMeasures") or 0))
        or positive(frame.number("SliceThickness", "PixelMeasures")),
        slope=slope,
        intercept=intercept,
        order=tuple(key or 0 for key in (index, clock_s, phase_s, *counters)),
        volume_number=int(index) if index else vendors.ge_volume_number(dataset),
        time_s=clock_s,
        phase_s=phase_s,
        repetition_s=float(f"{repetition_ms / 1000:.6g}") if repetition_ms else None,
        slices_expected=vendors.slices_expected(dataset),
        modality=_MODALITIES.get(str(dataset.get("Modality"))),
        acquisition=None if counters[0] is None else int(counters[0]),
        instance=int(counters[1] or 0),
        volumes_expected=int(positive(frame.number("NumberOfTemporalPositions")) or 0) or None,
        may_be_bold=not _NOT_BOLD.intersection(frame.words("ImageType")),
    )


def _contrast(frame: FrameAttributes) -> Contrast:
    words = frame.words("FrameType", "MRImageFrameType") or frame.words("ImageType")
    words += frame.words("ComplexImageComponent", "MRImageFrameType")
    component = vendors.ge_component(frame.dataset)
    echo_ms = frame.number("EffectiveEchoTime", "MREcho") or frame.number("EchoTime")
    return Contrast(
        is_magnitude=not (component or _NOT_MAGNITUDE.intersection(words)),
        is_processed="DERIVED" in words or "MOCO" in words,
        label=(words, component),
        echo=(round(echo_ms or 0, 2), frame.number("EchoNumbers") or 0),
    )


def _scaling(frame: FrameAttributes, contrast: Contrast) -> tuple[float, float]:
    slope = frame.number("RescaleSlope", "PixelValueTransformation") or 1.0
    intercept = frame.number("RescaleIntercept", "PixelValueTransformation") or 0.0
    if not np.isfinite([slope, intercept]).all():
        return 1.0, 0.0
    is_signal = contrast.is_magnitude and not contrast.is_processed
    if is_signal and (scale := vendors.philips_scale_slope(frame)):
        return 1 / scale, intercept / (slope * scale)
    return slope, intercept


def _clock_s(frame: FrameAttributes) -> float | None:
    """When it was acquired, in seconds from an arbitrary start."""
    stamp = frame.get("FrameAcquisitionDateTime", "FrameContent")
    if stamp is None and (time := frame.get("AcquisitionTime")):
        stamp = f"{frame.get('AcquisitionDate') or 20000101}{str(time).replace(':', '')}"
    with suppress(ValueError):
        if moment := valuerep.DT(str(stamp or frame.get("AcquisitionDateTime") or "")):
            return moment.replace(tzinfo=UTC).timestamp()
    return None


def _phase_s(frame: FrameAttributes) -> float | None:
    """Its time within a PET series or a heartbeat."""
    for keyword, macro in (
        ("FrameReferenceTime", None),
        ("NominalCardiacTriggerDelayTime", "CardiacSynchronization"),
        ("TriggerTime", None),
    ):
        if (time_ms := frame.number(keyword, macro)) is not None:
            return time_ms / 1000
    return None
