"""The file browser."""

import os
from pathlib import Path
from threading import Event

import pytest

from tests.phantoms import ball, blob, cloud, sampled, scene_of
from voxglow import Scene, load_scene
from voxglow.app.panels import listing, loading
from voxglow.data.nifti import write_nifti


@pytest.fixture
def folder(tmp_path, monkeypatch):
    write_nifti(tmp_path / "scans" / "head ##1 100%s.nii", sampled(ball(8)))
    write_nifti(tmp_path / "scans" / "z.nii", sampled(lambda p: 8 * blob(3)(p)))
    (tmp_path / "scans" / "cut.nii").write_bytes((tmp_path / "scans" / "z.nii").read_bytes()[:999])
    monkeypatch.chdir(tmp_path)
    return tmp_path


def choose(user, name, action):
    user.click(f"Entry/{name}")
    user.click(action)
    user.wait()


def test_open_add_save_and_open_again(seat, folder):
    user = seat(Scene())
    user.click("Entry/scans")
    choose(user, "head ##1 100%s.nii", "Open")
    choose(user, "z.nii", "Add as layer")
    choose(user, "z.nii", "Add as activity")
    assert [*user.state.layers] == ["volume1", "volume2"]
    assert user.workspace.scene.sources[user.state.activity.source].file.name == "z.nii"
    user.click("Save")
    user.click("Up")
    user.enter("File name", "My 1")
    user.click("Confirm")
    user.wait()
    saved = user.state
    assert load_scene(folder / "My 1.json").state == saved
    assert not user.workspace.unsaved

    user.enter("Path", "scans/z.nii")
    user.click("Open")
    user.wait()
    assert (len(user.state.layers), user.workspace.file) == (1, None)
    user.click("Up")
    choose(user, "My 1.json", "Open")
    assert user.state == saved
    assert user.workspace.file == folder / "My 1.json"


def test_a_file_is_replaced_only_when_the_user_says_so(seat, folder):
    (old := folder / "scene.json").write_text(precious := '{"format": "voxglow-scene"}')
    user = seat(scene_of(scan=(sampled(ball(8)), cloud())))
    user.open("Files")
    for last, kept in (("Cancel", True), ("Confirm", False)):
        user.click("Save as")
        user.click("Confirm")
        assert "That file exists. Replace it?" in user.names
        user.click(last)
        user.wait()
        assert (old.read_text() == precious) == kept


@pytest.mark.parametrize("action", ["Open", "Add as layer", "Add as activity"])
def test_a_bad_file_is_a_notice_and_the_scene_stays(user, folder, action):
    before = user.state
    user.open("Files")
    user.click("Entry/scans")
    choose(user, "cut.nii", action)
    assert "cut.nii" in user.notice
    choose(user, "This whole folder, as a series", action)
    assert "folder with no DICOM" in user.notice
    assert user.state == before
    assert not user.workspace.can_undo


def test_the_panels_work_while_a_file_is_read(user, folder, monkeypatch):
    arrived, read = Event(), loading.open_volume
    monkeypatch.setattr(loading, "open_volume", lambda path: arrived.wait(100) and read(path))
    loading.add_layers(user.workspace, [folder / "scans" / "z.nii"] * 2)
    user.click("spot/Remove")
    assert [*user.state.layers] == ["ball"]
    arrived.set()
    user.wait()
    assert [*user.state.layers] == ["ball", "volume1", "volume2"]


def test_a_scene_opened_during_a_slow_save_does_not_take_over_its_file(user, folder, monkeypatch):
    written = Event()
    monkeypatch.setattr(loading, "save_scene", lambda *_: written.wait(100))
    for _ in range(2):
        loading.save(user.workspace, folder / "old.json")
    assert "still under way" in user.notice
    user.workspace.replace_scene(scene_of(other=(sampled(ball(3)), cloud())))
    written.set()
    user.wait()
    assert user.workspace.file is None


def test_odd_names_and_large_folders_are_listed(seat, folder, monkeypatch):
    for name in ("run10", "run2", ".hidden", os.fsdecode(b"run\xff\n")):
        Path(name).touch()
    user = seat(Scene())
    entries = [name.removeprefix("Entry/") for name in user.names if name.startswith("Entry/")]
    assert entries[1:] == ["scans", "run2", "run10", os.fsdecode(b"run\xff\n")]
    monkeypatch.setattr(listing, "MAX_ENTRIES", 2)
    user.enter("Search", "Run")
    assert "Only 2 entries are listed. Search for the others." in user.names
    assert "Entry/scans" not in user.names
