"""Finding the template brain in a T1-weighted scan."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement, product

import numpy as np
from scipy import fft, ndimage
from scipy.spatial.transform import Rotation

from voxglow.data.bundled import template
from voxglow.data.resample import blurred, coarsened, resample, upright
from voxglow.data.volume import BoolArray, FloatArray, Volume, transform_points

_CENTRE_MM = np.array([0.0, -20.0, 10.0])
_SEARCH_MM = 7.0
# A pose is a scale and three turns in degrees. The template is larger than most brains.
_USUAL_POSES = [(0.92, pitch, 0, 0) for pitch in (-20, 0, 20)]
_OTHER_POSES = [
    *((0.92, *turns) for turns in product((-35, 0, 35), (-25, 0, 25), (-25, 0, 25))),
    *((0.78, pitch, 0, 0) for pitch in (-25, 0, 25)),
]
_GOOD_LIKENESS = 0.7
_HOPELESS_LIKENESS = 0.25


@dataclass(frozen=True)
class TemplateFit:
    """`likeness` is the correlation of scan and template well inside the brain.

    It leaves the outline out, since any ball of the right size would match that.
    """

    world_from_template: FloatArray
    likeness: float


@cache
def template_depth_mm() -> Volume:
    """How far inside the template's brain each place is, negative outside, at 3 mm."""
    brain = coarsened(Volume(template().voxels > 0, template().world_from_voxel), 3.0)
    pad = 8
    inside = ndimage.binary_fill_holes(np.pad(brain.voxels > 0.5, pad))
    to_edge = ndimage.distance_transform_edt(inside) + ndimage.distance_transform_edt(~inside)
    depth_mm = 3.0 * (to_edge - 0.5) * np.where(inside, 1, -1)
    world_from_voxel = brain.world_from_voxel.copy()
    world_from_voxel[:3, 3] -= 3.0 * pad
    return Volume(ndimage.gaussian_filter(depth_mm, 0.6).astype(np.float32), world_from_voxel)


def fit_template(scan: Volume) -> TemplateFit:
    """The affine placement of the template that best matches a scan with upright 3 mm voxels."""
    even = Volume(_evened(scan.voxels), scan.world_from_voxel)
    fit = _best_fit(even, _USUAL_POSES)
    if fit.likeness < _GOOD_LIKENESS:
        fit = max(fit, _best_fit(even, _OTHER_POSES), key=lambda each: each.likeness)
    return fit


def _evened(values: FloatArray) -> FloatArray:
    """Values over the level of the tissue around them, which takes out most of a coil's shading."""
    ceiling = np.percentile(values[values > values.mean()], 99)
    values = np.clip(values / ceiling, 0, 1)
    level = ndimage.gaussian_filter(values**2, 8.0) / (ndimage.gaussian_filter(values, 8.0) + 1e-6)
    return np.minimum(values / np.maximum(level, 0.1), 1.6)


def _best_fit(scan: Volume, poses: Sequence[tuple[float, ...]]) -> TemplateFit:
    starts = _search(scan, poses)[:2]
    rough = max((_refine(scan, start, 6.0, 12) for start in starts), key=lambda fit: fit.likeness)
    if rough.likeness < _HOPELESS_LIKENESS:
        return rough
    return _refine(scan, rough.world_from_template, 3.0, 8)


def _search(scan: Volume, poses: Sequence[tuple[float, ...]]) -> list[FloatArray]:
    """For each pose the best of all shifts, by masked correlation; the best pose first."""
    grid = upright(blurred(scan, 3.0), _SEARCH_MM)
    shape = tuple(fft.next_fast_len(max(n + 14, 32), real=True) for n in grid.shape)
    spectrum, square_spectrum = fft.rfftn(grid.voxels, shape), fft.rfftn(grid.voxels**2, shape)
    brain = blurred(_coarse_template(), 3.0)
    region = Volume(template_depth_mm().voxels > -5, template_depth_mm().world_from_voxel)
    middle = np.array(shape) // 2

    def slid(image_spectrum: FloatArray, kernel: FloatArray) -> FloatArray:
        sums = fft.irfftn(image_spectrum * fft.rfftn(fft.ifftshift(kernel)).conj(), shape)
        return sums[: grid.shape[0], : grid.shape[1], : grid.shape[2]]

    found = []
    for scale, *angles in poses:
        pose = np.eye(4)
        pose[:3, :3] = scale * Rotation.from_euler("xyz", angles, degrees=True).as_matrix()
        template_from_voxel = np.linalg.inv(pose) @ np.diag([*[_SEARCH_MM] * 3, 1.0])
        template_from_voxel[:3, 3] = _CENTRE_MM - template_from_voxel[:3, :3] @ middle
        weight = resample(region, shape, template_from_voxel)
        pattern = resample(brain, shape, template_from_voxel)
        pattern = weight * (pattern - (weight * pattern).sum() / weight.sum())
        spread = slid(square_spectrum, weight) - slid(spectrum, weight) ** 2 / weight.sum()
        score = slid(spectrum, pattern / np.linalg.norm(pattern))
        score /= np.sqrt(np.maximum(spread, 0.01 * weight.sum()))
        peak = np.array(np.unravel_index(score.argmax(), score.shape))
        pose[:3, 3] = transform_points(grid.world_from_voxel, peak) - pose[:3, :3] @ _CENTRE_MM
        found.append((score.max(), pose))
    return [pose for _, pose in sorted(found, key=lambda each: -each[0])]


def _refine(scan: Volume, start: FloatArray, spacing_mm: float, steps: int) -> TemplateFit:
    """Gauss-Newton on template(x) = gain(x) scan(A x) + offset, with a quadratic gain."""
    points_mm, wanted, deep = _samples(spacing_mm)
    values = blurred(scan, spacing_mm / 2).voxels
    fields = [values, *np.gradient(values)]
    place = np.column_stack([points_mm, np.ones(len(points_mm))])
    terms = quadratic_terms(points_mm)
    voxel_from_template = np.linalg.inv(scan.world_from_voxel) @ start
    for _ in range(steps):
        at = voxel_from_template[:3] @ place.T
        seen, *slopes = (ndimage.map_coordinates(field, at, order=1) for field in fields)
        known = ((at >= 0) & (at <= np.array(scan.shape)[:, None] - 1)).all(axis=0)
        shading = np.column_stack([terms * seen[:, None], place[:, 3]])
        weights = least_squares(shading[known], wanted[known])
        gain = terms @ weights[:-1]
        design = np.hstack([*((gain * slope)[:, None] * place for slope in slopes), shading])
        step = least_squares(design[known], (wanted - shading @ weights)[known])
        change = step[:12].reshape(3, 4)
        voxel_from_template[:3] += change
        if np.abs(change @ place[::50].T).max() < 0.05 * spacing_mm:
            break

    world_from_template = scan.world_from_voxel @ voxel_from_template
    scales = np.linalg.svd(world_from_template[:3, :3], compute_uv=False)
    if not (known.mean() > 0.5 and scales.min() > 0.6 and scales.max() < 1.3):
        return TemplateFit(start, 0.0)
    # Both lose their smooth part, which says only that the middle differs from the rim.
    smooth, pair = terms[deep & known], np.column_stack([seen, wanted])[deep & known]
    a, b = (pair - smooth @ least_squares(smooth, pair)).T
    return TemplateFit(world_from_template, float(a @ b / np.sqrt((a @ a + 1e-3) * (b @ b))))


@cache
def _coarse_template() -> Volume:
    return coarsened(template(), 3.0)


@cache
def _samples(spacing_mm: float) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Places in and just around the brain, the template there, and which of them lie deep."""
    depth = upright(template_depth_mm(), spacing_mm + 1)
    brain = blurred(_coarse_template(), spacing_mm / 2)
    values = resample(brain, depth.shape, depth.world_from_voxel)
    near = depth.voxels > -4
    points_mm = transform_points(depth.world_from_voxel, np.argwhere(near))
    return points_mm, values[near], depth.voxels[near] > 10


def quadratic_terms(points: FloatArray) -> FloatArray:
    """The ten monomials up to degree 2 at (n, 3) points, each scaled to a peak of 1."""
    factors = [*points.T, np.ones(len(points))]
    terms = np.column_stack([a * b for a, b in combinations_with_replacement(factors, 2)])
    return terms / np.abs(terms).max(axis=0)


def least_squares(design: FloatArray, wanted: FloatArray) -> FloatArray:
    return np.linalg.lstsq(design.T @ design, design.T @ wanted, rcond=1e-12)[0]
