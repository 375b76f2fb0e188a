"""OME-Zarr 0.4 and 0.5 images, whole or as a coarse level with the finer ones behind it."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from voxglow.data.formats.checks import checked_bytes
from voxglow.data.pyramid.budget import LONGEST_AXIS, fits_whole, gpu_budget_bytes, texel_bytes
from voxglow.data.pyramid.grids import Stored, blank, gathered, middle, whole
from voxglow.data.pyramid.image import find_pyramid
from voxglow.data.pyramid.shrinking import fitting_shape, reduced
from voxglow.data.volume import Array, Volume, same_field
from voxglow.errors import VoxglowError, warn

_COARSE_BYTES = 2**25  # of one frame as a texture
_UNBRICKED_SHARE = 1 / 4  # of the GPU budget
_MAX_SERIES_BYTES = 2**29  # of the level in memory, with all its frames
_MAX_AVERAGED_VALUES = 2**35
_MAX_QUICK_VALUES = 2**29
_SAMPLE_SIDE = 128


def read(path: Path) -> Volume:
    outline, pyramid = find_pyramid(path)
    checked_bytes(path, outline.voxels.shape, outline.voxels.dtype)
    finest = pyramid.levels[0]
    return gathered(outline, outline.shape, partial(finest.read, whole(outline.shape)))


def stored(path: Path) -> Stored:
    outline, pyramid = find_pyramid(path)
    return Stored(outline, replace(pyramid.levels[0], path=pyramid.levels[0].path.resolve()))


def sample_if_slow(path: Path) -> Array | None:
    """Values from the middle of the first frame, if even the coarsest level takes long to read."""
    _, pyramid = find_pyramid(path)
    level = pyramid.levels[-1]
    if math.prod(level.array.shape) <= _MAX_QUICK_VALUES:
        return None
    return pyramid.read_mended(len(pyramid.levels) - 1, middle(level.shape, _SAMPLE_SIDE), 0, 0)


def read_coarse(path: Path) -> Volume:
    """The finest level that is quick to show. Any finer ones are its `detail`.

    The GPU budget has no say in which, or it would change the presets that come from the voxels.
    """
    outline, pyramid = find_pyramid(path)
    sizes = [math.prod(level.shape) for level in pyramid.levels]
    texel, most = texel_bytes(outline.channels), _MAX_SERIES_BYTES / outline.voxels[0, 0, 0].nbytes
    if sizes[0] > most or not fits_whole(outline.shape, outline.channels):
        most = min(most, _COARSE_BYTES / texel)
    pyramid.finer = sum(
        size > most or max(level.shape) > LONGEST_AXIS
        for size, level in zip(sizes, pyramid.levels, strict=True)
    )
    index = min(pyramid.finer, len(sizes) - 1)
    level = pyramid.levels[index]
    if pyramid.finer == len(sizes):
        if sizes[-1] * outline.frames * outline.channels > _MAX_AVERAGED_VALUES:
            raise VoxglowError(
                f"{path} has no level that is coarse enough to open. Add levels with "
                "`voxglow convert INPUT OUT.ome.zarr`."
            )
        if sizes[-1] > 64 * most:
            warn(
                f"{path} has no coarse level, so all of its coarsest is read first. "
                "`voxglow convert` makes a copy that opens at once."
            )
        coarsest = same_field(
            outline, blank((*level.shape, outline.frames, outline.channels), outline.voxels.dtype)
        )
        mended = partial(pyramid.read_mended, index)
        shape = [min(n, LONGEST_AXIS) for n in fitting_shape(coarsest, most)]
        volume = reduced(coarsest, mended, level.chunk, shape)
    else:
        # A coarse level's own voxels may end short of the finest's, or past them.
        at = [(np.arange(n) + 0.5) / n for n in level.shape]
        volume = gathered(outline, level.shape, partial(pyramid.sampled, index, at))
    bricked = pyramid.finer or sizes[0] * texel > _UNBRICKED_SHARE * gpu_budget_bytes()
    return replace(volume, detail=pyramid if bricked else None)
