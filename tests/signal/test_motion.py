import numpy as np
import pytest
from nibabel.affines import from_matvec
from scipy import ndimage
from scipy.spatial.transform import Rotation

from tests.signal.scans import GRID, analyse, disturbed, error_mm, head, rigid, save, table
from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume
from voxglow.signal.cpu import CpuBackend
from voxglow.signal.kernels.spline import Spline
from voxglow.signal.masks import epi_brain_mask
from voxglow.signal.motion import MotionTracker


@pytest.fixture(scope="module")
def real_volume(studyforrest):
    bold = read_volume(studyforrest / "bold.nii.gz")
    return Volume(bold.frame(0).voxels.astype(np.float32, order="C"), bold.world_from_voxel)


def tracker_for(reference, backend=None):
    backend = backend or CpuBackend(reference, epi_brain_mask(reference.voxels), sums=None)
    return MotionTracker(backend, reference.centre_mm)


def test_known_motion_of_a_real_volume_is_recovered(real_volume):
    tracker, rng = tracker_for(real_volume), np.random.default_rng(1)
    for mm, degrees in ((2, 2), (2, 2), (10, 8)):
        motion = rng.choice([-1, 1], 6) * np.repeat([mm, np.radians(degrees)], 3)
        assert tracker.track(disturbed(real_volume, motion, rng))
        found = rigid(tracker.motion, real_volume)
        assert error_mm(found, rigid(motion, real_volume), real_volume) < 0.05


OBLIQUE = Rotation.from_rotvec([0.4, -0.2, 0.3]).as_matrix()


@pytest.mark.parametrize(
    "axes",
    [np.eye(3), np.diag([-1, 1, 1]), OBLIQUE, OBLIQUE[:, [2, 0, 1]] * [1, -1, 1]],
    ids=["plain", "flipped", "oblique", "oblique, permuted and flipped"],
)
def test_motion_file_follows_the_stated_convention(tmp_path, axes):
    reference = Volume(head((36, 40, 30)), from_matvec(axes * [3, 3, 3.5], [400, -90, 20]))
    # Angles this large tell Rz Ry Rx from any other order.
    motions = np.array([[0] * 6, [1, -2, 1.5, 0.1, -0.08, 0.12], [-1, 0, 2, -0.02, 0.03, 0]])
    rng = np.random.default_rng(0)
    run = np.stack([disturbed(reference, motion, rng, 0, 0.002) for motion in motions], axis=-1)
    analyse(save(tmp_path / "bold.nii", run, reference.world_from_voxel), tmp_path)

    rows = table(tmp_path / "motion.tsv")
    assert " ".join(rows.dtype.names) == (
        "trans_x trans_y trans_z rot_x rot_y rot_z framewise_displacement"
    )
    found = np.array(rows.tolist())
    np.testing.assert_allclose(found[:, :3], motions[:, :3], atol=0.03)
    np.testing.assert_allclose(found[:, 3:6], motions[:, 3:], atol=0.001)
    steps = np.abs(np.diff(found[:, :6], axis=0)) @ [1, 1, 1, 50, 50, 50]
    np.testing.assert_allclose(found[:, 6], [0, *steps], atol=1e-4)


def test_corrected_volume_matches_the_reference():
    reference = Volume(head((30, 32, 24)), GRID)
    brain = epi_brain_mask(reference.voxels)
    backend = CpuBackend(reference, brain, sums=None)
    tracker, motion = tracker_for(reference, backend), np.array([2, -1, 1, 0.02, 0.03, -0.02])
    moved = disturbed(reference, motion, np.random.default_rng(0), 0, 0)
    tracker.track(moved)
    backend.resample(tracker.pose)
    before, after = (v - reference.voxels[brain] for v in (moved[brain], backend.score(None)[0]))
    assert np.abs(after).mean() < np.abs(before).mean() / 10


def test_an_unrelated_volume_leaves_the_pose_alone():
    reference = Volume(head((30, 32, 24)), GRID)
    tracker = tracker_for(reference)
    assert not tracker.track(np.random.default_rng(0).normal(500, 50, (30, 32, 24)).astype("f4"))
    np.testing.assert_allclose(tracker.motion, 0, atol=1e-12)


def test_a_single_slice_gives_its_in_plane_motion():
    reference = Volume(head((40, 44, 1)), GRID)
    tracker, motion = tracker_for(reference), np.array([1.5, -1, 0, 0, 0, 0.03])
    tracker.track(disturbed(reference, motion, np.random.default_rng(0), 0, 0))
    np.testing.assert_allclose(tracker.motion, motion, atol=0.02)


@pytest.mark.parametrize("shape", [(9, 8, 7), (2, 5, 1), (40, 30, 20)])
def test_resampling_equals_scipys_cubic_spline(shape):
    rng = np.random.default_rng(0)
    voxels = rng.random(shape, dtype=np.float32)
    points = rng.uniform(-2, np.add(shape, 2), (20_000, 3)).T.astype(np.float32, order="C")
    spline = Spline(shape)
    spline.fit(voxels)
    inside = np.clip(points, 0, np.array(shape)[:, None] - 1)
    expected = ndimage.map_coordinates(voxels, inside, order=3, mode="mirror")
    np.testing.assert_allclose(spline.sample(np.eye(4), points), expected, atol=1e-4)
