"""People at work in one session, each through a workspace."""

import json
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.net.people import same, small_scene, speckled
from tests.waiting import wait_for
from voxglow.app.live_scene import run_reservation
from voxglow.app.review import minutes, session
from voxglow.app.review.following import follow_at_desk, follow_in_headset
from voxglow.app.review.hosting import Hosting
from voxglow.app.review.visiting import Visit
from voxglow.app.subject.cues import CueClock
from voxglow.app.subject.display import SubjectDisplay
from voxglow.app.subject.settings import SubjectSettings
from voxglow.app.workspace import Presence, Workspace
from voxglow.data.nifti import write_nifti
from voxglow.data.volume import transform_points
from voxglow.errors import VoxglowWarning
from voxglow.net.guest import Guest
from voxglow.net.mirror import arrive
from voxglow.net.poses import Pose
from voxglow.scene.camera import Sphere, orbit_eye
from voxglow.scene.edits import Remove, Set, Supply
from voxglow.scene.file import read_scene
from voxglow.scene.load import activity_edits
from voxglow.scene.model import Marker, Orbit, Viewer
from voxglow.scene.shapes import Ball, Label

MARKER = Marker(point_mm=(1, 2, 3))
BOUNDS = Sphere(np.array([10.0, -20, 30]), 80.0)


class Meeting(ExitStack):
    def __init__(self, folder):
        super().__init__()
        scene, self.everyone = small_scene(), []
        write_nifti(file := folder / "Doe_Jane.nii", scene.sources["volume1"].volume)
        scene.apply(Supply("volume1", scene.sources["volume1"].volume, file))
        self.ada = Hosting(self.seat(scene), folder=folder / "session", name="Ada")

    def seat(self, scene):
        self.everyone.append(workspace := Workspace(scene))
        self.push(workspace)
        return workspace

    def join(self, name="Ben", role="editor"):
        mirror = arrive(guest := Guest(self.ada.host.link(role), name))
        return Visit(self.seat(mirror.scene), mirror, guest)

    def until(self, condition):
        return wait_for(condition, *(each.advance for each in self.everyone))

    def agree(self, condition):
        """Until it holds in everyone's settings."""
        self.until(lambda: all(condition(each.scene.state) for each in self.everyone))


@pytest.fixture
def meeting(tmp_path):
    with Meeting(tmp_path) as meeting:
        yield meeting


def test_undo_takes_back_ones_own_edits_and_no_one_elses(meeting):
    ada, ben = meeting.ada.workspace, meeting.join().workspace
    ada.edit(Set("markers.m", MARKER))
    meeting.agree(lambda state: state.markers)
    ben.edit(Set("markers.m", Marker(point_mm=(9, 9, 9))))
    ben.edit(Set("lighting.ambient", 0.1))
    meeting.agree(lambda state: state.lighting.ambient == 0.1)
    ada.edit(Set("lighting.ambient", 0.9), Set("markers.m.note", "Ada's"))
    meeting.agree(lambda state: state.markers["m"].note)
    assert ben.undo() and not ben.can_undo
    meeting.agree(lambda state: state.markers["m"].point_mm == (1, 2, 3))
    assert (ada.scene.state.markers["m"].note, ada.scene.state.lighting.ambient) == ("Ada's", 0.9)
    assert not ben.unsaved  # or the window would keep a copy of the volumes for recovery


@pytest.mark.parametrize("ending", ["let go", "forgotten"])
def test_a_drag_holds_its_object_but_not_the_runs_maps(meeting, ending, monkeypatch):
    ada, ben = meeting.ada.workspace, meeting.join().workspace
    ada.scene.apply(*activity_edits(speckled()), Set("activity.saturation", 9))
    meeting.agree(lambda state: state.activity)
    ben.edit(Set("activity.threshold", 2), gesture="drag")
    meeting.agree(lambda state: state.activity.threshold == 2)
    assert not ada.edit(Set("activity.visible", False))
    assert ada.notices[-1].text.startswith("Ben is holding")
    ada.scene.apply(Supply("activity", speckled(5)), Set("activity.saturation", 14))
    assert ada.edit(Set("blend", "mip"))
    meeting.until(lambda: ben.scene.state.activity.saturation == 14 and same(ada.scene, ben.scene))
    ben.end_gesture() if ending == "let go" else monkeypatch.setattr(session, "_IDLE_HOLD_S", 0)
    meeting.until(lambda: ada.edit(Set("activity.visible", False)))


def test_a_viewer_looks_around_and_a_change_behind_the_guards_back_is_undone(meeting):
    cy = meeting.join("Cy", "viewer").workspace
    assert cy.edit(Set("viewer.orbit.zoom", 2), undoable=False)
    assert not cy.edit(Set("blend", "mip")) and "look and point" in cy.notices[-1].text
    cy.scene.apply(Set("blend", "iso"))
    meeting.agree(lambda state: state.blend == "alpha")


def test_an_editor_moves_neither_a_runs_alignment_nor_what_its_subject_sees(meeting):
    ada, shifted = meeting.ada.workspace, np.eye(4) + np.eye(4, k=3)
    ada.scene.apply(*activity_edits(speckled()), Set("activity.saturation", 9))
    ada.scene.apply(Set("layers.anatomy", ada.scene.state.layers["volume1"]))
    subject = SubjectDisplay(ada.scene, "window", SubjectSettings("cues"), CueClock(), None)
    ada.reservations += run_reservation, subject.reservation
    meeting.until(lambda: "anatomy" in meeting.ada.seat.shown().state.layers)
    visit = meeting.join()
    ben = visit.workspace

    def answer(*edits):
        """The host's refusal, if any."""
        ben.notices.clear()
        assert ben.edit(*edits)
        visit.mirror.push()
        meeting.until(lambda: not (visit.seat.unconfirmed or visit.seat.refusals))
        meeting.until(lambda: same(ada.scene, ben.scene))
        return "".join(notice.text for notice in ben.notices if notice.level == "error")

    before = ada.scene.state, ada.scene.sources
    for edit in (
        Set("activity.placement", shifted),
        Set("layers.anatomy.placement", shifted),
        Remove("layers.anatomy"),
        Set("activity", None),
        Supply("activity", speckled(3)),
    ):
        assert "only the operator moves" in answer(edit)
    assert (ada.scene.state, ada.scene.sources) == before
    assert not answer(Set("activity.threshold", 2), Set("layers.volume1.placement", shifted))

    subject.settings.content = "both"
    assert "subject sees" in answer(Set("markers.m", MARKER))
    assert not answer(Set("slices.point_mm", (1, 2, 3)))
    assert ada.edit(Set("activity.placement", shifted)) and not ada.scene.state.markers
    meeting.ada.reserving = False
    assert not answer(Set("markers.m", MARKER)) and ada.scene.state.markers


def test_a_pointer_ends_at_one_place_for_all_and_goes_with_its_owner(meeting):
    ben, tip_mm = meeting.join(), np.array([3.25, 7.5, 11.0])
    head = np.diag([40.0, 40, 40, 1])  # Ben has made the scene 25 times as large
    head[:3, 3] = 8, 8, 60
    ben.workspace.presence = Presence(head, [head], (head[:3, 3], tip_mm), in_headset=True)
    shapes = meeting.until(meeting.ada.workspace.shapes)
    assert any(isinstance(it, Ball) and np.allclose(it.centre_mm, tip_mm) for it in shapes)
    assert {it.text for it in shapes if isinstance(it, Label)} == {"Ben"}
    assert not ben.workspace.shapes()
    ben.close()
    meeting.until(lambda: not meeting.ada.workspace.shapes())
    meeting.until(lambda: meeting.ada.workspace.notices[-1].text == "Ben has left.")


def test_a_follower_goes_with_whoever_presents_until_they_move_themselves(meeting):
    ada, ben = meeting.ada, meeting.join()
    ben.seat.present()
    ada.company.following = True
    ben.workspace.edit(Set("viewer.orbit", Orbit(azimuth_deg=20, zoom=2)), undoable=False)
    meeting.agree(lambda state: state.viewer.orbit == Orbit(azimuth_deg=20, zoom=2))
    ada.workspace.edit(Set("viewer.orbit.zoom", 1), undoable=False)
    meeting.until(lambda: not ada.company.following)
    assert ada.workspace.scene.state.viewer.orbit.zoom == 1


def test_a_desktop_turns_to_where_a_presenter_in_a_headset_stands():
    head = orbit_eye(Orbit(azimuth_deg=-50, elevation_deg=25), BOUNDS, (1, 1)).world_from_eye
    orbit = follow_at_desk(Orbit(), Pose(head), BOUNDS).value
    assert (orbit.azimuth_deg, orbit.elevation_deg) == pytest.approx((-50, 25))
    assert follow_at_desk(orbit, Pose(head), BOUNDS) is None


def test_following_in_a_headset_keeps_the_horizon_and_the_scenes_place_size_and_tilt():
    before, own_head, theirs = np.eye(4), np.eye(4), np.eye(4)
    before[:3, :3] = 0.003 * Rotation.from_rotvec([-1.2, 0.3, 0.2]).as_matrix()
    before[:3, 3] = (0, 1.4, -0.6) - before[:3, :3] @ BOUNDS.centre_mm
    own_head[:3, 3] = transform_points(np.linalg.inv(before), np.array([0, 1.6, 0]))
    theirs[:3, 3] = transform_points(np.linalg.inv(before), np.array([2, 2.2, -0.6]))
    viewer = Viewer(room_from_world=tuple(map(tuple, before)))
    after = follow_in_headset(viewer, own_head, Pose(theirs), BOUNDS).value
    assert np.allclose(after[1], before[1])  # every point is as high as it was
    assert np.allclose(transform_points(after, BOUNDS.centre_mm), (0, 1.4, -0.6))
    assert np.allclose(transform_points(after, theirs[:3, 3]), (0, 2.2, 1.4))  # behind me
    assert follow_in_headset(viewer, own_head, Pose(own_head), BOUNDS) is None


def test_the_session_is_saved_as_it_goes_without_its_old_maps(meeting, monkeypatch):
    monkeypatch.setattr(minutes, "_EVERY_S", 0)
    ada, ben, folder = meeting.ada.workspace, meeting.join().workspace, meeting.ada.minutes.folder
    file = folder / "session.json"
    for index in range(3):
        ada.scene.apply(*activity_edits(speckled(index)))
        ben.edit(Set(f"markers.m{index}", MARKER))
        meeting.until(lambda i=index: file.exists() and f'"m{i}"' in file.read_text())
    meeting.ada.close()
    assert same(read_scene(file), ada.scene)
    assert len(list((folder / "session.volumes").iterdir())) == 1
    assert json.loads(file.read_text())["volumes"]["volume1"] == "../Doe_Jane.nii"
    assert len((folder / "markers.tsv").read_text().splitlines()) == 4
    meeting.until(lambda: not ben.feeds)
    assert "has ended the session" in ben.notices[-1].text and ben.edit(Set("blend", "mip"))
    minutes.Minutes(ben.scene, folder).close()  # a later session in the same folder
    assert same(read_scene(folder / "earlier-1.json"), ada.scene)


def test_a_folder_that_cannot_be_written_is_an_alarm_until_it_can(meeting, monkeypatch):
    monkeypatch.setattr(minutes, "_EVERY_S", 0)
    Path(obstacle := meeting.ada.minutes.folder).touch()
    with pytest.warns(VoxglowWarning, match="not being saved"):
        meeting.until(lambda: meeting.ada.minutes.fault)
    meeting.join().workspace.edit(Set("blend", "mip"))
    meeting.agree(lambda state: state.blend == "mip")
    obstacle.unlink()
    meeting.until(lambda: not meeting.ada.minutes.fault)
    assert read_scene(obstacle / "session.json").state.layers
