"""Each script in examples/, run as its first lines say."""

import runpy
import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
from PIL import Image

import voxglow

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(name):
        monkeypatch.setattr(sys, "argv", [name])
        runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")

    monkeypatch.chdir(tmp_path)
    return run


def warmth(file, tiles):
    picture = np.asarray(Image.open(file)).astype(int)
    return np.hsplit(picture[..., 0] - picture[..., 2], tiles)


def test_each_has_a_test():
    assert all(f"test_{file.stem}" in globals() for file in EXAMPLES.glob("*.py"))


def test_glow(run):
    run("glow")
    left, right, cut = warmth("glow.png", 3)
    assert (left < -40).sum() > 100 and (right > 100).sum() > 500
    assert (cut > 100).sum() > 300 and (cut < -100).sum() > 300
    assert list(voxglow.load_scene("glow.json").state.clip_planes) == ["front"]


def test_arrays(run):
    run("arrays")
    for tile in warmth("arrays.png", 2):
        left, right = np.hsplit(tile > 60, 2)
        assert right.sum() > max(300, 5 * left.sum())
    hot = nibabel.load("hot.nii.gz")
    centre_mm = nibabel.affines.apply_affine(hot.affine, np.argwhere(hot.get_fdata()).mean(axis=0))
    assert centre_mm == pytest.approx((8, 0, 0), abs=0.5)


def test_feedback(run, capfd):
    with pytest.raises(SystemExit) as ended:
        run("feedback")
    assert ended.value.code == 0
    bars = {int(line.split()[0]): line.count("#") for line in capfd.readouterr().err.splitlines()}
    assert list(bars) == list(range(0, 80, 2))
    assert bars[54] < 4 and bars[70] == pytest.approx(40 * 1.5 / 2, abs=3)
