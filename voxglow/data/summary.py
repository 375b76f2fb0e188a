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


@dataclass(frozen=True)
class Extent:
    centre_mm: tuple[float, ...]  # of the field of view
    radius_mm: float  # from there to the farthest content
    content_centre_mm: tuple[float, ...]


_summaries: WeakKeyDictionary[Volume, Summary] = WeakKeyDictionary()
_extents: WeakKeyDictionary[Volume, Extent] = WeakKeyDictionary()
_samples: WeakKeyDictionary[Volume, list[FloatArray]] = WeakKeyDictionary()


def summary(volume: Volume) -> Summary:
    """Computed once for each volume. Only finite values count."""
    if volume not in _summaries:
        _summaries[volume] = _summarise(volume)
    return _summaries[volume]


def extent(volume: Volume) -> Extent:
    """Likewise."""
    if volume not in _extents:
        _extents[volume] = _measure(volume)
    return _extents[volume]


def channel_samples(volume: Volume) -> list[FloatArray]:
    """`sample_values` of each channel, computed once for each volume."""
    if volume not in _samples:
        channels = (volume.channel(index).voxels for index in range(volume.channels))
        _samples[volume] = [sample_values(voxels, _MAX_SAMPLES // 8) for voxels in channels]
    return _samples[volume]


def sample_values(voxels: Array, most: int = _MAX_SAMPLES) -> FloatArray:
    """Finite values from all over an array, the same ones in any order of its axes."""
    sample = _thinned(voxels, most)[0].astype(np.float64).ravel()
    return sample[np.isfinite(sample)]


def _thinned(voxels: Array, most: int = _MAX_SAMPLES) -> tuple[Array, list[Array]]:
    """A regular part of an array, symmetric along each axis, and the indices that it kept."""
    stride = 1
    while math.prod(min(n, 2 * math.ceil(n / 2 / stride)) for n in voxels.shape) > most:
        stride += 1
    halves = [np.arange(0, (n + 1) // 2, stride) for n in voxels.shape]
    kept = [np.union1d(half, n - 1 - half) for half, n in zip(halves, voxels.shape, strict=True)]
    if stride > 1:  # an axis at a time, from the slowest, is several times as fast as all at once
        for axis in np.argsort(np.abs(voxels.strides))[::-1]:
            voxels = voxels[(slice(None),) * axis + (kept[axis],)]
    return voxels, kept


def _summarise(volume: Volume) -> Summary:
    voxels = volume.voxels
    finite = np.isfinite(voxels) if voxels.dtype.kind == "f" else np.True_
    low = high = background = 0.0
    if finite.all():
        low, high = float(voxels.min()), float(voxels.max())
    elif finite.any():
        first = voxels[np.unravel_index(np.argmax(finite.T), voxels.shape, order="F")]
        low = float(voxels.min(where=finite, initial=first))
        high = float(voxels.max(where=finite, initial=first))
    values = sample_values(voxels)
    if low < high and values.size:
        # Air is zero in most scans and in signed maps, but the lowest common value in CT.
        floor = float(np.percentile(values, 2))
        signed = floor < 0 and abs(np.median(values)) <= 0.25 * -floor
        hounsfield = -1100 < floor < -900 or (floor < -900 and np.mean(values == floor) > 0.02)
        padded = floor > 0 and finite.mean() < 0.9  # with NaN for air
        background = 0.0 if (signed and not hounsfield) or padded or floor == high else floor
    return Summary(low, high, background)


def _measure(volume: Volume) -> Extent:
    offsets_mm = content_points(volume) - volume.centre_mm
    centre_mm = volume.centre_mm + offsets_mm.sum(axis=0) / max(len(offsets_mm), 1)
    content_mm = np.linalg.norm(offsets_mm, axis=1).max(initial=0.0)
    half_voxel_mm = np.linalg.norm(volume.spacing_mm) / 2
    # A speck in a large field of view stays a speck, in its true place.
    radius_mm = max(content_mm + half_voxel_mm, 0.4 * volume.extent_mm.max())
    middle, content = tuple(volume.centre_mm.tolist()), tuple(centre_mm.round(6).tolist())
    return Extent(middle, float(radius_mm), content)


def content_points(volume: Volume) -> FloatArray:
    """(n, 3) world positions from all over what stands out from the background, at any time."""
    (sample, kept), background = _thinned(volume.voxels), summary(volume).background
    contrast = np.nan_to_num(np.abs(sample.astype(np.float64) - background), posinf=0)
    contrast = contrast.reshape(*contrast.shape[:3], -1).max(axis=3)
    level = 0.1 * np.percentile(contrast[contrast > 0], 98) if contrast.any() else 0.0
    if np.mean(contrast == 0) > 0.5:
        level = 0.0  # where empty space is exact, all else is content
    found = np.nonzero(contrast > level)
    voxels = np.column_stack([axis[at] for axis, at in zip(kept, found, strict=False)])
    return transform_points(volume.world_from_voxel, voxels)
