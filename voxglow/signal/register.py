"""Rigid registration of a BOLD volume to the same person's anatomy, by mutual information."""

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from voxglow.data.geometry import about
from voxglow.data.resample import blurred, coarsened, reoriented, resample, upright
from voxglow.data.volume import FloatArray, Volume, box_corners, transform_points
from voxglow.errors import VoxglowError, warn
from voxglow.signal.matching import Level, Match, clipped, middle_mm, surround_mm, tissue_mm

_FIELD_OF_VIEW_MM = (6.0, 1000.0)
_BRAIN_HEIGHT_MM = 130.0
_FINALISTS = 3
_LEAST_SHARED_DETAIL = 0.3


def register_bold_to_anatomy(bold: Volume, anatomy: Volume) -> FloatArray:
    """The rigid 4x4 `anatomy_from_bold`, in RAS millimetres, for one 3-D BOLD frame.

    The anatomy may have its skull or not. The headers give only one of several starts, so they may
    be any distance apart. Warns if the two do not show the same folds in the end.
    """
    _check_size(bold, "BOLD volume")
    _check_size(anatomy, "anatomy")
    bold = clipped(coarsened(reoriented(bold.frame(0)), 3.0), "BOLD volume")
    anatomy = clipped(upright(reoriented(anatomy.frame(0)), 1.5), "anatomy")

    # A surround of air keeps every sample in play. Otherwise a match could win by overlapping less.
    room_mm = surround_mm(anatomy, margin_mm=80.0)
    coarse = Level(
        blurred(coarsened(bold, 10.0), 3.0), blurred(upright(anatomy, 6.0, room_mm), 4.0)
    )
    rough = _distinct([coarse.improve(start, 4.0, 0.2) for start in _starts(bold, anatomy)], bold)
    middle = Level(coarsened(bold, 7.0), blurred(upright(anatomy, 3.0, room_mm), 2.0))
    finalists = [middle.improve(match.image_from_samples, 2.0, 0.05) for match in rough]
    best = max(finalists, key=lambda match: match.information)
    best = Level(bold, blurred(anatomy, 1.0)).improve(best.image_from_samples, 0.5, 0.01)

    if best.information <= 0:
        raise VoxglowError(
            "The BOLD volume and the anatomy have no overlap that could be matched. "
            "Check that both show the same head and that their voxel sizes are right."
        )
    if _shared_detail(bold, anatomy, best.image_from_samples) < _LEAST_SHARED_DETAIL:
        warn(
            "The BOLD volume matches the anatomy poorly, so activity may show in the wrong place. "
            "Check that both are of the same person and that their orientations are right."
        )
    return best.image_from_samples


def _starts(bold: Volume, anatomy: Volume) -> list[FloatArray]:
    """The headers' own placement, and the BOLD's middle put near that of the top of the head."""
    head_mm = tissue_mm(coarsened(anatomy, 6.0))
    brain_mm = head_mm[head_mm[:, 2] > np.percentile(head_mm[:, 2], 99.5) - _BRAIN_HEIGHT_MM]
    centre_mm = middle_mm(bold)
    turns_degrees = np.vstack([np.zeros(3), 25 * np.eye(3), -25 * np.eye(3)])
    # A slab may show only the top, the bottom, the front or the back of the brain.
    shifts_mm = [(0, 0, 30), (0, 0, -25), (0, 40, 0), (0, -40, 0)]
    poses = [(turn, (0, 0, 0)) for turn in turns_degrees] + [(np.zeros(3), s) for s in shifts_mm]
    return [np.eye(4)] + [
        about(
            Rotation.from_rotvec(turn, degrees=True).as_matrix(),
            centre_mm,
            brain_mm.mean(axis=0) + shift_mm,
        )
        for turn, shift_mm in poses
    ]


def _distinct(matches: list[Match], bold: Volume) -> list[Match]:
    """The best few matches that do not lead to the same place."""
    corners_mm = box_corners(bold.world_from_box)
    kept: list[Match] = []
    for match in sorted(matches, key=lambda each: -each.information):
        apart_mm = (
            np.abs(
                transform_points(match.image_from_samples - k.image_from_samples, corners_mm)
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


def _check_size(volume: Volume, name: str) -> None:
    extent_mm = volume.extent_mm
    least_mm, most_mm = _FIELD_OF_VIEW_MM
    if min(volume.shape) < 4 or extent_mm.min() < least_mm or extent_mm.max() > most_mm:
        size, extent = (" x ".join(f"{n:.4g}" for n in each) for each in (volume.shape, extent_mm))
        raise VoxglowError(
            f"The {name} has {size} voxels over {extent} mm, which cannot be registered as a head. "
            "Give a volume of at least 4 slices, and check the voxel sizes in its header."
        )
