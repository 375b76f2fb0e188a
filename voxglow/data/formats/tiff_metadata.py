"""Voxel size, time step and channel colours, as OME, ImageJ and plain TIFF files give them."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from voxglow.data.formats.checks import positive
from voxglow.data.formats.units import mm_per, seconds_per
from voxglow.errors import warn

_MM_PER_RESOLUTION_UNIT = {2: 25.4, 3: 10.0, 4: 1.0, 5: 1e-3}
_COARSEST_PLAIN_PIXEL_MM = 0.02  # up to 1,200 dots an inch is a printer's setting, not a specimen's


@dataclass(frozen=True)
class Calibration:
    sizes_mm: tuple[float | None, ...]  # along x, y and z
    frame_s: float | None = None
    colors: tuple[str, ...] = ()


def ome_calibration(xml: str) -> Calibration:
    """Of the first image."""
    pixels = ElementTree.fromstring(xml).findall(".//{*}Pixels")[0]
    sizes = [(pixels.get(f"PhysicalSize{a}"), pixels.get(f"PhysicalSize{a}Unit")) for a in "XYZ"]
    if all(positive(size) == 1 and unit is None for size, unit in sizes):
        sizes = [(None, None)] * 3  # what writers put when they were given no size
    colors = [channel.get("Color") for channel in pixels.iterfind("{*}Channel")]
    return Calibration(
        tuple(_product(size, mm_per(unit or "um")) for size, unit in sizes),
        _ome_frame_s(pixels),
        tuple(f"#{int(rgba) >> 8 & 0xFFFFFF:06x}" for rgba in colors if rgba),
    )


def _ome_frame_s(pixels: ElementTree.Element) -> float | None:
    unit = pixels.get("TimeIncrementUnit", "s")
    if step_s := _product(pixels.get("TimeIncrement"), seconds_per(unit)):
        return step_s
    times_s = sorted(
        float(plane.attrib["DeltaT"]) * (seconds_per(plane.get("DeltaTUnit", "s")) or math.nan)
        for plane in pixels.iterfind("{*}Plane[@DeltaT][@TheZ='0'][@TheC='0']")
    )
    return positive(np.median(np.diff(times_s))) if len(times_s) > 1 else None


def imagej_calibration(fields: dict[str, Any], page: Any, path: Path) -> Calibration:
    units = [_unescaped(fields.get(f"{axis}unit", fields.get("unit"))) for axis in "xyz"]
    if mm_per(units[2]) and "spacing" not in fields and fields.get("images", 1) != 1:
        warn(f"{path} gives no slice spacing. As in ImageJ, it is taken as 1 in the file's unit.")
    spacing = fields.get("spacing", 1)
    sizes = (*_pixel_size(page), abs(spacing) if isinstance(spacing, int | float) else None)
    tables = fields.get("LUTs", [] if page.colormap is None else [page.colormap])
    return Calibration(
        tuple(_product(size, mm_per(unit)) for size, unit in zip(sizes, units, strict=True)),
        _product(fields.get("finterval"), seconds_per(_unescaped(fields.get("tunit", "s")))),
        tuple(_brightest(table) for table in (tables if isinstance(tables, list) else [tables])),
    )


def plain_calibration(page: Any) -> Calibration:
    unit_mm = _MM_PER_RESOLUTION_UNIT.get(page.tags.valueof("ResolutionUnit", 2))
    sizes = (_product(size, unit_mm) for size in _pixel_size(page))
    return Calibration((*(s if s and s < _COARSEST_PLAIN_PIXEL_MM else None for s in sizes), None))


def _pixel_size(page: Any) -> list[float | None]:
    ratios = (page.tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "XY")
    return [length / pixels if pixels else None for pixels, length in ratios]


def _product(number: object, factor: float | None) -> float | None:
    value = positive(number)
    return value * factor if value and factor else None


def _unescaped(text: object) -> str:
    return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), str(text))


def _brightest(table: Any) -> str:
    """The hue of a (3, entries) look-up table, from its upper half: the last may mark overflow."""
    entries = np.asarray(table, float)
    color = np.median(entries[:, entries.shape[1] // 2 :], axis=1)
    return "#" + bytes(np.rint(255 * color / max(color.max(), 1)).astype(np.uint8)).hex()
