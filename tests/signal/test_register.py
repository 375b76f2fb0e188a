import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from voxglow.data.bundled import template
from voxglow.data.matrix import read_matrix
from voxglow.data.readers import read_volume
from voxglow.data.resample import coarsened, resample
from voxglow.data.volume import Volume, transform_points
from voxglow.errors import VoxglowError, VoxglowWarning
from voxglow.signal.masks import epi_brain_mask
from voxglow.signal.matching import Level
from voxglow.signal.register import register_bold_to_anatomy

pytestmark = pytest.mark.filterwarnings("error::voxglow.errors.VoxglowWarning")


@pytest.fixture(scope="module")
def bold(studyforrest):
    return read_volume(studyforrest / "bold.nii.gz").frame(0)


@pytest.fixture(scope="module")
def anatomy(studyforrest):
    return read_volume(studyforrest / "T1w.nii.gz")


@pytest.fixture(scope="module")
def error_mm(bold, studyforrest):
    """The furthest that a matrix puts any brain voxel from where the stored estimate does."""
    known = read_matrix(studyforrest / "bold_to_T1w.txt")
    brain = epi_brain_mask(bold.voxels.astype(np.float32))
    brain_mm = transform_points(bold.world_from_voxel, np.argwhere(brain))
    return lambda found: np.linalg.norm(transform_points(found - known, brain_mm), axis=1).max()


def header_fault(seed, degrees, distance_mm):
    axis, direction = Rotation.random(2, seed).apply((1, 0, 0))
    fault = np.eye(4)
    fault[:3, :3] = Rotation.from_rotvec(degrees * axis, degrees=True).as_matrix()
    fault[:3, 3] = distance_mm * direction
    return fault


def test_real_run_lands_on_the_stored_estimate(bold, anatomy, error_mm):
    found = register_bold_to_anatomy(bold, anatomy)
    assert error_mm(np.eye(4)) > 15
    assert error_mm(found) < 1
    assert np.allclose(found[:3, :3] @ found[:3, :3].T, np.eye(3))


def test_a_search_ends_the_same_way_each_time(bold):
    level = Level(coarsened(bold, 7.0), coarsened(bold, 4.0))
    first, *others = (level.improve(header_fault(0, 3, 4), 2.0, 0.05) for _ in range(3))
    assert np.abs(first.image_from_samples - np.eye(4)).max() < 1
    assert all(np.array_equal(it.image_from_samples, first.image_from_samples) for it in others)


@pytest.mark.thorough
def test_header_further_off(bold, anatomy, error_mm):
    fault = header_fault(0, 15, 25)
    found = register_bold_to_anatomy(Volume(bold.voxels, fault @ bold.world_from_voxel), anatomy)
    assert error_mm(found @ fault) < 1


@pytest.mark.thorough
def test_no_skull_and_a_sheared_flipped_grid_far_away(bold, anatomy, error_mm, studyforrest):
    head = coarsened(anatomy, 2.0)
    brain = epi_brain_mask(bold.voxels.astype(np.float32)).astype(np.float32)
    placed = read_matrix(studyforrest / "bold_to_T1w.txt") @ bold.world_from_voxel
    mask = resample(Volume(brain, placed), head.shape, head.world_from_voxel)
    stripped = Volume(np.where(mask > 0.5, head.voxels, np.nan), head.world_from_voxel)
    skew = np.array([[0, -1, 0.25, 75], [1, 0.2, 0, -8], [0, 0, 1, 0], [0, 0, 0, 1]])
    grid = bold.world_from_voxel @ skew
    fault = header_fault(2, 30, 400)
    sheared = Volume(resample(bold, bold.shape, grid, order=3), fault @ grid)
    assert error_mm(register_bold_to_anatomy(sheared, stripped) @ fault) < 2.5


def test_another_persons_anatomy_warns(bold, real_data):
    with pytest.warns(VoxglowWarning, match="same person"):
        register_bold_to_anatomy(bold, read_volume(real_data / "colin27" / "ch2.nii.gz"))


@pytest.mark.parametrize(
    ("voxels", "voxel_mm", "cause"),
    [
        (np.zeros((30, 30, 30)), 3, "is empty"),
        (np.full((30, 30, 30), 5), 3, "is empty"),
        (np.full((30, 30, 30), np.nan), 3, "is empty"),
        (np.ones((30, 30, 1)), 3, "at least 4 slices"),
        (np.ones((30, 30, 30)), 0.003, "voxel sizes"),
        (np.ones((30, 30, 30)), 3000, "voxel sizes"),
    ],
)
def test_unusable_volume_is_refused_by_its_role(voxels, voxel_mm, cause):
    bad = Volume(voxels, np.diag([voxel_mm, voxel_mm, voxel_mm, 1.0]))
    good = coarsened(template(), 4.0)
    with pytest.raises(VoxglowError, match=f"The BOLD volume .*{cause}"):
        register_bold_to_anatomy(bad, good)
    with pytest.raises(VoxglowError, match=f"The anatomy .*{cause}"):
        register_bold_to_anatomy(good, bad)
