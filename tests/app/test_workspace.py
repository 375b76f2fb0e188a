import threading
import time
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.phantoms import block, cloud, scene_of
from voxglow import Remove, Scene, Set, VoxglowError
from voxglow.app.workspace import Workspace
from voxglow.errors import warn

EDITS = st.sampled_from(
    [
        *(Set("lighting.glow", value) for value in (1, 2, -1)),
        *(Set("markers.a", {"point_mm": (x, 0, 0)}) for x in (0, 1)),
        Set("markers.a.name", "tip"),
        Set("markers", {}),
        Remove("markers.a"),
        Remove("lighting"),
    ]
)


@given(st.lists(st.tuples(EDITS, st.sampled_from([None, "drag", "other drag"]))))
def test_undo_leads_back_and_redo_forward(script):
    workspace = Workspace(Scene())
    first = workspace.scene.state
    for edit, gesture in script:
        workspace.edit(edit, gesture=gesture)
    last = workspace.scene.state
    while workspace.can_undo:
        assert workspace.undo()
    assert workspace.scene.state == first
    while workspace.can_redo:
        assert workspace.redo()
    assert workspace.scene.state == last


def test_a_drag_is_one_step_and_others_changes_stay():
    workspace = Workspace(Scene())
    for drag in (1, 2, 3), (4, 5):
        for glow in drag:
            workspace.edit(Set("lighting.glow", glow), gesture="slider")
        workspace.end_gesture()
    workspace.scene.apply(Set("blend", "mip"))
    workspace.undo()
    assert (workspace.scene.state.lighting.glow, workspace.scene.state.blend) == (3, "mip")


def test_a_refusal_is_a_notice_and_changes_nothing():
    def guard(edits):
        if edits[0].path == "blend":
            raise VoxglowError("Someone else holds it.")

    workspace = Workspace(Scene())
    workspace.guards.append(guard)
    assert not workspace.edit(Set("blend", "mip"))
    assert not workspace.edit(Set("lighting.glow", -1))
    assert [notice.text[:13] for notice in workspace.notices] == ["Someone else ", "Cannot change"]
    assert (workspace.scene.state, workspace.unsaved) == (Scene().state, False)


def test_opening_a_scene_can_be_undone():
    def refuse(_):
        raise VoxglowError("Someone else holds it.")

    workspace = Workspace(scene_of(a=(block(), cloud())))
    workspace.replace_scene(scene_of(b=(block(), cloud())), Path("b.json"))
    assert [*workspace.scene.sources, workspace.unsaved] == ["b", False]
    workspace.guards.append(refuse)
    assert not workspace.undo() and workspace.file == Path("b.json")
    workspace.guards.clear()
    workspace.undo()
    assert [*workspace.scene.state.layers, *workspace.scene.sources] == ["a", "a"]
    assert workspace.file is None


def test_slow_work_ends_in_a_later_frame_and_its_faults_are_notices():
    go, got = threading.Event(), []
    with pytest.warns(match="Mind this"), Workspace(Scene()) as workspace:
        workspace.start("Reading", go.wait, got.append)
        workspace.start("Dividing", lambda: 1 / 0, got.append)
        workspace.advance()
        assert not got and "Reading" in workspace.status
        go.set()
        while workspace.busy:
            time.sleep(0.001)
            workspace.advance()
        warn("Mind this.")
    assert got == [True]
    assert [notice.level for notice in workspace.notices] == ["error", "warning"]


def test_a_warning_that_comes_again_is_told_again_but_floods_no_terminal():
    with warnings.catch_warnings(record=True) as printed:
        warnings.simplefilter("default")  # as the command has it
        with Workspace(Scene()) as workspace:
            for text in "No ROI.", "Disk full.", "No ROI.":
                warn(text)
    assert [notice.text for notice in workspace.notices] == ["No ROI.", "Disk full.", "No ROI."]
    assert [str(each.message) for each in printed] == ["No ROI.", "Disk full."]


def test_a_scene_with_one_frame_does_not_start_playing():
    workspace = Workspace(scene_of(a=(block(), cloud())))
    workspace.play_or_pause()
    assert not workspace.scene.state.playback.playing
