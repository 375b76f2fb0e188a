"""The parts of the window that need no screen."""

import os
import time
from functools import partial

import numpy as np
import pytest

from tests.app.balls import ball_volume, balls_scene
from tests.app.screen import wait_for
from voxglow.app.panels.screen import Rect
from voxglow.app.window import recovery, shortcuts
from voxglow.app.window.canvas import Canvas
from voxglow.app.window.desk import Desk
from voxglow.app.window.events import Key
from voxglow.app.window.layout import PARTS, Layout
from voxglow.app.window.recovery import Recovery
from voxglow.app.workspace import Workspace
from voxglow.data.nifti import write_nifti
from voxglow.data.volume import Volume
from voxglow.render.context import OffscreenContext
from voxglow.render.pipeline import Pipeline
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import orbit_eye
from voxglow.scene.edits import Set, Supply
from voxglow.scene.model import Activity, ClipPlane, Marker, Orbit
from voxglow.scene.scene import Scene


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("VOXGLOW_STATE", str(tmp_path / "state"))
    return tmp_path / "state"


@pytest.fixture
def desk():
    scene = balls_scene()
    scene.apply(
        Supply("maps", Volume(np.zeros((4, 4, 4, 3), np.float32), np.eye(4))),
        Set("activity", Activity(source="maps", saturation=8)),
        Supply("mask", ball_volume((0, 0, 0))),
        Set("layers.top.mask", "mask"),
    )
    return Desk(Workspace(scene))


def press(desk, *names):
    for name in names:
        shortcuts.press(desk, Key(name, shift=False, control=False, repeated=False))
    return desk.scene.state


def test_toggles_go_both_ways(desk):
    before, after = desk.scene.state, press(desk, *"tm b")
    assert after.playback.playing and after.blend == "mip"
    assert after.activity.see_through and not after.layers["top"].masked
    assert press(desk, *"tm bbb") == before


def test_arrows_step_the_threshold_and_the_frame_within_their_limits(desk):
    for keys, expected in (["up", "right"], (3.34, 1)), (["down", "left"] * 20, (0.09, 0)):
        activity = press(desk, *keys).activity
        assert (activity.threshold, activity.frame) == pytest.approx(expected)


def test_no_key_fails_in_an_empty_window():
    desk = Desk(Workspace(Scene()))
    for group in shortcuts.SHORTCUTS.values():
        for shortcut in group:
            for index in range(len(shortcut.keys)):
                shortcut.act(desk, index)
    assert desk.closed and not desk.workspace.notices


@pytest.mark.parametrize("size", [(970, 790), (290, 700), (2500, 400)])
def test_views_fill_their_area_and_never_overlap(size):
    layout = Layout()
    for part in (*PARTS, *PARTS, "Mosaic", "Slices", "3-D", "Mosaic"):
        layout.toggle(part)
        covered = np.zeros(size, int)
        for left, top, right, bottom in layout.places(Rect(0, 0, *size)).values():
            covered[left:right, top:bottom] += 1
        assert covered.max() == 1 and covered.mean() > 0.97


def test_a_picture_that_sharpens_in_bands_ends_as_the_whole_one():
    scene, size = balls_scene(), (90, 70)
    plane = ClipPlane(point_mm=(520, 0, 0), normal=(-1, 0, 0), show_slice=True)
    scene.apply(
        Set("clip_planes.a", plane), Set("markers.a", Marker(point_mm=(500, 0, 0), name="A"))
    )
    context, pipeline = OffscreenContext(), Pipeline()
    pipeline.finish(scene)
    eye = orbit_eye(Orbit(), scene_bounds(scene), size)
    draw, pictures = partial(pipeline.draw, eye, eye.world_from_eye), []
    for cost_s in (1.0, 0.0):
        canvas, pieces = Canvas(pipeline.device, size, cost_s), []
        while canvas.draw("same", draw, True, True):
            pieces.append(canvas.picture.textures[0].read())
        pictures.append(pieces)

    # Changes that outrun the bands neither blur the picture nor keep its lower part waiting.
    canvas = Canvas(pipeline.device, size, 1.0)
    canvas.draw("first", lambda _: time.sleep(0.02), False, True)
    for change in range(40):
        canvas.draw(change, draw, False, True)
    outrun = canvas.picture.textures[0].read()
    pipeline.close()
    context.close()
    banded, (whole,) = pictures
    assert (banded[0] != whole).any() and whole[..., :3].any()
    np.testing.assert_array_equal(banded[-1], whole)
    np.testing.assert_array_equal(outrun, whole)


def leave_work(blend, scene=None, file=None):
    workspace = Workspace(scene or balls_scene())
    keeper, workspace.file = Recovery(workspace), file
    workspace.edit(Set("blend", blend))
    keeper.close()


def restore(keeper, workspace):
    keeper.restore()
    wait_for(lambda: workspace.advance() and not workspace.busy)


def test_work_comes_back_once_with_its_file_and_only_to_its_user(state, tmp_path):
    leave_work("mip", file=tmp_path / "mine.json")
    assert os.name == "nt" or all(
        each.stat().st_mode & 0o77 == 0 for each in state.glob("unsaved/*")
    )
    workspace = Workspace(Scene())
    keeper = Recovery(workspace)
    assert Recovery(Workspace(Scene())).offer is None
    restore(keeper, workspace)
    assert workspace.scene.state.blend == "mip" and workspace.unsaved
    assert workspace.file == tmp_path / "mine.json" and workspace.scene.sources["top"].file is None
    keeper.close()
    assert len(list(state.glob("unsaved/*"))) == 1


def test_an_open_windows_work_is_not_offered_and_saved_or_borrowed_work_is_not_kept(state):
    workspace = Workspace(balls_scene())
    keeper = Recovery(workspace)
    workspace.edit(Set("blend", "iso"))
    keeper.advance()
    wait_for(lambda: any(state.glob("unsaved/*/scene.json")))
    assert Recovery(Workspace(Scene())).offer is None
    workspace.borrowed = True
    keeper.close()
    assert not list(state.glob("unsaved/*"))


def test_work_whose_volume_is_missing_is_reported_and_stays(tmp_path):
    scene, file = balls_scene(), tmp_path / "top.nii"
    scene.apply(Supply("top", scene.sources["top"].volume, file))
    leave_work("mip", scene)
    for present in (False, True):
        workspace = Workspace(Scene())
        restore(Recovery(workspace), workspace)
        assert bool(workspace.scene.state.layers) == present
        assert present or "top.nii does not exist" in workspace.notices[-1].text
        write_nifti(file, scene.sources["top"].volume)


def test_only_the_newest_work_is_kept(state, monkeypatch):
    monkeypatch.setattr(recovery, "MAX_KEPT", 2)
    for blend in ("mip", "xray", "iso"):
        leave_work(blend)
    workspace = Workspace(Scene())
    keeper = Recovery(workspace)
    keeper.discard()
    restore(keeper, workspace)
    keeper.close()
    assert workspace.scene.state.blend == "xray" and len(list(state.glob("unsaved/*"))) == 1


def test_a_state_folder_that_cannot_be_written_is_one_warning(state):
    state.write_text("a file is in the way")
    workspace = Workspace(balls_scene())
    keeper = Recovery(workspace)
    workspace.edit(Set("blend", "iso"))
    wait_for(lambda: keeper.advance() or bool(workspace.notices))
    keeper.close()
    assert ["save often" in notice.text for notice in workspace.notices] == [True]
