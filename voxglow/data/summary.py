"""What a volume holds, in a few numbers that cost little at any size."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from voxglow.data.volume import Array, FloatArray, Volume, transform_points

_MAX_SAMPLES = 2_000_000


@dataclass(frozen=True)
class Summary:
    low: float
    high: float
    background: float  # the value of empty space
    radius_mm: float  # from the centre of the field of view to the farthest content


_summaries: WeakKeyDictionary[Volume, Summary] = WeakKeyDictionary()


def summary(volume: Volume) -> Summary:
    """Computed once for each volume. Only finite values count."""
    if volume not in _summaries:
        _summaries[volume] = _summarise(volume)
    return _summaries[volume]


def sample_values(voxels: Array) -> FloatArray:
    """Finite values from all over an array, the same ones in any order of its axes."""
    sample = _thinned(voxels)[0].astype(np.float64).ravel()
    return sample[np.isfinite(sample)]


def _thinned(voxels: Array) -> tuple[Array, list[Array]]:
    """A regular part of an array, symmetric along each axis, and the indices that it kept."""
    stride = math.ceil((voxels.size / _MAX_SAMPLES) ** (1 / voxels.ndim))
    halves = [np.arange(0, (n + 1) // 2, stride) for n in voxels.shape]
    kept = [np.union1d(half, n - 1 - half) for half, n in zip(halves, voxels.shape, strict=True)]
    return (voxels if stride == 1 else voxels[np.ix_(*kept)]), kept


def _summarise(volume: Volume) -> Summary:
    voxels = volume.voxels
    finite = np.isfinite(voxels) if voxels.dtype.kind == "f" else np.True_
    if not finite.any():
        return Summary(0.0, 0.0, 0.0, _radius_mm(volume, np.inf, 0.0))
    first = voxels.flat[np.argmax(finite)]
    low = float(voxels.min(where=finite, initial=first))
    high = float(voxels.max(where=finite, initial=first))
    values = sample_values(voxels)
    # Air is zero in most scans and in signed maps, but the lowest common value in CT.
    floor = float(np.percentile(values, 2)) if values.size else low
    signed = floor < 0 and abs(np.median(values)) <= 0.25 * -floor
    background = 0.0 if signed or low == high or floor == 0 or not finite.all() else floor
    contrast = np.abs(values - background)
    level = 0.1 * float(np.percentile(contrast[contrast > 0], 98)) if contrast.any() else 0.0
    return Summary(low, high, background, _radius_mm(volume, level, background))


def _radius_mm(volume: Volume, level: float, background: float) -> float:
    sample, kept = _thinned(volume.frame(0).voxels)
    found = np.nonzero(np.abs(sample.astype(np.float64) - background) > level)
    voxels = np.column_stack([axis[at] for axis, at in zip(kept, found, strict=True)])
    offsets_mm = transform_points(volume.world_from_voxel, voxels) - volume.centre_mm
    content_mm = np.linalg.norm(offsets_mm, axis=1).max(initial=0.0)
    half_voxel_mm = np.linalg.norm(volume.spacing_mm) / 2
    # A speck in a large field of view stays a speck, in its true place.
    return float(max(content_mm + half_voxel_mm, 0.4 * (volume.spacing_mm * volume.shape).max()))
