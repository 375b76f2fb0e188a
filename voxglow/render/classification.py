"""A volume under a transfer function: its look-up table, and the space that rays can skip."""

from dataclasses import dataclass

from msgspec.structs import replace

from voxglow.data.summary import channel_samples
from voxglow.data.volume import Array, BoolArray, FloatArray
from voxglow.render.bricks import empty_distance, filled_part, occupied_bricks
from voxglow.render.device import R8, RGBA32F, Device, Texture
from voxglow.render.jobs import Job, off_thread
from voxglow.render.voxels import Voxels
from voxglow.scene.tables import Table, label_table, new_table
from voxglow.scene.transfer import LabelTransfer, ScalarTransfer, Transfer


@dataclass(frozen=True, eq=False)
class Classified:
    """These parts are swapped in together, so skipping never hides what the table shows."""

    voxels: Voxels
    transfer: Transfer
    table: Table
    table_texture: Texture
    skip: Texture
    occupied: BoolArray
    filled: FloatArray  # see `filled_part`
    bricks_per_box: FloatArray  # of `skip`

    @property
    def opacity_inputs(self) -> object:
        """Equal for two classifications that can differ only in colour."""
        if isinstance(self.transfer, ScalarTransfer):
            return self.voxels, replace(self.transfer, colors="gray", intensity=1.0)
        return self.voxels, self.transfer


def classify(device: Device, voxels: Voxels, transfer: Transfer) -> Job[Classified]:
    table, occupied, distance, filled = yield from off_thread(_work_out, voxels, transfer)
    textures = device.texture_of(table.entries, RGBA32F), device.texture_of(distance, R8)
    yield distance.size
    return Classified(
        voxels, transfer, table, *textures, occupied, filled, voxels.ranges[0].bricks_per_box
    )


def _work_out(voxels: Voxels, transfer: Transfer) -> tuple[Table, BoolArray, Array, FloatArray]:
    # Tone maps are fitted to the whole series, so that a value looks the same in every frame.
    source = voxels.preparer.recipe.source
    if isinstance(transfer, LabelTransfer):
        assert voxels.ids is not None
        table = label_table(transfer, voxels.ids)
    else:
        table = new_table(transfer, channel_samples(source))
    occupied = occupied_bricks(voxels.ranges, table)
    filled = filled_part(occupied, voxels.ranges[0].bricks_per_box)
    return table, occupied, empty_distance(occupied), filled
