"""A layer's mask, and what brain extraction learns along with it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from voxglow.data.resample import resample
from voxglow.data.volume import FloatArray, Volume, finite_float32, transform_points
from voxglow.scene.brain_cache import remembered_brain
from voxglow.scene.model import Layer
from voxglow.scene.scene import Scene

_GAIN_LIMITS = 0.25, 4.0


@dataclass(frozen=True)
class Mask:
    """`coil_gain` is the smooth shading of a scan. One opacity ramp fits only once it is gone."""

    volume: Volume
    coil_gain: Volume | None = None
    file: Path | None = None

    def share_on(self, grid: Volume) -> FloatArray:
        """How much of each voxel of a grid is kept, from 0 to 1."""
        mask = self.volume.channel(0).frame(0)
        return resample(mask, grid.shape, grid.world_from_voxel).clip(0, 1)

    def weights_on(self, grid: Volume) -> FloatArray:
        """That share, evened. Gain is smooth, so it is divided out on the mask's own grid."""
        if self.coil_gain is None:
            return self.share_on(grid)
        return resample(self._evened_mask, grid.shape, grid.world_from_voxel)

    @cached_property
    def _evened_mask(self) -> Volume:
        mask = self.volume.channel(0).frame(0)
        share = finite_float32(mask.voxels).clip(0, 1)
        return Volume(self.evened(share, mask), mask.world_from_voxel)

    def outline_mm(self) -> FloatArray:
        """(n, 3) points whose convex hull holds the centres of all voxels that keep anything."""
        mask = self.volume.channel(0).frame(0)
        kept = mask.voxels > 0
        rows = np.argwhere(kept.any(axis=0))
        lines = kept[:, *rows.T]
        ends = lines.argmax(axis=0), len(kept) - 1 - lines[::-1].argmax(axis=0)
        voxels = np.concatenate([np.column_stack([end, rows]) for end in ends])
        return transform_points(mask.world_from_voxel, voxels)

    def evened(self, values: FloatArray, grid: Volume) -> FloatArray:
        if self.coil_gain is None:
            return values
        gain = resample(self.coil_gain.channel(0).frame(0), grid.shape, grid.world_from_voxel)
        gain[gain == 0] = 1  # outside its grid
        return np.divide(values, gain.clip(*_GAIN_LIMITS, out=gain), out=gain)


def find_mask(volume: Volume) -> Mask | None:
    """The brain, if this is a T1-weighted head."""
    brain = remembered_brain(volume)
    return None if brain is None else Mask(brain.mask, brain.shading)


def mask_of(scene: Scene, layer: Layer) -> Mask | None:
    """A layer's mask, if it has one that is on."""
    if not (layer.mask and layer.masked):
        return None
    gain = scene.sources[layer.coil_gain].volume if layer.coil_gain else None
    return Mask(scene.sources[layer.mask].volume, gain)
