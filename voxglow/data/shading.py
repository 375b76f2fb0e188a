"""The smooth change of brightness across a T1-weighted brain that a receive coil causes."""

import numpy as np
from scipy import ndimage

from voxglow.data.bundled import template
from voxglow.data.resample import coarsened, resample
from voxglow.data.template import TemplateFit, least_squares, quadratic_terms
from voxglow.data.volume import BoolArray, FloatArray, Volume

_TEMPLATE_WHITE = 187  # the template is brighter than this only in white matter
_BLOCK_MM = 6.0


def white_level(scan: Volume, fit: TemplateFit) -> Volume:
    """The value that white matter has at each place of an upright 1 mm scan, on a coarse grid."""
    scan = coarsened(scan, 2.0)
    placed = template().moved(fit.world_from_template)
    expected = resample(placed, scan.shape, scan.world_from_voxel)
    likely = (expected > _TEMPLATE_WHITE) & (scan.voxels > 0)
    level = _smooth_mean(scan, likely, 16.0)
    # The template's folds are not this brain's, so the first mean holds grey matter and is too low.
    for lowest in (1.0, 0.97, 0.92, 0.9):
        around = resample(level, scan.shape, scan.world_from_voxel)
        white = likely & (scan.voxels > lowest * around) & (scan.voxels < 1.4 * around)
        if white.any():
            level = _smooth_mean(scan, white, 14.0)
    return level


def _smooth_mean(scan: Volume, where: BoolArray, sigma_mm: float) -> Volume:
    """A smooth field through the scan's values `where`, with a border of one block."""
    blocks = [
        coarsened(Volume(each, scan.world_from_voxel), _BLOCK_MM)
        for each in (scan.voxels * where, where)
    ]
    total, weight = (np.pad(each.voxels.astype(float), 1) for each in blocks)
    # A local mean alone would level off towards the cortex, where a coil's gain rises fastest.
    trend = _trend(total, weight)
    field = trend * _spread(total / trend, sigma_mm) / (_spread(weight, sigma_mm) + 1e-30)
    world_from_voxel = blocks[0].world_from_voxel.copy()
    world_from_voxel[:3, 3] -= world_from_voxel[:3, :3].sum(axis=1)
    return Volume(field, world_from_voxel)


def _trend(total: FloatArray, weight: FloatArray) -> FloatArray:
    """exp(quadratic) through the blocks' means."""
    places = np.indices(total.shape).reshape(3, -1).T - np.array(total.shape) / 2
    terms, seen = quadratic_terms(places), total.ravel() > 0
    if not seen.any():
        return np.ones_like(total)
    log_mean, root = np.log(total.ravel()[seen] / weight.ravel()[seen]), weight.ravel()[seen] ** 0.5
    fitted = terms @ least_squares(terms[seen] * root[:, None], log_mean * root)
    bounded = np.clip(fitted, fitted[seen].min() - 0.3, fitted[seen].max() + 0.3)
    return np.exp(bounded).reshape(total.shape)


def _spread(blocks: FloatArray, sigma_mm: float) -> FloatArray:
    """A blur whose faint wide tail reaches places with no white matter near."""
    near, far = (ndimage.gaussian_filter(blocks, mm / _BLOCK_MM) for mm in (sigma_mm, 45.0))
    return near + 0.02 * far
