"""The activity map on the GPU, with the colours that its settings give it."""

from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import Array, Volume
from voxglow.render.bricks import empty_distance
from voxglow.render.device import R8, R32F, RGBA32F, Device, Texture
from voxglow.render.jobs import Job, off_thread
from voxglow.render.prepare import Preparer, Recipe, as_float32
from voxglow.render.voxels import upload
from voxglow.scene.colors import color_table
from voxglow.scene.model import Activity


@dataclass(frozen=True, eq=False)
class Emitter:
    """`table` runs from threshold to saturation: row 0 for positive values, row 1 for negative."""

    volume: Volume
    texture: Texture
    quiet: Texture  # each voxel's distance to an active one, as `empty_distance` gives it
    table: Texture
    settings: Activity

    @property
    def scale(self) -> tuple[float, float]:
        return self.settings.threshold, 1 / (self.settings.saturation - self.settings.threshold)


def load_emitter(device: Device, source: Volume, activity: Activity) -> Job[Emitter]:
    volume = yield from off_thread(_prepared, source, activity, device.max_texture_size)
    texture = yield from upload(device, volume.voxels, R32F, zero_outside=True)
    distance = yield from off_thread(_quiet_distance, volume, activity)
    quiet = yield from upload(device, distance, R8, nearest=True)
    colors = np.stack(
        [color_table(activity.positive_colors), color_table(activity.negative_colors)], axis=1
    )
    table = device.texture_of(np.dstack([colors, np.ones(colors.shape[:2])]), RGBA32F)
    return Emitter(volume, texture, quiet, table, activity)


def _quiet_distance(volume: Volume, activity: Activity) -> Array:
    return empty_distance(np.abs(volume.voxels) >= activity.threshold)


def _prepared(source: Volume, activity: Activity, max_size: int) -> Volume:
    """An infinite z comes from a p that was too small to store, so it counts as strong."""
    values = as_float32(source.channel(0).frame(activity.frame).voxels)
    strong = activity.saturation
    np.nan_to_num(values, copy=False, nan=0.0, posinf=strong, neginf=-strong)
    volume = Volume(values, source.world_from_voxel)
    if max(volume.shape) <= max_size:
        return volume
    preparer = Preparer(Recipe(volume), max_size)
    return Volume(preparer.values(0), preparer.grid.world_from_voxel)
