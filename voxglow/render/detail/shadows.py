"""The opacity that lights a pyramid, from a finer level than the GPU holds whole.

Mean opacity is not the opacity of mean values, so a coarse level would make light dark and blotchy.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from voxglow.data.geometry import affine
from voxglow.data.pyramid.budget import fits_whole
from voxglow.data.pyramid.grids import Box, box_shape
from voxglow.render.cells import GROUP, groups_touching
from voxglow.render.classification import classify
from voxglow.render.detail.tiers import Tier, Tiers
from voxglow.render.device import Device
from voxglow.render.drawable import Drawable
from voxglow.render.jobs import Job
from voxglow.render.opacity import Opacity, clear_cells, fill_cells, opacity_shape
from voxglow.render.prepare import Channels, Preparer, label_indices
from voxglow.render.voxels import voxels_of

_SLAB_VOXELS = 2**22


def finer_opacity(preparer: Preparer) -> Callable[[Device, Drawable], Job[Opacity]] | None:
    """None unless there is a finer level that is small enough to read whole."""
    if preparer.recipe.source.detail is None:
        return None
    tiers = Tiers(preparer)
    for tier in reversed(tiers.tiers):
        if fits_whole(tiers.pyramid.levels[tier.level].shape, preparer.recipe.channels):
            return partial(_in_slabs, tiers, tier)
    return None


def _in_slabs(tiers: Tiers, tier: Tier, device: Device, bare: Drawable) -> Job[Opacity]:
    """The level passes through the GPU a few layers of work groups at a time."""
    scale, shift = tiers.voxels_in_box(tier.level)
    shape = opacity_shape(bare, np.ceil(scale))
    texture = yield from clear_cells(device, shape)
    groups = np.zeros(-(-shape // GROUP), bool)
    layers = math.ceil(groups.shape[2] * _SLAB_VOXELS / scale.prod())
    for first in range(0, groups.shape[2], layers):
        ends = np.array([(0, 0, first * GROUP - 1), (*shape[:2], (first + layers) * GROUP + 1)])
        low, high = ends / shape * scale + shift
        last = np.array(tiers.pyramid.levels[tier.level].shape) - 1
        low, high = np.clip([low - tiers.reach(tier), high + tiers.reach(tier)], 0, last).astype(
            int
        )
        box = tuple(slice(int(a), int(b) + 1) for a, b in zip(low, high, strict=True))
        read = partial(_read, tiers, tier, box, bare.layer.frame)
        voxels = yield from voxels_of(device, tiers.preparer, read)
        classified = yield from classify(device, voxels, bare.classified.transfer)
        per_voxel, part = (
            classified.bricks_per_box / box_shape(box),
            np.s_[..., first : first + layers],
        )
        chosen = np.zeros_like(groups)
        chosen[part] = groups[part] = groups_touching(
            classified.occupied, scale * per_voxel, shape, (shift - low) * per_voxel
        )[part]
        slab_from_box = affine(np.diag(scale / box_shape(box)), (shift - low) / box_shape(box))
        slab = replace(bare, classified=classified)
        yield from fill_cells(device, slab, chosen, texture, slab_from_box)
    return Opacity(texture, groups)


def _read(tiers: Tiers, tier: Tier, box: Box, frame: int) -> Channels:
    (channels,) = tiers.read(tier, [box], frame)
    if not tiers.preparer.recipe.labels:
        return channels, None
    indices, ids = label_indices(channels[0])
    return [indices], ids
