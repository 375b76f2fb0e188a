"""The real run as its own localiser, and a mask from its anatomy."""

import numpy as np
import pytest

from tests.feedback.runs import feedback
from tests.signal.scans import analyse, save, table
from voxglow.data.matrix import read_matrix
from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume, transform_points
from voxglow.signal.design_files import read_events
from voxglow.signal.feedback.regions import Regions
from voxglow.signal.feedback.settings import Feedback


@pytest.fixture(scope="module")
def bold(studyforrest):
    return read_volume(studyforrest / "bold.nii.gz")


def test_the_first_half_localises_feedback_for_the_second(studyforrest, bold, tmp_path):
    events, back_of_head = studyforrest / "events.tsv", bold.voxels[20:60, 5:38, 3:24]
    for name, half in ("first", np.s_[..., :72]), ("second", np.s_[..., 72:]):
        save(tmp_path / f"{name}.nii", back_of_head[half], bold.world_from_voxel)
    analyse(tmp_path / "first.nii", tmp_path / "localiser", events=events, model="glm")
    # The second half starts six periods in, so it has the design of the first.
    settings = Feedback(localiser=tmp_path / "localiser")
    analyse(tmp_path / "second.nii", tmp_path, events=events, feedback=settings, volumes=74)

    percent = feedback(tmp_path)["true_percent"][7:]
    design = read_events(events, 2.0)
    response = np.array([design.response(2.0 * n) for n in range(7, 74)])
    signal = table(tmp_path / "roi.tsv")["mean_signal"][7:]
    model = np.c_[response, np.ones(67), np.arange(67) - 33]
    effect, rest, _ = np.linalg.lstsq(model, signal)[0]
    # Rests of 8 s give each baseline three volumes, whose noise the raw signal's 0.78 lacks.
    assert np.corrcoef(percent, response)[0, 1] > 0.65
    assert np.polyfit(response, percent, 1)[0] == pytest.approx(100 * effect / rest, rel=0.15)


def test_a_mask_in_the_anatomys_world_is_aligned(studyforrest, bold, tmp_path):
    reference = Volume(bold.frame(0).voxels, bold.world_from_voxel)
    true_mm = transform_points(bold.world_from_voxel, np.array([40.0, 18, 12]))
    world_from_voxel = np.eye(4)
    anatomy_from_bold = read_matrix(studyforrest / "bold_to_T1w.txt")
    world_from_voxel[:3, 3] = transform_points(anatomy_from_bold, true_mm) - 5
    cube = save(tmp_path / "cube.nii", np.ones((11, 11, 11), np.uint8), world_from_voxel)
    regions = Regions(cube, Feedback(anatomy=studyforrest / "T1w.nii.gz"))
    (share,) = regions.shares(reference, np.ones(bold.shape, bool))
    centre = np.average(np.argwhere(share), 0, share[share > 0])
    off_mm = np.linalg.norm(transform_points(bold.world_from_voxel, centre) - true_mm)
    assert off_mm < 1 and np.linalg.norm(world_from_voxel[:3, 3] + 5 - true_mm) > 7
