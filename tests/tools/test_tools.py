"""Each tool, held by a mouse and by a hand."""

import nibabel
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.large.stores import hold_at_most, noise, pyramid_of
from tests.phantoms import HARD, ball, block, cloud, sampled, scene_of
from tests.tools.hands import drag, finish, hand, holding, mouse
from voxglow import Set
from voxglow.app.tools.viewpoints import go_to_viewpoint, save_viewpoint
from voxglow.data.readers import open_volume
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.scene.file import save_volume
from voxglow.scene.probing import finest_values, readings

QUARTER_TURN = Rotation.from_euler("y", 90, degrees=True).as_matrix()


@pytest.fixture
def scene():
    """A cube 20 mm wide. It glows warm around x = 5 and cold around x = -5."""
    z = sampled(lambda p: 8 * (ball(3, (5, 0, 9))(p) - ball(3, (-5, 0, 9))(p)), spacing=1.0)
    cube = block()
    series = Volume(cube.voxels[..., None] * np.arange(1, 25), cube.world_from_voxel, frame_s=2.0)
    return scene_of(z, cube=(series, HARD))


def only(things):
    (thing,) = things.values()
    return thing


@pytest.mark.parametrize(
    "name", ["clip", "window", "threshold", "time", "ruler", "marker", "align"]
)
@pytest.mark.parametrize("pointer", [mouse, lambda x, y: hand((x, y, 60))], ids=["mouse", "hand"])
def test_a_drag_is_one_step_of_undo_and_can_be_taken_back(scene, name, pointer):
    toolbox, before = holding(name, scene), scene.state
    way = [pointer(at, at) for at in (-8, -4, 0, 4)]
    drag(toolbox, *way)
    after = scene.state
    assert after != before and toolbox.take_tick() and not toolbox.take_tick()
    toolbox.undo()
    assert scene.state == before and not toolbox.workspace.can_undo
    toolbox.redo()
    assert scene.state == after
    toolbox.undo()
    for each in way:
        toolbox.update(each)
    toolbox.cancel(revert=True)
    toolbox.update(pointer(6, 6))
    assert scene.state == before and not toolbox.workspace.can_redo


def test_a_lost_pointer_leaves_things_where_they_are_until_it_presses_anew(scene):
    toolbox = holding("align", scene)
    for pointer in (hand((0, 0, 60)), hand((3, 0, 60)), None, hand((4, 0, 60)), hand((7, 0, 60))):
        toolbox.update(pointer)
    assert scene.state.layers["cube"].placement[0][3] == pytest.approx(3) and not toolbox.dragging


def test_a_guard_refuses_every_tool(scene):
    def refuse(_):
        raise VoxglowError("Only the host may edit.")

    toolbox, before = holding("move", scene), scene.state
    toolbox.workspace.guards.append(refuse)
    for name in toolbox.tools:
        toolbox.choose(name)
        drag(toolbox, mouse(-8, -8), mouse(4, 4))
    assert finish(toolbox) == "Only the host may edit." and scene.state == before


def test_no_tool_fails_on_an_empty_scene():
    toolbox = holding("move", scene_of())
    for name in toolbox.tools:
        toolbox.choose(name)
        drag(toolbox, mouse(0, 0), mouse(5, 5))
        toolbox.remove()
        toolbox.scrub(3)
        assert toolbox.shapes() == [] and toolbox.readout == ""
    assert [each for each in toolbox.workspace.notices if each.level == "error"] == []


def test_a_plane_follows_the_hand_stays_is_picked_up_and_pulled_away(scene):
    toolbox = holding("clip", scene)
    drag(toolbox, hand((0, 0, 30)), hand((22, 0, 0), QUARTER_TURN))
    plane = only(scene.state.clip_planes)
    np.testing.assert_allclose([plane.point_mm, plane.normal], [(2, 0, 0), (1, 0, 0)], atol=0.02)
    toolbox.update(hand((40, 5, 5), pressed=False))
    assert only(scene.state.clip_planes) == plane and len(toolbox.shapes()) == 4
    drag(toolbox, hand((40, 0, 0), QUARTER_TURN), hand((35, 0, 0), QUARTER_TURN))
    assert only(scene.state.clip_planes).point_mm[0] == pytest.approx(-3, abs=0.02)
    drag(toolbox, hand((40, 0, 0), QUARTER_TURN), hand((90, 0, 0), QUARTER_TURN))
    assert not scene.state.clip_planes


def test_a_mouse_pushes_tilts_and_removes_a_plane(scene):
    toolbox = holding("clip", scene)
    drag(toolbox, mouse(0, 0), mouse(0, 7))
    assert only(scene.state.clip_planes).point_mm[2] == pytest.approx(3, abs=0.02)
    drag(toolbox, mouse(0, 0, turning=True), mouse(25, 0, turning=True))
    np.testing.assert_allclose(only(scene.state.clip_planes).normal, [0.5**0.5, 0, 0.5**0.5])
    toolbox.remove()
    assert not scene.state.clip_planes


def test_window_and_level(scene):
    toolbox = holding("window", scene)
    scene.apply(Set("layers.cube.transfer.window", (0, 1)))
    drag(toolbox, mouse(0, 0), mouse(100 / 3, 0))
    assert scene.state.layers["cube"].transfer.window == pytest.approx((-0.5, 1.5))
    drag(toolbox, mouse(0, 0), mouse(0, 100))
    assert toolbox.readout == "window 2, level 2.5" and toolbox.hit is None
    drag(toolbox, mouse(0, 0), mouse(0, -100))  # on a volume that has become invisible
    assert toolbox.readout == "window 2, level 0.5"


def test_the_threshold_keeps_its_colours_and_stays_above_zero(scene):
    toolbox = holding("threshold", scene)
    for up in (20, -1e6):
        before = scene.state.activity
        drag(toolbox, mouse(0, 0), mouse(0, up))
        after = scene.state.activity
        assert np.sign(after.threshold - before.threshold) == np.sign(up) and after.threshold > 0
        assert after.saturation - after.threshold == pytest.approx(6 - 3.09)


def test_time_follows_a_drag_and_a_stick_to_its_ends(scene):
    toolbox = holding("time", scene)
    scene.apply(Set("playback.playing", True))
    drag(toolbox, mouse(0, 0), mouse(50, 0))
    assert toolbox.readout == "frame 12 of 0-23" and not scene.state.playback.playing
    for _ in range(8):
        toolbox.scrub(-0.25)
    assert scene.state.layers["cube"].frame == 10
    toolbox.scrub(99)
    assert scene.state.layers["cube"].frame == 23


def test_the_probe_reads_every_volume_where_it_is_shown(scene):
    toolbox = holding("probe", scene)
    scene.apply(Set("layers.cube.frame", 2), Set("activity.placement", np.diag([-1, -1, 1, 1])))
    drag(toolbox, mouse(5.2, 0.2))
    assert toolbox.readout.split("\n")[1:] == ["cube: 3", "activity: -8"]
    cube = readings(scene, np.array(scene.state.slices.point_mm))[0]
    assert cube.voxel == (15, 10, 19) and cube.course[:, 0].tolist() == list(range(1, 25))
    assert not toolbox.workspace.unsaved


@pytest.mark.parametrize(("scale", "text"), [(1, "mm"), (1e-3, "µm"), (1e-6, "nm")])
def test_a_ruler_measures_a_ball_to_one_percent_in_its_own_unit(scale, text):
    volume = sampled(ball(9 * scale, edge=2 * scale), spacing=scale)
    toolbox = holding(
        "ruler", scene_of(a=(volume, cloud(extinction=200 / scale, window=(0.49, 0.51))))
    )
    sides = hand((30 * scale, 0, 0), QUARTER_TURN), hand((-30 * scale, 0, 0), QUARTER_TURN.T)
    drag(toolbox, *(type(each)(**vars(each) | {"span_mm": 100 * scale}) for each in sides))
    number, unit = toolbox.readout.split()
    assert float(number) == pytest.approx(18, rel=0.01) and unit == text


def test_a_rulers_end_is_corrected_and_a_click_leaves_none(scene):
    toolbox = holding("ruler", scene)
    drag(toolbox, mouse(-8, 8))
    assert not scene.state.rulers and not toolbox.workspace.can_undo
    drag(toolbox, *(mouse(x, y, z=2, flat=True) for x, y in [(0, 0), (3, 3)]))
    drag(toolbox, *(mouse(x, y, z=2, flat=True) for x, y in [(3.5, 3), (30, 40)]))
    assert only(scene.state.rulers).length_mm == pytest.approx(50)
    drag(toolbox, hand((50, 0, 50)), hand((50, 7, 50)))  # in the air
    assert toolbox.readout == "7 mm"


def test_markers_are_named_moved_and_removed(scene):
    toolbox = holding("marker", scene)
    for way in ([mouse(-8, 0)], [mouse(8, 0)], [mouse(50, 0)], [mouse(-7, 0), mouse(0, 6)]):
        drag(toolbox, *way)
    assert [each.name for each in scene.state.markers.values()] == ["Marker 1", "Marker 2"]
    np.testing.assert_allclose(
        next(iter(scene.state.markers.values())).point_mm, (0, 6, 10), atol=0.02
    )
    toolbox.remove()
    assert only(scene.state.markers).name == "Marker 2"


def test_a_region_takes_one_cluster_is_saved_on_its_grid_and_offered(scene, tmp_path):
    toolbox, offered = holding("region", scene), []
    toolbox.region.radius_mm = 30
    shift = np.eye(4)
    shift[1, 3] = 2
    scene.apply(Set("activity.placement", shift))
    drag(toolbox, mouse(-5, 2))
    finish(toolbox)
    z = scene.sources["z"].volume
    toolbox.region.save_region("roi1", tmp_path / "roi.nii.gz")
    assert finish(toolbox) == "Saved the region."
    saved = nibabel.load(tmp_path / "roi.nii.gz")
    np.testing.assert_array_equal(saved.get_fdata(), z.voxels <= -3.09)
    np.testing.assert_allclose(saved.affine, shift @ z.world_from_voxel)
    toolbox.workspace.roi_takers.append(offered.append)
    toolbox.region.offer("roi1")
    np.testing.assert_allclose(offered[0].centre_mm[:2], (-5, 2))
    toolbox.undo()
    assert "roi1" not in {*scene.sources, *scene.state.layers}


@pytest.mark.parametrize(
    ("look", "beside", "first_x"),
    [("gray", 0.3, 0), ("gray", 0.9, 0), ("colors", 0.3, 0), ("colors", 0.9, -8)],
)
def test_a_region_stops_at_its_radius_and_at_all_other_values_but_a_hot_core(look, beside, first_x):
    halves = sampled(lambda p: np.where(p[..., 0] > 0, 0.6, beside), (30, 30, 15), (1, 1, 2))
    toolbox = holding("region", scene_of(a=(halves, cloud() | {"in_slices": look})))
    toolbox.region.radius_mm = 8
    drag(toolbox, mouse(0.5, 0.5, z=0, flat=True))
    finish(toolbox)
    x, y, z = np.mgrid[first_x:9, -8:9, -8:9:2]
    voxels = np.count_nonzero(x**2 + y**2 + z**2 <= 64)
    assert toolbox.readout == f"roi1: {voxels} voxels, {2 * voxels} mm³"


def test_a_viewpoint_comes_back_after_recentring(scene):
    toolbox = holding("move", scene)
    scene.apply(Set("viewer.orbit.zoom", 3), Set("viewer.room_from_world", np.eye(4)))
    kept = scene.state.viewer
    save_viewpoint(toolbox.workspace)
    toolbox.recentre()
    assert scene.state.viewer.orbit.zoom == 1 and scene.state.viewer.room_from_world is None
    go_to_viewpoint(toolbox.workspace, *scene.state.viewpoints)
    assert scene.state.viewer == kept


def test_a_pyramid_is_probed_at_its_finest_level_and_not_saved_coarse(tmp_path, monkeypatch):
    hold_at_most(monkeypatch, 2**19)
    values = noise((130, 130, 130))
    volume = open_volume(pyramid_of(Volume(values, np.eye(4)), tmp_path / "a.ome.zarr"))
    scene, point_mm = scene_of(a=(volume, HARD)), np.array([71.0, 8, 33])
    assert readings(scene, point_mm)[0].text.endswith("(coarse)")
    assert finest_values(volume, 0, point_mm).tolist() == [values[71, 8, 33]]
    with pytest.raises(VoxglowError, match="coarse level"):
        save_volume(scene, "a", tmp_path / "a.nii")
