import numpy as np
import pytest

from voxglow.data import bundled
from voxglow.data.readers import read_volume
from voxglow.data.volume import transform_points
from voxglow.errors import VoxglowError
from voxglow.signal.register import register_bold_to_anatomy
from voxglow.signal.run import run_analysis
from voxglow.signal.settings import ACTIVITY_FILE, Analysis, Replay
from voxglow.signal.simulate import simulate_scan

VOLUMES = 25


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    return simulate_scan(tmp_path_factory.mktemp("scan"), VOLUMES)


@pytest.fixture(scope="module")
def bold(scan):
    return read_volume(scan.bold)


@pytest.fixture(scope="module")
def results(scan, tmp_path_factory):
    out = tmp_path_factory.mktemp("results")
    analysis = Analysis(out, events=scan.events, model="cca")
    run_analysis(Replay(scan.bold, speed=None), analysis, report=lambda message: None)
    return out


def test_files_describe_a_block_run(scan, bold):
    assert (bold.frames, bold.frame_s, bold.spacing_mm.tolist()) == (VOLUMES, 2, [3, 3, 3])
    assert scan.events.read_text().splitlines() == [
        "onset\tduration\ttrial_type",
        "0\t12\tleft_hand",
        "24\t12\tleft_hand",
        "48\t12\tleft_hand",
    ]


def test_right_hemisphere_rises_a_few_percent_after_the_haemodynamic_delay(scan, bold):
    rising = scan.response.voxels > 0.03
    place_mm = transform_points(bold.world_from_voxel, np.argwhere(rising))
    assert np.median(place_mm[:, 0]) > 25
    course = bold.voxels[rising].mean(axis=0)
    change = course / course[0] - 1
    assert abs(change[1]) < 0.01
    assert 0.03 < change[5] < 0.06


def test_cca_finds_the_response_and_little_else(scan, bold, results):
    active = read_volume(results / ACTIVITY_FILE).voxels[..., -1] > 3.09
    response = np.abs(scan.response.voxels)
    assert active[response > 0.02].mean() > 0.8
    assert active[(response == 0) & (bold.voxels[..., 0] > 500)].mean() < 0.02


def test_stated_motion_is_the_motion_in_the_images(scan, results):
    found = np.loadtxt(results / "motion.tsv", skiprows=1)[:, :6]
    to_mm = np.repeat([1, 50], 3)
    assert np.abs(scan.motion * to_mm).max() > 0.4
    assert np.abs((found - scan.motion) * to_mm).max() < 0.1


@pytest.mark.filterwarnings("error::voxglow.errors.VoxglowWarning")
def test_registration_finds_the_stated_placement(scan, bold):
    found = register_bold_to_anatomy(bold.frame(0), read_volume(scan.anatomy))
    brain_mm = transform_points(bold.world_from_voxel, np.argwhere(bold.voxels[..., 0] > 500))
    for matrix, least_mm, most_mm in ((np.eye(4), 10, 25), (found, 0, 0.6)):
        apart_mm = transform_points(matrix - scan.anatomy_from_bold, brain_mm)
        assert least_mm <= np.linalg.norm(apart_mm, axis=1).max() < most_mm


def test_seed_decides_the_run(tmp_path):
    first, same, other = (simulate_scan(tmp_path, 2, seed).bold.read_bytes() for seed in (1, 1, 2))
    assert first == same != other


def test_too_short_a_run_is_refused(tmp_path):
    with pytest.raises(VoxglowError, match="2 or more"):
        simulate_scan(tmp_path, 0)


def test_bundled_files_are_those_that_nilearn_names(monkeypatch):
    loaders = bundled.template.__wrapped__, bundled.motor_map
    direct = [load() for load in loaders]
    monkeypatch.setattr(bundled, "_installed", lambda name: None)
    for volume, load in zip(direct, loaders, strict=True):
        assert np.array_equal(volume.voxels, load().voxels)
