"""A volume under a transfer function: its look-up table, and the space that rays can skip."""

from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.render.bricks import BrickRanges, empty_distance, occupied_bricks
from voxglow.render.device import R8UI, RGBA32F, Device, Texture
from voxglow.render.jobs import Job, off_thread
from voxglow.render.voxels import Voxels
from voxglow.scene.colors import TABLE_SIZE, color_table
from voxglow.scene.model import Activity, Transfer


@dataclass(frozen=True, eq=False)
class Classified:
    """These parts are swapped in together, so skipping never hides what the table shows."""

    voxels: Voxels
    transfer: Transfer
    cubic: bool
    table: Texture
    skip: Texture
    occupied: BoolArray
    bricks_per_box: FloatArray

    @property
    def opacity_inputs(self) -> object:
        """Equal for two classifications that differ only in colour."""
        transfer = self.transfer
        return self.voxels, transfer.window, transfer.opacity, transfer.extinction_per_mm


def classify(
    device: Device, voxels: Voxels, ranges: BrickRanges, transfer: Transfer, cubic: bool
) -> Job[Classified]:
    positions, opacities = np.transpose(transfer.opacity)
    opacity = np.interp(np.linspace(0, 1, TABLE_SIZE), positions, opacities)
    occupied, distance = yield from off_thread(_empty_space, ranges, transfer.window, opacity)
    table = np.column_stack([color_table(transfer.colors), opacity])[:, None]
    textures = device.texture_of(table, RGBA32F), device.texture_of(distance, R8UI)
    yield distance.size
    return Classified(voxels, transfer, cubic, *textures, occupied, ranges.bricks_per_box)


def _empty_space(
    ranges: BrickRanges, window: tuple[float, float], opacity: Array
) -> tuple[BoolArray, Array]:
    occupied = occupied_bricks(ranges, window, opacity)
    return occupied, empty_distance(occupied)


def window_scale(transfer: Transfer) -> tuple[float, float]:
    """(low, scale), where a value's position in the window is (value - low) * scale."""
    low, high = transfer.window
    return low, 1 / (high - low)


def activity_table(device: Device, activity: Activity) -> Texture:
    """Row 0 holds the colours of positive values from threshold to saturation, row 1 negative."""
    colors = np.stack(
        [color_table(activity.positive_colors), color_table(activity.negative_colors)], axis=1
    )
    return device.texture_of(np.dstack([colors, np.ones(colors.shape[:2])]), RGBA32F)
