"""Files that earlier releases wrote still open whole, and those of a later one are refused."""

import json
import shutil
from pathlib import Path

import msgspec
import numpy as np
import pytest

from tests.app.command import run
from tests.signal.scans import maps, table
from tests.stored import make
from voxglow import Renderer, Set, load_scene
from voxglow.data.pyramid.image import find_pyramid
from voxglow.data.readers import read_volume
from voxglow.signal.feedback.localiser import Localiser
from voxglow.signal.feedback.sham import Sham
from voxglow.signal.run_folder import RunFolder


@pytest.fixture(params=sorted(Path(__file__).parent.glob("format-*")), ids=lambda it: it.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "étude 1")


@pytest.fixture(scope="module")
def renderer():
    with Renderer((48, 48)) as renderer:
        yield renderer


def assert_holds(whole, part):
    """A later release may add settings, but must keep each one that was saved."""
    if isinstance(part, dict):
        for name, value in part.items():
            assert_holds(whole[name], value)
    elif isinstance(part, list):
        for one, other in zip(whole, part, strict=True):
            assert_holds(one, other)
    else:
        assert whole == part


def assert_same(volume, expected):
    np.testing.assert_array_equal(volume.voxels, expected.voxels)
    np.testing.assert_allclose(volume.world_from_voxel, expected.world_from_voxel, atol=1e-5)
    for name in "frame_s", "modality", "channel_colors":
        assert getattr(volume, name) == getattr(expected, name)


def test_a_scene_keeps_every_setting_and_volume_and_is_drawn(stored, renderer):
    scene = load_scene(stored / "scene.json")
    saved = json.loads((stored / "scene.json").read_bytes())["scene"]
    assert_holds(msgspec.to_builtins(scene.state), saved)
    assert scene.state.markers["m1"].name == "Lésion 脳"
    for key, volume in make.scene_volumes().items():
        assert_same(scene.sources[key].volume, volume)
    red, green, _ = renderer.render(scene).astype(int).T
    assert (green > red + 40).sum() > 20, "label 17 is green"
    assert (red > 40).sum() > 200, "the head is not"


def test_a_run_is_reported_viewed_and_used_by_another(stored, renderer, capsys):
    folder = stored / "run"
    assert run(capsys, "report", folder)[0] == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert (
        f"<td>{make.STOPPED_AFTER}, at a TR of 2 s" in page and f"<td>{make.MISSING}</td>" in page
    )
    assert all(f"<h2>{name}</h2>" in page for name in ("Alarms", "Activity", "Feedback", "Latency"))
    assert "data:image/png" in page

    scene = load_scene(folder / "reference.nii.gz", activity=folder / "activity.nii.gz")
    assert scene.state.activity.frame == make.STOPPED_AFTER - 1
    glowing = renderer.render_slice(scene).astype(int)
    scene.apply(Set("activity.visible", False))
    assert (glowing - renderer.render_slice(scene))[..., 0].max() > 30

    shown = table(folder / "feedback.tsv")["shown_percent"][-1]
    sham = Sham(RunFolder(folder), "continuous")
    assert sham.at(2 * (make.STOPPED_AFTER - 1)).shown_percent == shown
    Localiser(RunFolder(folder))


def test_a_stopped_run_is_carried_on(stored):
    folder, before = stored / "run", maps(stored / "run")
    make.scan(folder, range(make.STOPPED_AFTER, make.VOLUMES), resume=True)
    facts, after = RunFolder(folder).facts, maps(folder)
    assert (facts.status, facts.missing_volumes) == ("complete", [make.MISSING])
    np.testing.assert_array_equal(after[..., : make.STOPPED_AFTER], before)
    assert after.shape[3] == make.VOLUMES and after[make.SPOT][..., -1].min() > 3.09
    sent = make.bold() * (np.arange(make.VOLUMES) != make.MISSING)
    np.testing.assert_array_equal(read_volume(folder / "received.nii").voxels, sent)


def test_a_pyramid_keeps_its_voxels_place_levels_and_ranges(stored):
    expected = make.pyramid_volume()
    assert_same(read_volume(stored / "cells.ome.zarr"), expected)
    _, pyramid = find_pyramid(stored / "cells.ome.zarr")
    low, high, _ = pyramid.ranges(0, 0)
    assert len(pyramid.levels) > 1 and (low.min(), high.max()) == (0, 89)


@pytest.mark.parametrize(
    ("command", "name", "file", "field"),
    [
        ("info", "scene.json", "scene.json", '"version": 1'),
        ("report", "run", "run/run.json", '"format_version": 1'),
        ("info", "cells.ome.zarr", "cells.ome.zarr/zarr.json", '"version": 1'),
    ],
)
def test_a_later_format_is_refused_whatever_else_has_changed(
    stored, capsys, command, name, file, field
):
    text = json.dumps(json.loads((stored / file).read_bytes()))
    assert text.count(field) == 1
    for known in '"status"', '"scene"', '"ras_from_xyz"':
        text = text.replace(known, '"renamed"')
    (stored / file).write_text(text.replace(field, field + "000"))
    status, _, message = run(capsys, command, stored / name)
    assert status == 1 and str(stored / name) in message and "Upgrade Voxglow" in message
