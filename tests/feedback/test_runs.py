"""Feedback through whole runs: the ROI's sources, sham feedback and dummy scans."""

import json
from functools import partial
from pathlib import Path

import nibabel
import numpy as np
import pytest

from tests.feedback.runs import FALLING, RISING, TR_S, feedback, mask, responding_run, save_mask
from tests.signal.scans import GRID, analyse, disturbed, head, rigid, save, table
from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume, transform_points
from voxglow.errors import VoxglowError, VoxglowWarning
from voxglow.signal.feedback.loop import FeedbackLoop
from voxglow.signal.feedback.settings import Feedback
from voxglow.signal.messages import Notice, Sample
from voxglow.signal.pipeline import Pipeline
from voxglow.signal.plan import make_plan
from voxglow.signal.settings import Analysis

PLATEAU = [19, 39, 59]  # 18 s into each block, where the response is 1.06
MOVE = np.array([3.0, -2.0, 1.5, 0.03, 0.0, -0.05])


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    """A folder with a run, both masks, and in `out` the run's results for the rising ROI."""
    folder = tmp_path_factory.mktemp("first")
    save_mask(folder / "falling.nii", FALLING)
    roi = save_mask(folder / "rising.nii", RISING)
    analyse(save(folder / "bold.nii", responding_run()), folder / "out", roi=roi, model="glm")
    return folder


@pytest.fixture(scope="module")
def moved_run():
    """The same head after MOVE, for one block."""
    random, frames = np.random.default_rng(0), np.moveaxis(responding_run(22, seed=1), 3, 0)
    return np.stack([disturbed(Volume(f, GRID), MOVE, random, 0, 0) for f in frames], axis=-1)


def centre_mm(share):
    voxel = np.average(np.argwhere(share.voxels > 0), 0, share.voxels[share.voxels > 0])
    return transform_points(share.world_from_voxel, voxel)


def steps(loop, run):
    """Starts a run, and gives a function that takes its next volumes and gives their readings."""
    plan = make_plan(Analysis(Path(), (20, 20)), Path(), TR_S, None)
    pipeline, volumes = Pipeline(plan, Volume(run[..., 0], GRID)), iter(range(run.shape[3]))
    loop.start(plan, Volume(run[..., 0], GRID), pipeline.brain)
    return lambda count: [
        loop.step(pipeline.step(n, run[..., n]))
        for _, n in zip(range(count), volumes, strict=False)
    ]


def test_the_value_and_level_of_a_known_response(first):
    found = feedback(first / "out")
    assert np.isnan(found["true_percent"][:10]).all()
    np.testing.assert_allclose(found["true_percent"][PLATEAU], 2.11, atol=0.2)
    np.testing.assert_array_equal(found["shown_percent"], found["true_percent"])
    np.testing.assert_allclose(found["level"], np.clip(found["true_percent"] / 2, 0, 1), atol=1e-6)
    np.testing.assert_array_equal(read_volume(first / "out/roi_used.nii.gz").voxels, mask(RISING))


def test_down_regulation_of_a_difference_at_each_blocks_end(first, tmp_path):
    settings = Feedback(minus=first / "rising.nii", timing="block", full_scale_percent=-6)
    messages = analyse(first / "bold.nii", tmp_path, roi=first / "falling.nii", feedback=settings)
    readings = [message.reading for message in messages if isinstance(message, Sample)]
    assert readings[19].true_percent is None and readings[39].level is None
    for reading in readings[20], readings[29], readings[60]:
        assert reading.true_percent == pytest.approx(-3.1, abs=0.25)
        assert reading.level == pytest.approx(reading.true_percent / -6)


def test_sham_shows_the_other_run_and_records_both(first, tmp_path):
    bold = save(tmp_path / "bold.nii", responding_run(66, rise=-0.01))
    settings = Feedback(sham=first / "out")
    messages = analyse(bold, tmp_path, roi=first / "rising.nii", feedback=settings)
    found, other = feedback(tmp_path), feedback(first / "out")
    np.testing.assert_array_equal(found["shown_percent"][:64], other["shown_percent"])
    np.testing.assert_allclose(found["level"][:64], other["level"], atol=1e-6)
    np.testing.assert_allclose(found["true_percent"][PLATEAU], -1.06, atol=0.15)
    assert np.isnan(found["shown_percent"][64:]).all()
    told = [m.text for m in messages if isinstance(m, Notice) and "sham" in m.text]
    assert told == ["The sham run ended at 128 s, so no feedback is shown from here on."]
    assert "shown (sham)" in (tmp_path / "report.html").read_text()

    messages = analyse(bold, tmp_path, block=(30, 10), volumes=12, feedback=settings)
    assert any("blocks differ" in m.text for m in messages if isinstance(m, Notice))


def test_dummy_scans_are_no_baseline_and_delay_the_blocks(first, tmp_path):
    run = responding_run(26, late_s=8)
    run[..., :4][RISING] *= 1.02  # too little for the search for a steady volume to notice
    analyse(save(tmp_path / "bold.nii", run), tmp_path, roi=first / "rising.nii", dummies=4)
    found = feedback(tmp_path)["true_percent"]
    assert np.isnan(found[:14]).all() and found[23] == pytest.approx(2.11, abs=0.2)
    assert np.isnan(table(tmp_path / "quality.tsv")["dvars_percent"][:5]).all()


def test_a_localisers_roi_follows_the_head(first, moved_run, tmp_path):
    bold = save(tmp_path / "bold.nii", moved_run)
    analyse(bold, tmp_path, feedback=Feedback(localiser=first / "out", roi_ml=0.86))
    roi, true = read_volume(tmp_path / "roi_used.nii.gz"), Volume(mask(RISING), GRID)
    assert roi.voxels.sum() == pytest.approx(27, abs=1)
    assert np.linalg.norm(centre_mm(roi) - centre_mm(true.moved(rigid(MOVE, true)))) < 1
    assert json.loads((tmp_path / "run.json").read_text())["settings"]["feedback"]["roi"] == (
        "localiser"
    )
    followed = feedback(tmp_path)["true_percent"][19]
    analyse(bold, tmp_path, roi=first / "rising.nii")
    assert followed > 1.4 * feedback(tmp_path)["true_percent"][19] > 0


def test_a_drawn_roi_has_a_value_at_once_and_follows_the_head(first, moved_run):
    drawn = Volume(mask(RISING), GRID)
    with FeedbackLoop(Analysis(Path(), roi=first / "falling.nii")) as loop:
        take = steps(loop, responding_run(22))
        assert take(19)[-1].true_percent < -0.9
        loop.set_roi(drawn)
        assert take(1)[0].true_percent == pytest.approx(
            feedback(first / "out")["true_percent"][19], abs=0.05
        )
        loop.set_roi(Volume(0 * mask(RISING), GRID))
        with pytest.warns(VoxglowWarning, match="drawn ROI is empty"):
            assert take(1)[0].true_percent > 1.9
        steps(loop, moved_run)
        expected = centre_mm(drawn.moved(rigid(MOVE, drawn)))
        assert np.linalg.norm(centre_mm(loop.roi) - expected) < 0.3


def test_a_mask_in_the_anatomys_world_takes_the_operators_correction(tmp_path):
    run = responding_run(3)
    anatomy_from_bold = rigid(np.array([40, -25, 10, 0.2, 0, 0.1]), Volume(run, GRID))
    anatomy = save(tmp_path / "t1.nii", head(run.shape[:3]), anatomy_from_bold @ GRID)
    roi = save(tmp_path / "roi.nii", mask(RISING), anatomy_from_bold @ GRID)
    true_mm = centre_mm(Volume(mask(RISING), GRID))
    with FeedbackLoop(Analysis(Path(), roi=roi, feedback=Feedback(anatomy=anatomy))) as loop:
        loop.set_alignment(anatomy_from_bold)
        take = steps(loop, run)
        np.testing.assert_allclose(centre_mm(loop.roi), true_mm, atol=0.01)
        loop.set_alignment(anatomy_from_bold @ rigid(np.r_[1.5, np.zeros(5)], Volume(run, GRID)))
        take(1)
        np.testing.assert_allclose(centre_mm(loop.roi), true_mm - [1.5, 0, 0], atol=0.01)


def test_bad_sources_are_refused_before_anything_is_written(first, tmp_path):
    plain = tmp_path / "plain"
    analyse(first / "bold.nii", plain, volumes=8)
    run = partial(analyse, first / "bold.nii", tmp_path / "out")
    far = save(
        tmp_path / "far.nii", mask(RISING), nibabel.affines.from_matvec(np.eye(3), [900] * 3)
    )
    for settings, roi, message in [
        (Feedback(sham=plain), None, "holds no feedback values"),
        (Feedback(sham=first / "out", timing="block"), None, "same --feedback"),
        (Feedback(localiser=tmp_path), None, "is not a run's folder"),
        (Feedback(localiser=plain), None, "no voxel past z = 3.09\\."),
        (Feedback(localiser=first / "out"), first / "falling.nii", "within --roi"),
        (Feedback(minus=far), first / "rising.nii", r"far\.nii covers no voxel"),
    ]:
        with pytest.raises(VoxglowError, match=message):
            run(roi=roi, feedback=settings)
    assert not (tmp_path / "out").exists()
