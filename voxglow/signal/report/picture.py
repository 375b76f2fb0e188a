"""The map over the reference volume, as a sheet of axial slices."""

import numpy as np
from scipy import ndimage

from voxglow.data.resample import reoriented
from voxglow.data.volume import Array, Volume, finite_float32
from voxglow.signal.masks import bright_level, epi_brain_mask
from voxglow.signal.run_folder import THRESHOLD_Z

_COLUMNS, _MAX_SLICES, _TILE_PIXELS = 6, 18, 220
_OUTLINE = (0, 255, 110)


def brightest_z(z: Volume) -> float:
    return max(round(float(np.abs(z.voxels).max())), 6.0)


def slice_sheet(z: Volume, reference: Volume | None, roi: Volume | None) -> Array:
    """RGB pixels. Slices run from inferior to superior, with the subject's left on the left."""
    upright = reoriented(z)
    under, share = (
        finite_float32(reoriented(volume).voxels)
        if volume is not None and volume.voxels.shape == z.shape
        else np.zeros(upright.shape, np.float32)
        for volume in (reference, roi)
    )
    grey = np.zeros_like(under)
    shown = (upright.voxels != 0) | (share > 0)
    if under.any():
        brain = epi_brain_mask(under)
        # Only the brain, so that a report can be passed on without a face in it.
        grey, shown = brain * np.abs(under) / bright_level(under), shown | brain
    box = next(iter(ndimage.find_objects(shown.view(np.uint8))), np.s_[:, :, :])
    colours = _colours(upright.voxels[box], grey[box], brightest_z(z))
    region = share[box] > share.max() / 2

    extent_mm = (upright.spacing_mm * region.shape)[:2]
    width, height = np.maximum(np.rint(_TILE_PIXELS * extent_mm / extent_mm.max()), 1).astype(int)
    depth = region.shape[2]
    count = min(depth, _MAX_SLICES)
    chosen = ((np.arange(count) + 0.5) * depth / count).astype(int)
    if region.any():  # a thin ROI must not fall between the slices
        widest = region.sum(axis=(0, 1)).argmax()
        chosen[np.abs(chosen - widest).argmin()] = widest
    sheet = np.zeros((-(-count // _COLUMNS) * height, _COLUMNS * width, 3), np.uint8)
    for number, k in enumerate(chosen):
        tile, inside = (_enlarged(each[:, :, k], width, height) for each in (colours, region))
        tile[inside & ~ndimage.binary_erosion(inside, iterations=2)] = _OUTLINE
        row, column = divmod(number, _COLUMNS)
        sheet[row * height :, column * width :][:height, :width] = tile
    return sheet


def _colours(z: Array, grey: Array, brightest: float) -> Array:
    strength = np.clip((np.abs(z) - THRESHOLD_Z) / (brightest - THRESHOLD_Z), 0, 1)
    warm = np.stack([np.ones_like(z), 0.2 + 0.8 * strength, np.zeros_like(z)], axis=-1)
    colours = np.repeat(0.8 * np.clip(grey, 0, 1)[..., None], 3, axis=-1)
    colours = np.where((z > THRESHOLD_Z)[..., None], warm, colours)
    colours = np.where((z < -THRESHOLD_Z)[..., None], warm[..., ::-1], colours)
    return np.rint(255 * colours).astype(np.uint8)


def _enlarged(plane: Array, width: int, height: int) -> Array:
    """From (right, anterior) voxels to rows of pixels, with anterior at the top."""
    i, j = (
        ((np.arange(pixels) + 0.5) * voxels / pixels).astype(int)
        for pixels, voxels in zip((width, height), plane.shape, strict=False)
    )
    return plane[i[None, :], j[::-1, None]]
