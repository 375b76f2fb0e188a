"""How far beneath a layer's surface each point lies, for normal fusion."""

import math

import numpy as np
from scipy import ndimage

from voxglow.data.volume import Array, FloatArray
from voxglow.render.classification import Classified
from voxglow.render.device import R32F, Device
from voxglow.render.drawable import Light
from voxglow.render.jobs import Job, off_thread
from voxglow.render.voxels import upload
from voxglow.scene.colors import TABLE_SIZE

_MAX_CELLS = 2_000_000


def depth_map(device: Device, classified: Classified, frame: int, level: float) -> Job[Light]:
    """Millimetres from where opacity reaches `level`; negative outside."""
    depth_mm = yield from off_thread(_depth_mm, classified, frame, level)
    texture = yield from upload(device, depth_mm, R32F)
    return Light(texture, classified.voxels.grid.world_from_box)


def _depth_mm(classified: Classified, frame: int, level: float) -> FloatArray:
    grid = classified.voxels.grid
    shrink = max(math.cbrt(grid.voxels.size / _MAX_CELLS), 1)
    shape = np.ceil(np.divide(grid.shape, shrink))
    opacity = _opacity(classified, frame)
    inside = (
        ndimage.zoom(opacity, shape / grid.shape, order=1, mode="nearest", grid_mode=True) >= level
    )
    cell_mm = grid.extent_mm / shape
    if inside.all() or not inside.any():
        return np.full((1, 1, 1), 1e30 if inside.all() else -1e30, np.float32)
    # Distances run between the centres of cells, and the surface lies halfway.
    beneath, above = (ndimage.distance_transform_edt(each, cell_mm) for each in (inside, ~inside))
    return np.where(inside, beneath - cell_mm.min() / 2, cell_mm.min() / 2 - above).astype("f4")


def _opacity(classified: Classified, frame: int) -> FloatArray:
    preparer, table = classified.voxels.preparer, classified.table
    entries = table.entries.astype(np.float32)
    if preparer.recipe.labels:
        return entries[..., 3].T.ravel()[preparer.channels(frame)[0][0].astype(np.int32)]

    def index(position: FloatArray) -> Array:
        return np.rint(np.minimum(position, 1) * (TABLE_SIZE - 1)).astype(np.int16)

    at = [index(table.position(n, preparer.values(frame, n))) for n in range(len(table.tones))]
    if entries.shape[1] == 1:
        return entries[at[0], 0, 3]
    mean = sum(entries[:, n, :3].mean(axis=1)[each] for n, each in enumerate(at))
    return entries[index(np.asarray(mean)), -1, 3]
