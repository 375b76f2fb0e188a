"""Moving voxels from one grid to another."""

from functools import reduce

import numpy as np
from nibabel.orientations import apply_orientation, inv_ornt_aff, io_orientation
from scipy import ndimage

from voxglow.data.interpolation import interpolated
from voxglow.data.volume import Array, FloatArray, Volume, box_corners, finite_float32

_SLAB_VOXELS = 2**23


def resample(
    volume: Volume, shape: tuple[int, ...], world_from_voxel: FloatArray, order: int = 1
) -> FloatArray:
    """The values of a 3-D `volume` on another grid, as float32.

    `order` is 0 (nearest), 1 (linear) or 3 (cubic spline). The result is zero outside the field of
    view, and NaN and infinities count as zero. Nothing is smoothed: for a much coarser grid, call
    `coarsened` first.
    """
    matrix = np.linalg.inv(volume.world_from_voxel) @ world_from_voxel
    if order == 1 and not np.any(matrix[:3, :3] - np.diag(np.diag(matrix)[:3])):
        return _along_axes(volume.voxels, shape, matrix)
    # Several times as fast as SciPy's resampler, and threaded, but slow to import.
    import SimpleITK as sitk

    interpolator = {0: sitk.sitkNearestNeighbor, 1: sitk.sitkLinear, 3: sitk.sitkBSpline}[order]
    result = np.zeros(shape, np.float32, order="F")
    low, high = _covered(np.linalg.inv(matrix), volume.shape, shape, margin=1)
    if any(a == b for a, b in zip(low, high, strict=True)):
        return result
    # A spline's value depends on distant voxels too, but by 12 voxels off no longer measurably.
    start, stop = _covered(matrix, shape, volume.shape, margin=12 if order == 3 else 2)
    part = volume.voxels[tuple(map(slice, start, stop))]
    if not part.size:
        return result

    # Both images are in voxel units, because an ITK image cannot describe a sheared grid.
    # NumPy copies a strided array faster than SimpleITK, and lets other threads run meanwhile.
    source = sitk.GetImageFromArray(np.ascontiguousarray(_readable_by_itk(part).T))
    source.SetOrigin(start)
    transform = sitk.AffineTransform(matrix[:3, :3].ravel().tolist(), matrix[:3, 3].tolist())
    width, height = high[0] - low[0], high[1] - low[1]
    step = max(1, _SLAB_VOXELS // (width * height))
    for first in range(low[2], high[2], step):
        depth = min(step, high[2] - first)
        slab = sitk.Resample(
            source,
            size=(width, height, depth),
            transform=transform,
            interpolator=interpolator,
            outputOrigin=(low[0], low[1], first),
            outputPixelType=sitk.sitkFloat32,
        )
        region = np.s_[low[0] : high[0], low[1] : high[1], first : first + depth]
        result[region] = sitk.GetArrayViewFromImage(slab).T
    return result


def _along_axes(voxels: Array, shape: tuple[int, ...], matrix: FloatArray) -> FloatArray:
    """Linear interpolation between two grids whose axes are parallel."""
    places, spans = [], []
    for axis, (n, count) in enumerate(zip(shape, voxels.shape, strict=True)):
        at = matrix[axis, axis] * np.arange(n) + matrix[axis, 3]
        if not (inside := np.flatnonzero((at >= -0.5) & (at < count - 0.5))).size:
            return np.zeros(shape, np.float32, order="F")
        places.append(at[inside].clip(0, count - 1))
        spans.append((inside[0], n - 1 - inside[-1]))
    values = interpolated(lambda box: finite_float32(voxels[box]), places)
    return np.pad(values, spans) if np.any(spans) else values


def _covered(
    grid_from_other: FloatArray, other: tuple[int, ...], grid: tuple[int, ...], margin: int
) -> tuple[list[int], list[int]]:
    """The start and stop of the part of a grid that another one covers, given both shapes."""
    other_from_box = np.diag([*other, 1.0])
    other_from_box[:3, 3] = -0.5
    corners = box_corners(grid_from_other @ other_from_box)
    ends = np.rint([corners.min(axis=0) - margin, corners.max(axis=0) + margin + 1])
    start, stop = np.clip(ends, 0, grid).astype(int).tolist()
    return start, stop


def _readable_by_itk(voxels: Array) -> Array:
    small_integers = voxels.dtype.kind in "iu" and voxels.itemsize <= 4 and voxels.dtype.isnative
    if small_integers or (voxels.dtype == np.float32 and np.isfinite(voxels).all()):
        return voxels
    return finite_float32(voxels)


def reoriented(volume: Volume) -> Volume:
    """A view whose axes run nearest to right, anterior and superior, however it was stored."""
    axes = io_orientation(volume.world_from_voxel)
    return Volume(
        apply_orientation(volume.voxels, axes),
        volume.world_from_voxel @ inv_ornt_aff(axes, volume.shape),
    )


def coarsened(volume: Volume, spacing_mm: float) -> Volume:
    """Means over the largest blocks of voxels that are no wider than about `spacing_mm`."""
    block = np.clip((1.05 * spacing_mm / volume.spacing_mm).astype(int), 1, volume.shape)
    if (block == 1).all():
        return volume
    (a, b, c), (i, j, k) = block, volume.shape // block
    means = np.empty((i, j, k), np.float32, order="F")
    for index in range(k):  # a slab at a time, so that the whole volume is never copied
        part = finite_float32(volume.voxels[: i * a, : j * b, index * c : (index + 1) * c])
        part /= a * b * c
        # Adding strided views is several times as fast as a mean over short axes.
        part = reduce(np.add, (part[:, :, n] for n in range(c)))
        part = reduce(np.add, (part[:, n::b] for n in range(b)))
        means[..., index] = reduce(np.add, (part[n::a] for n in range(a)))
    voxel_from_block = np.diag([a, b, c, 1.0])
    voxel_from_block[:3, 3] = (block - 1) / 2
    return Volume(means, volume.world_from_voxel @ voxel_from_block)


def blurred(volume: Volume, sigma_mm: float) -> Volume:
    sigma = (sigma_mm / volume.spacing_mm)[::-1]
    # The transpose of a NIfTI array is the memory order in which SciPy is fast.
    voxels = ndimage.gaussian_filter(volume.voxels.T, sigma, output=np.float32, truncate=3.0).T
    return Volume(voxels, volume.world_from_voxel)


def upright(volume: Volume, spacing_mm: float, around_mm: FloatArray | None = None) -> Volume:
    """`volume` on cubic voxels along the world's axes.

    The grid covers the (n, 3) points `around_mm`, or else the whole field of view.
    """
    points_mm = box_corners(volume.world_from_box) if around_mm is None else around_mm
    low_mm, high_mm = points_mm.min(axis=0), points_mm.max(axis=0)
    shape = np.maximum(np.ceil((high_mm - low_mm) / spacing_mm - 1e-3), 1).astype(int)
    world_from_voxel = np.diag([spacing_mm, spacing_mm, spacing_mm, 1.0])
    world_from_voxel[:3, 3] = (low_mm + high_mm - (shape - 1) * spacing_mm) / 2
    voxels = resample(coarsened(volume, spacing_mm), tuple(shape), world_from_voxel)
    return Volume(voxels, world_from_voxel)
