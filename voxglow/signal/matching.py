"""One search for the rigid motion that gives two volumes the most mutual information.

ITK is handed RAS coordinates as they are: it needs only that both images share a convention.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import SimpleITK as sitk
from scipy import ndimage

from voxglow.data.geometry import about
from voxglow.data.volume import FloatArray, Volume, box_corners, finite_float32, transform_points
from voxglow.errors import VoxglowError

_MARGIN_MM = 15.0


@dataclass(frozen=True)
class Match:
    image_from_samples: FloatArray
    information: float


class Level:
    """Two volumes at one resolution. The voxels of `samples` in and near the head are tried."""

    def __init__(self, samples: Volume, image: Volume) -> None:
        self._samples, self._image = _itk_image(samples), _itk_image(image)
        head = samples.voxels > samples.voxels.mean()
        width = 2 * np.ceil(_MARGIN_MM / samples.spacing_mm).astype(int) + 1
        near = ndimage.maximum_filter(head, width).astype(np.uint8)
        self._near = _itk_image(Volume(near, samples.world_from_voxel))
        self._centre_mm = middle_mm(samples)

    def improve(self, start: FloatArray, first_step_mm: float, last_step_mm: float) -> Match:
        method, turn = self._method(start)
        method.SetOptimizerAsRegularStepGradientDescent(
            first_step_mm, last_step_mm, 60, relaxationFactor=0.6, gradientMagnitudeTolerance=1e-9
        )
        # A radian moves the cortex about 60 mm.
        method.SetOptimizerScales([60.0**2] * 3 + [1.0] * 3)
        try:
            method.Execute(self._samples, self._image)
        except RuntimeError:  # how ITK reports that the images have slid apart
            return Match(start, 0.0)
        rotation = np.reshape(turn.GetMatrix(), (3, 3))
        found = about(rotation, self._centre_mm, self._centre_mm + turn.GetTranslation())
        return Match(found, -method.GetMetricValue())

    def _method(self, start: FloatArray) -> tuple[Any, Any]:
        method = sitk.ImageRegistrationMethod()
        method.SetMetricAsMattesMutualInformation(32)
        method.SetMetricFixedMask(self._near)
        method.SetInterpolator(sitk.sitkLinear)
        # Gradient images would be computed anew for each start, at 24 bytes a voxel.
        method.MetricUseFixedImageGradientFilterOff()
        method.MetricUseMovingImageGradientFilterOff()
        # Threads would add up the histogram in an order that changes from run to run.
        method.SetNumberOfWorkUnits(1)
        turn = sitk.Euler3DTransform(self._centre_mm.tolist())
        turn.SetMatrix(start[:3, :3].ravel().tolist())
        turn.SetTranslation((transform_points(start, self._centre_mm) - self._centre_mm).tolist())
        method.SetInitialTransform(turn, inPlace=True)
        return method, turn


def clipped(volume: Volume, name: str) -> Volume:
    """Values from 0 to 1, without the few bright ones that would take up most of the histogram."""
    values = np.maximum(finite_float32(volume.voxels), 0)
    bright = values[values > values.mean(dtype=float)]
    if bright.size < 100:
        raise VoxglowError(
            f"The {name} is empty or shows no head, so it cannot be registered. "
            "Check that it is the right file."
        )
    return Volume(np.minimum(values / np.percentile(bright, 99), 1), volume.world_from_voxel)


def tissue_mm(volume: Volume) -> FloatArray:
    tissue = volume.voxels >= volume.voxels.mean(dtype=float)
    return transform_points(volume.world_from_voxel, np.argwhere(tissue))


def middle_mm(volume: Volume) -> FloatArray:
    return tissue_mm(volume).mean(axis=0)


def surround_mm(volume: Volume, margin_mm: float) -> FloatArray:
    corners_mm = box_corners(volume.world_from_box)
    return np.array([corners_mm.min(axis=0) - margin_mm, corners_mm.max(axis=0) + margin_mm])


def _itk_image(volume: Volume) -> Any:
    image = sitk.GetImageFromArray(volume.voxels.T)
    image.SetOrigin(volume.world_from_voxel[:3, 3].tolist())
    image.SetSpacing(volume.spacing_mm.tolist())
    image.SetDirection((volume.world_from_voxel[:3, :3] / volume.spacing_mm).ravel().tolist())
    return image
