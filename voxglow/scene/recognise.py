"""Which preset suits a volume: by what its file says, else by its name, else by its histogram."""

import re
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from voxglow.data.summary import sample_values, summary
from voxglow.data.volume import FloatArray, Volume

Preset: TypeAlias = Literal[
    "t1", "ct", "pet", "statistic", "fluorescence", "rgb", "em", "labels", "solid"
]

_BRAIN_ML = (300.0, 2500.0)
_MAX_GUESSED_LABELS = 5000
_BY_NAME: dict[str, Preset] = {"pet": "pet", "suv": "pet", "dseg": "labels", "aseg": "labels"}


def recognise(volume: Volume, mask: Volume | None = None, file: Path | None = None) -> Preset:
    if volume.modality == "rgb" and volume.channels == 3:
        return "rgb"
    if volume.channels > 1:
        return "fluorescence"
    values = sample_values(volume.voxels)
    if not values.size:
        return "solid"
    if volume.modality in ("pet", "statistic", "labels"):
        return volume.modality
    if _holds_labels(volume, values):
        return "labels"
    if volume.modality in ("fluorescence", "em"):
        return volume.modality
    if volume.modality == "ct" or _is_hounsfield(values):
        return "ct"
    words = re.split(r"[^a-z]+", file.name.lower()) if file else []
    if named := next((_BY_NAME[word] for word in words if word in _BY_NAME), None):
        return named
    if summary(volume).background == 0 and -values[values < 0].sum() > 0.1 * values.clip(0).sum():
        return "statistic"
    if summary(volume).low < 0 and summary(volume).high <= 0 and np.median(values) == 0:
        return "statistic"
    if volume.modality is None and mask is None and _has_hot_spots(volume, values):
        return "pet"
    return "t1" if _is_brain(volume, mask, values) else "solid"


def _holds_labels(volume: Volume, values: FloatArray) -> bool:
    """Whole numbers that count (1 is there, or two in a row), in regions of one value."""
    ids = np.unique(values[values != 0])
    if not 0 < ids.size <= _MAX_GUESSED_LABELS or (ids != np.rint(ids)).any() or ids[0] < 0:
        return False
    if ids.size == 1:
        return bool(ids[0] == 1 and volume.voxels.dtype.kind != "f")
    if ids[0] != 1 and not (np.diff(ids) == 1).any():
        return False
    voxels = volume.frame(0).voxels
    for axis in np.flatnonzero(np.array(volume.shape) > 1):
        lines = np.moveaxis(voxels, axis, 0)[:, :: 1 + voxels.size // 2**22]
        inside = (lines[1:] != 0) & (lines[:-1] != 0)
        if (inside & (lines[1:] != lines[:-1])).sum() > 0.3 * inside.sum():
            return False
    return True


def _is_hounsfield(values: FloatArray) -> bool:
    air, water = (np.mean(np.abs(values - level) < 120) for level in (-1000, 0))
    return bool(air > 0.01 and water > 0.02 and np.mean(np.abs(values + 500) < 120) < air)


def _has_hot_spots(volume: Volume, values: FloatArray) -> bool:
    """Coarse voxels, and a smooth tail of values far above the body's."""
    body = values[values > values.mean()]
    if volume.spacing_mm.min() < 1.9 or np.unique(body).size < 100:
        return False
    return bool(np.percentile(body, 99.8) > 4 * np.median(body))


def _is_brain(volume: Volume, mask: Volume | None, values: FloatArray) -> bool:
    """A brain's worth of tissue, in a mask or in an exactly empty field."""
    grid, filled = volume, float(np.mean(values != 0))
    if mask is not None:
        grid, filled = mask, float(np.mean(sample_values(mask.voxels) > 0.5))
    field_ml = abs(np.linalg.det(grid.world_from_box[:3, :3])) / 1000
    return filled < 0.7 and _BRAIN_ML[0] < filled * field_ml < _BRAIN_ML[1]
