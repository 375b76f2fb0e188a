"""A live run whose scene the operator changes meanwhile. The analysis is scripted."""

import numpy as np
import pytest

from tests.phantoms import ball, block, cloud, sampled
from tests.waiting import wait_for
from voxglow import Remove, Scene, Set
from voxglow.app import live, live_alignment, live_anatomy
from voxglow.app import room as scanner_room
from voxglow.app.commands.room_options import RoomOptions
from voxglow.app.progress import step
from voxglow.app.workspace import Workspace
from voxglow.data.nifti import write_nifti
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.scene.edits import Supply
from voxglow.scene.model import Layer
from voxglow.signal.messages import Finished, Map, Ready, Reference, Started
from voxglow.signal.worker import Worker


def shift(x=0, y=0):
    return np.eye(4) + np.outer([x, y, 0, 0], [0, 0, 0, 1])


class Scripted(Worker):
    def __init__(self):
        self.due, self.asked = [Ready()], []
        self.set_alignment = self.set_roi = self.asked.append

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def poll(self):
        due, self.due = self.due, []
        return due


class AtOnce:
    def __init__(self, _, function, *arguments):
        self.result = lambda: function(*arguments)
        self.done, self.cancel = lambda: True, lambda: None


@pytest.fixture
def room(tmp_path, monkeypatch):
    """In its first run, which was found to lie 5 mm along x."""
    monkeypatch.setattr(live_alignment, "_SETTLE_S", -1)
    monkeypatch.setattr(live_anatomy, "Background", AtOnce)
    monkeypatch.setattr(live_anatomy, "align", lambda *_: shift(5))
    write_nifti(tmp_path / "t1.nii", sampled(ball(8)))
    worker = Scripted()
    with (
        step("") as progress,
        live.LiveRun(worker, tmp_path / "t1.nii", None, None, progress) as run,
    ):
        worker.due += Started(9, 2, "glm", tmp_path / "one"), Reference(block()), Map(0, block(4))
        run.advance()
        run.advance()
        yield run, worker, Workspace(run.scene, run)


def test_a_correction_is_saved_and_steers_the_roi(room, tmp_path):
    run, worker, workspace = room
    file = tmp_path / "one" / "bold_to_anatomy.txt"
    assert np.loadtxt(file) == pytest.approx(shift(5)) and not worker.asked
    workspace.edit(
        Set("activity.placement", shift(7)), Set("layers.anatomy.placement", shift(0, 1))
    )
    for _ in range(3):
        run.advance()
    assert np.loadtxt(file) == pytest.approx(shift(7, -1))
    assert np.array(worker.asked) == pytest.approx(shift(7, -1)[None])
    run.use_roi(block(centre=(10, 0, 0)))
    assert worker.asked[-1].centre_mm == pytest.approx([3, 0, 0])


@pytest.mark.parametrize("loss", ["removed", "another scene"])
def test_lost_activity_comes_back_in_its_place(room, loss):
    run, worker, workspace = room
    if loss == "removed":
        workspace.edit(Remove("activity"))
    else:
        workspace.replace_scene(Scene())
    worker.due.append(Map(1, z := block(5)))
    run.advance()
    run.advance()
    assert run.scene.sources["activity"].volume is z and not worker.asked
    assert np.array(run.scene.state.activity.placement) == pytest.approx(shift(5))


def test_the_next_run_starts_dark_and_has_its_own_alignment(room, tmp_path, monkeypatch):
    run, worker, _ = room
    monkeypatch.setattr(live_anatomy, "align", lambda *_: shift(2))
    worker.due += Finished(1, last=False), Started(9, 2, "glm", tmp_path / "two")
    assert run.advance() and not run.scene.sources["activity"].volume.voxels.any()
    worker.due.append(Reference(block()))
    run.advance()
    found = [np.loadtxt(tmp_path / name / "bold_to_anatomy.txt")[0, 3] for name in ("one", "two")]
    assert found == [5, 2]


def test_a_series_that_the_operator_adds_plays(room):
    run, *_ = room
    series = Volume(np.zeros((2, 2, 2, 50), np.float32), np.eye(4))
    run.scene.apply(Supply("pet", series), Set("layers.pet", Layer(source="pet", **cloud())))

    def watch(_run, workspace, _display):
        workspace.play_or_pause()
        wait_for(lambda: run.scene.state.layers["pet"].frame, workspace.advance)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scanner_room, "show_run", watch)
        scanner_room._attend(run, RoomOptions(), "none")
    assert run.scene.state.playback.playing


@pytest.mark.parametrize(("more", "words"), [((2,), "series of 2"), ((1, 3), "has 3 channels")])
def test_an_anatomy_is_one_volume(tmp_path, more, words):
    write_nifti(tmp_path / "t1.nii", Volume(np.ones((4, 4, 4, *more), np.float32), np.eye(4)))
    with pytest.raises(VoxglowError, match=rf"t1\.nii.*{words}"):
        live_anatomy.LiveAnatomy(tmp_path / "t1.nii")
