"""Rigid registration of a BOLD volume to the same person's anatomy, by mutual information.

ITK is handed RAS coordinates as they are: it needs only that both images share a convention.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import SimpleITK as sitk
from scipy import ndimage
from scipy.spatial.transform import Rotation

from voxglow.data.resample import blurred, coarsened, reoriented, resample, upright
from voxglow.data.summary import summary
from voxglow.data.volume import FloatArray, Volume, box_corners, finite_float32, transform_points
from voxglow.errors import VoxglowError, warn

_FIELD_OF_VIEW_MM = (6.0, 1000.0)
_BRAIN_HEIGHT_MM = 130.0
_MARGIN_MM = 15.0
_FINALISTS = 3
_LEAST_SHARED_DETAIL = 0.3
_HEAD_MM = 220.0
_LEAST_INFORMATION = 0.02


@dataclass(frozen=True)
class _Match:
    anatomy_from_bold: FloatArray
    information: float


def register_bold_to_anatomy(bold: Volume, anatomy: Volume) -> FloatArray:
    """The rigid 4x4 `anatomy_from_bold`, in RAS millimetres, for one 3-D BOLD frame.

    The anatomy may have its skull or not. The headers give only one of several starts, so they may
    be any distance apart. Warns if the two do not show the same folds in the end.
    """
    _check_size(bold, "BOLD volume")
    _check_size(anatomy, "anatomy")
    bold = _clipped(coarsened(reoriented(bold.frame(0)), 3.0), "BOLD volume")
    anatomy = _clipped(upright(reoriented(anatomy.frame(0)), 1.5), "anatomy")

    # A surround of air keeps every sample in play. Otherwise a match could win by overlapping less.
    room_mm = _corners_mm(anatomy, margin_mm=80.0)
    coarse = _Level(
        blurred(coarsened(bold, 10.0), 3.0), blurred(upright(anatomy, 6.0, room_mm), 4.0)
    )
    rough = _distinct([coarse.improve(start, 4.0, 0.2) for start in _starts(bold, anatomy)], bold)
    middle = _Level(coarsened(bold, 7.0), blurred(upright(anatomy, 3.0, room_mm), 2.0))
    finalists = [middle.improve(match.anatomy_from_bold, 2.0, 0.05) for match in rough]
    best = max(finalists, key=lambda match: match.information)
    best = _Level(bold, blurred(anatomy, 1.0)).improve(best.anatomy_from_bold, 0.5, 0.01)

    if best.information <= 0:
        raise VoxglowError(
            "The BOLD volume and the anatomy have no overlap that could be matched. "
            "Check that both show the same head and that their voxel sizes are right."
        )
    if _shared_detail(bold, anatomy, best.anatomy_from_bold) < _LEAST_SHARED_DETAIL:
        warn(
            "The BOLD volume matches the anatomy poorly, so activity may show in the wrong place. "
            "Check that both are of the same person and that their orientations are right."
        )
    return best.anatomy_from_bold


def refine_alignment(moving: Volume, fixed: Volume) -> FloatArray:
    """The rigid 4x4 motion that takes a 3-D volume from where it is to its best match nearby.

    The two may be of any modality and size: they are matched as if the smaller were a head.
    """
    for volume in (moving, fixed):
        if min(volume.shape) < 4:
            raise VoxglowError(
                "A volume of fewer than 4 slices cannot be snapped. Align it by hand."
            )
    scale = _HEAD_MM / min(np.median(volume.extent_mm) for volume in (moving, fixed))
    scaled = np.diag([scale, scale, scale, 1.0])
    moving, fixed = (
        _levelled(coarsened(reoriented(v.moved(scaled)), 2.0)) for v in (moving, fixed)
    )
    # The samples come from the smaller, so that few of them fall outside the other.
    swapped = moving.extent_mm.prod() > fixed.extent_mm.prod()
    small, large = (fixed, moving) if swapped else (moving, fixed)
    room_mm = _corners_mm(small, margin_mm=50.0)
    match = _Match(np.eye(4), 0.0)
    for spacing_mm, first_step_mm, last_step_mm in ((8, 4, 0.2), (5, 2, 0.05), (3, 0.5, 0.01)):
        level = _Level(
            blurred(coarsened(small, spacing_mm), spacing_mm / 4),
            blurred(upright(large, 0.7 * spacing_mm, room_mm), spacing_mm / 3),
        )
        match = level.improve(match.anatomy_from_bold, first_step_mm, last_step_mm)
    if match.information < _LEAST_INFORMATION:
        raise VoxglowError("The two volumes have no match near here. Move them closer by hand.")
    motion = np.linalg.inv(scaled) @ match.anatomy_from_bold @ scaled
    return np.linalg.inv(motion) if swapped else motion


def _levelled(volume: Volume) -> Volume:
    """Distance from empty space, which is not zero in CT and lies between a map's two signs."""
    empty = summary(volume).background
    values = np.nan_to_num(volume.voxels.astype(np.float32), nan=empty, posinf=empty, neginf=empty)
    return _clipped(Volume(np.abs(values - empty), volume.world_from_voxel), "volume")


class _Level:
    """Both images at one resolution. The BOLD voxels in and near the head are the samples."""

    def __init__(self, bold: Volume, anatomy: Volume) -> None:
        self._bold, self._anatomy = _itk_image(bold), _itk_image(anatomy)
        head = bold.voxels > bold.voxels.mean()
        width = 2 * np.ceil(_MARGIN_MM / bold.spacing_mm).astype(int) + 1
        near = ndimage.maximum_filter(head, width).astype(np.uint8)
        self._samples = _itk_image(Volume(near, bold.world_from_voxel))
        self._centre_mm = _centre_mm(bold)

    def improve(self, start: FloatArray, first_step_mm: float, last_step_mm: float) -> _Match:
        method, turn = self._method(start)
        method.SetOptimizerAsRegularStepGradientDescent(
            first_step_mm, last_step_mm, 60, relaxationFactor=0.6, gradientMagnitudeTolerance=1e-9
        )
        # A radian moves the cortex about 60 mm.
        method.SetOptimizerScales([60.0**2] * 3 + [1.0] * 3)
        try:
            method.Execute(self._bold, self._anatomy)
        except RuntimeError:  # how ITK reports that the images have slid apart
            return _Match(start, 0.0)
        rotation = np.reshape(turn.GetMatrix(), (3, 3))
        found = _rigid(rotation, self._centre_mm, self._centre_mm + turn.GetTranslation())
        return _Match(found, -method.GetMetricValue())

    def _method(self, start: FloatArray) -> tuple[Any, Any]:
        method = sitk.ImageRegistrationMethod()
        method.SetMetricAsMattesMutualInformation(32)
        method.SetMetricFixedMask(self._samples)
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


def _starts(bold: Volume, anatomy: Volume) -> list[FloatArray]:
    """The headers' own placement, and the BOLD's middle put near that of the top of the head."""
    head_mm = _tissue_mm(coarsened(anatomy, 6.0))
    brain_mm = head_mm[head_mm[:, 2] > np.percentile(head_mm[:, 2], 99.5) - _BRAIN_HEIGHT_MM]
    centre_mm = _centre_mm(bold)
    turns_degrees = np.vstack([np.zeros(3), 25 * np.eye(3), -25 * np.eye(3)])
    # A slab may show only the top, the bottom, the front or the back of the brain.
    shifts_mm = [(0, 0, 30), (0, 0, -25), (0, 40, 0), (0, -40, 0)]
    poses = [(turn, (0, 0, 0)) for turn in turns_degrees] + [(np.zeros(3), s) for s in shifts_mm]
    return [np.eye(4)] + [
        _rigid(
            Rotation.from_rotvec(turn, degrees=True).as_matrix(),
            centre_mm,
            brain_mm.mean(axis=0) + shift_mm,
        )
        for turn, shift_mm in poses
    ]


def _distinct(matches: list[_Match], bold: Volume) -> list[_Match]:
    """The best few matches that do not lead to the same place."""
    corners_mm = box_corners(bold.world_from_box)
    kept: list[_Match] = []
    for match in sorted(matches, key=lambda each: -each.information):
        apart_mm = (
            np.abs(
                transform_points(match.anatomy_from_bold - k.anatomy_from_bold, corners_mm)
            ).max()
            for k in kept
        )
        if min(apart_mm, default=np.inf) > 8:
            kept.append(match)
    return kept[:_FINALISTS]


def _shared_detail(bold: Volume, anatomy: Volume, anatomy_from_bold: FloatArray) -> float:
    """The size of the correlation of the two images' fine structure, inside the BOLD's outline.

    Mutual information is mostly earned by the outline, which any two heads share.
    """
    seen = resample(anatomy, bold.shape, anatomy_from_bold @ bold.world_from_voxel)
    inside = ndimage.binary_erosion(bold.voxels > bold.voxels.mean(), iterations=2, border_value=1)
    inside &= seen > 0

    def local_mean(values: FloatArray, sigma_mm: float) -> FloatArray:
        total, weight = (
            blurred(Volume(each, bold.world_from_voxel), sigma_mm).voxels[inside]
            for each in (values * inside, inside.astype(np.float32))
        )
        return total / weight

    if inside.sum() < 100:
        return 0.0
    a, b = (local_mean(each, 1.5) - local_mean(each, 5.0) for each in (bold.voxels, seen))
    return float(abs(a @ b) / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-3))


def _rigid(rotation: FloatArray, from_mm: FloatArray, to_mm: FloatArray) -> FloatArray:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation, to_mm - rotation @ from_mm
    return matrix


def _check_size(volume: Volume, name: str) -> None:
    extent_mm = volume.extent_mm
    least_mm, most_mm = _FIELD_OF_VIEW_MM
    if min(volume.shape) < 4 or extent_mm.min() < least_mm or extent_mm.max() > most_mm:
        size, extent = (" x ".join(f"{n:.4g}" for n in each) for each in (volume.shape, extent_mm))
        raise VoxglowError(
            f"The {name} has {size} voxels over {extent} mm, which cannot be registered as a head. "
            "Give a volume of at least 4 slices, and check the voxel sizes in its header."
        )


def _clipped(volume: Volume, name: str) -> Volume:
    """Values from 0 to 1, without the few bright ones that would take up most of the histogram."""
    values = np.maximum(finite_float32(volume.voxels), 0)
    bright = values[values > values.mean(dtype=float)]
    if bright.size < 100:
        raise VoxglowError(
            f"The {name} is empty or shows no head, so it cannot be registered. "
            "Check that it is the right file."
        )
    return Volume(np.minimum(values / np.percentile(bright, 99), 1), volume.world_from_voxel)


def _tissue_mm(volume: Volume) -> FloatArray:
    tissue = volume.voxels >= volume.voxels.mean(dtype=float)
    return transform_points(volume.world_from_voxel, np.argwhere(tissue))


def _centre_mm(volume: Volume) -> FloatArray:
    return _tissue_mm(volume).mean(axis=0)


def _corners_mm(volume: Volume, margin_mm: float) -> FloatArray:
    corners_mm = box_corners(volume.world_from_box)
    return np.array([corners_mm.min(axis=0) - margin_mm, corners_mm.max(axis=0) + margin_mm])


def _itk_image(volume: Volume) -> Any:
    image = sitk.GetImageFromArray(volume.voxels.T)
    image.SetOrigin(volume.world_from_voxel[:3, 3].tolist())
    image.SetSpacing(volume.spacing_mm.tolist())
    image.SetDirection((volume.world_from_voxel[:3, :3] / volume.spacing_mm).ravel().tolist())
    return image
