"""The commands that analyse a run, end to end."""

import json
import os
import signal
import subprocess
import sys
import time

import nibabel
import numpy as np
import pytest
from PIL import Image

from tests.app.command import peak_memory, run
from voxglow import VoxglowError, VoxglowWarning
from voxglow.app import headless
from voxglow.app.background import Background
from voxglow.data.nifti import write_nifti
from voxglow.data.volume import Volume, transform_points

LIVE = """
from voxglow.app import cli, headless
headless._SIZE = {}
cli.main()
"""


def start_live(view_size, *arguments):
    """The command, with no display and with smaller pictures: software OpenGL is slow."""
    return subprocess.Popen(
        [sys.executable, "-c", LIVE.format(view_size), "live", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={name: value for name, value in os.environ.items() if name != "DISPLAY"},
        start_new_session=True,
    )


def glow(picture, sign=1):
    return sign * (picture[..., 0].astype(int) - picture[..., 2]) > 100


def panels(file):
    """left, right, posterior, superior"""
    picture = np.asarray(Image.open(file))
    return [panel for row in np.vsplit(picture, 2) for panel in np.hsplit(row, 2)]


@pytest.mark.thorough
def test_the_real_run_lights_up_the_back_of_the_brain_in_2_gib(studyforrest, tmp_path, monkeypatch):
    bold, t1, events = (studyforrest / name for name in ("bold.nii.gz", "T1w.nii.gz", "events.tsv"))
    monkeypatch.setenv("VOXGLOW_CACHE", "off")  # finding the brain takes memory too
    options = "--anatomy", t1, "--events", events, "--out", tmp_path, "--speed", 30, "--headless"
    process = start_live((240, 200), "--replay", bold, *options)
    peak = peak_memory(process)
    assert process.wait() == 0, process.stderr.read()
    assert 2**28 < peak < 2**31

    left, _, posterior, _ = panels(tmp_path / "pictures" / "volume-00155.png")
    assert glow(posterior).sum() > 250
    assert glow(left)[:, 150:].sum() > 5 * glow(left)[:, :150].sum()
    grey = left[left.any(axis=2) & ~glow(left)][:, 1]
    assert np.percentile(grey, 5) < 0.5 * np.percentile(grey, 75)  # the sulci are dark

    centre = np.array([0, -20, 20])
    found, known = (
        np.loadtxt(f) for f in (tmp_path / "bold_to_anatomy.txt", studyforrest / "bold_to_T1w.txt")
    )
    assert np.linalg.norm(transform_points(found - known, centre)) < 2.5
    assert "studyforrest" not in (tmp_path / "run.json").read_text()


@pytest.fixture
def small_run(tmp_path):
    """A ball whose left cap follows 10 s of rest and 10 s of task."""
    random = np.random.default_rng(0)
    points = np.moveaxis(np.indices((20, 20, 16)), 0, -1) - (9.5, 9.5, 7.5)
    head = (np.linalg.norm(points, axis=-1) < 7) * random.uniform(800, 1200, (20, 20, 16))
    task = np.arange(-2, 58) % 10 >= 5
    voxels = head[..., None] * (1 + 0.05 * (points[..., :1] < -3) * task)
    voxels += random.normal(0, 5, voxels.shape)
    write_nifti(tmp_path / "bold.nii", Volume(voxels.astype("f4"), np.diag([4.0, 4, 4, 1]), 2.0))
    return tmp_path / "bold.nii", "--block", "10,10", "--out", tmp_path / "run"


def maps(folder):
    return nibabel.load(folder / "activity.nii.gz").get_fdata()


def test_pictures_follow_the_run_and_ctrl_c_keeps_every_volume(small_run, tmp_path, capsys):
    out = tmp_path / "run"
    process = start_live((120, 100), "--replay", *small_run, "--speed", 12)
    while not any(int(file.stem[-5:]) >= 30 for file in out.glob("pictures/volume-*")):
        assert process.poll() is None
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    output, errors = process.communicate()
    assert "Traceback" not in errors and f"are in {out}" in output
    pictures = sorted(out.glob("pictures/volume-*"))
    assert glow(panels(pictures[-1])[0]).sum() > 125 > 20 * glow(panels(pictures[-1])[1]).sum()
    live = maps(out)
    assert json.loads((out / "run.json").read_text())["volumes"] == live.shape[3] > 30

    status, _, errors = run(capsys, "analyze", *small_run)
    assert status == 0 and "earlier-001" in errors
    assert maps(out)[..., : live.shape[3]] == pytest.approx(live, abs=1e-3)
    assert (out / "earlier-001" / "pictures" / pictures[-1].name).exists()


def test_the_analysis_outlives_a_failed_display(small_run, tmp_path, capsys, monkeypatch):
    def lost(*_):
        raise VoxglowError("The display went away.")

    monkeypatch.setattr(headless, "run_headless", lost)
    status, _, errors = run(capsys, "live", "--replay", *small_run, "--speed", 50, "--headless")
    assert status == 1 and "analysis goes on" in errors and "went away" in errors
    assert maps(tmp_path / "run").shape[3] == 60


@pytest.mark.filterwarnings("ignore::voxglow.VoxglowWarning")
def test_background_work_passes_on_warnings_and_its_own_death():
    from voxglow.errors import warn

    with pytest.warns(VoxglowWarning, match="mind this"):
        Background("Warning", warn, "mind this").result()
    with pytest.raises(VoxglowError, match="Leaving ended unexpectedly"):
        Background("Leaving", sys.exit, 3).result()
