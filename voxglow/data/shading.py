"""The smooth change of brightness across a T1-weighted brain that a receive coil causes."""

import numpy as np
from scipy import ndimage

from voxglow.data.bundled import template
from voxglow.data.resample import coarsened, resample
from voxglow.data.template import TemplateFit
from voxglow.data.volume import Array, FloatArray, Volume

_TEMPLATE_WHITE = 220.0
_BLOCK = 3


def white_level(scan: Volume, fit: TemplateFit) -> Volume:
    """The value that white matter has at each place of an upright 1 mm scan, on a coarse grid."""
    fine = coarsened(scan, 2.0)
    values = fine.voxels
    expected = resample(fit.placed(template()), fine.shape, fine.world_from_voxel) / _TEMPLATE_WHITE

    def on_fine_grid(field: Volume) -> FloatArray:
        return resample(field, fine.shape, fine.world_from_voxel)

    def local_mean(of: FloatArray, where: Array, sigma_mm: float) -> Volume:
        total, weight = (
            coarsened(Volume(each, fine.world_from_voxel), 2.0 * _BLOCK)
            for each in (of * where, where)
        )
        # A faint wide kernel carries the field on to places with no white matter near them.
        sums = [
            sum(
                share * ndimage.gaussian_filter(np.pad(each.voxels, 1), width / (2.0 * _BLOCK))
                for share, width in ((1.0, sigma_mm), (0.02, 2 * sigma_mm), (1e-4, 60.0))
            )
            for each in (total, weight)
        ]
        world_from_voxel = total.world_from_voxel.copy()
        world_from_voxel[:3, 3] -= world_from_voxel[:3, :3].sum(axis=1)
        return Volume(sums[0] / (sums[1] + 1e-20), world_from_voxel)

    # Only where the template is white, and the scan is no darker than what lies around.
    likely = (expected > 0.85) & (values > 0)
    level = local_mean(values, likely, 16.0)
    for lowest in (1.0, 0.97, 0.92, 0.9):
        around = on_fine_grid(level)
        white = likely & (values > lowest * around) & (values < 1.4 * around)
        level = local_mean(values, white, 12.0)
    return level
