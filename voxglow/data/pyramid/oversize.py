"""An ordinary file that is too large to show as it is."""

import math
from pathlib import Path

from voxglow.data.formats.checks import MAX_BYTES
from voxglow.data.pyramid.budget import VARIABLE, gpu_budget_bytes, texel_bytes
from voxglow.data.pyramid.grids import Stored
from voxglow.data.pyramid.shrinking import fitting_shape, reduced
from voxglow.data.volume import Volume
from voxglow.errors import warn

FULL_DETAIL = "For full detail, run `voxglow convert INPUT OUT.ome.zarr` and open the result."
# Preparing a frame takes several copies of it, on a machine that may be short of memory.
_MAX_FRAME_BYTES = 2**27
_MAX_SERIES_BYTES = 2**29


def fits(outline: Volume) -> bool:
    frame_bytes = math.prod(outline.shape) * texel_bytes(outline.channels)
    return frame_bytes <= gpu_budget_bytes() and outline.voxels.nbytes <= MAX_BYTES


def open_reduced(source: Stored, path: Path) -> Volume:
    outline = source.outline
    frame_voxels = min(gpu_budget_bytes(), _MAX_FRAME_BYTES) / texel_bytes(outline.channels)
    shape = fitting_shape(
        outline, min(frame_voxels, _MAX_SERIES_BYTES / outline.voxels[0, 0, 0].nbytes)
    )
    with source.grid.reading() as read:
        volume = reduced(outline, read, source.grid.chunk, shape)
    limit = f"the GPU budget of {gpu_budget_bytes() / 2**20:g} MiB ({VARIABLE})"
    if outline.voxels.nbytes > MAX_BYTES:
        limit = f"the limit of {MAX_BYTES // 2**30} GiB"
    warn(
        f"{path} is shown reduced from {'x'.join(map(str, outline.shape))} to "
        f"{'x'.join(map(str, shape))} voxels: it is past {limit}. {FULL_DETAIL}"
    )
    return volume
