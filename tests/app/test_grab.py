"""Grabbing and placing the scene, with poses made by hand."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.app.balls import ball_edits, balls_scene
from voxglow.app.headset.grab import Grab, Hand
from voxglow.app.headset.placement import DISTANCE_M, RADIUS_M, Placement
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.edits import Set
from voxglow.scene.scene import Scene


def pose(position_m=(0, 0, 0), yaw_pitch_roll_deg=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("YXZ", yaw_pitch_roll_deg, degrees=True).as_matrix()
    matrix[:3, 3] = position_m
    return matrix


def room_from_world(scene):
    return np.array(scene.state.viewer.room_from_world)


def centre_m(scene):
    return (room_from_world(scene) @ [*scene_bounds(scene).centre_mm, 1])[:3]


@pytest.fixture
def scene():
    scene = balls_scene()
    Placement().update(scene, pose())
    return scene


def shifts_m(scene, *frames):
    """The scene's shift along x in each frame of {hand: (x, squeeze)}, after one of open hands."""
    grab, places = Grab(), []
    for frame in ({"left": (0, 0), "right": (0, 0)}, *frames):
        grab.update(scene, {name: Hand(pose((x, 0, 0)), grip) for name, (x, grip) in frame.items()})
        places.append(centre_m(scene)[0])
    return pytest.approx(np.diff(places).tolist(), abs=1e-9)


def test_the_scene_stays_fixed_to_the_hand_through_a_long_grab(scene):
    grab, random = Grab(), np.random.default_rng(0)
    room_from_hand = pose((0.2, -0.2, -0.4), (10, 20, 30))
    hand_from_world = np.linalg.inv(room_from_hand) @ room_from_world(scene)
    for squeeze in 0, 1:
        grab.update(scene, {"left": Hand(room_from_hand, squeeze)})
    for _ in range(300):
        room_from_hand = pose(random.uniform(-1, 1, 3), random.uniform(-180, 180, 3))
        grab.update(scene, {"left": Hand(room_from_hand, 1)})
    np.testing.assert_allclose(room_from_world(scene), room_from_hand @ hand_from_world, atol=1e-9)


def test_a_half_closed_grip_neither_takes_nor_drops(scene):
    frames = [{"left": (x, grip)} for x, grip in enumerate([0.5, 0.5, 0.7, 0.5, 0.5, 0.3, 0.5])]
    assert shifts_m(scene, *frames) == [0, 0, 0, 1, 1, 0, 0]


def test_handing_over_and_back_does_not_jump(scene):
    assert shifts_m(
        scene,
        {"left": (0, 1), "right": (5, 0)},
        {"left": (0.1, 1), "right": (6, 1)},
        {"left": (0.5, 1), "right": (6.2, 1)},
        {"left": (0.8, 1), "right": (9, 0)},
    ) == [0, 0.1, 0.2, 0.3]


def test_a_lost_hand_must_open_before_it_grabs_again(scene):
    squeezes = [{"left": (x, grip)} for x, grip in [(3, 1), (4, 1), (5, 0), (6, 1), (6.5, 1)]]
    assert shifts_m(scene, {"left": (0, 1)}, {}, *squeezes) == [0, 0, 0, 0, 0, 0, 0.5]


def test_grabbing_before_there_is_a_scene_does_nothing():
    scene, grab = Scene(), Grab()
    for x in range(3):
        grab.update(scene, {"left": Hand(pose((x, 0, 0)), min(x, 1))})
    assert scene.state.viewer.room_from_world is None


@pytest.mark.parametrize("pitch_roll_deg", [(0, 0), (-15, 30), (-90, 0), (90, 0), (0, 90)])
def test_the_scene_is_put_upright_in_front_of_any_head(pitch_roll_deg):
    scene, head_m = balls_scene(), (1, 0.3, 2)
    Placement().update(scene, pose(head_m, (90, *pitch_roll_deg)))  # facing -x

    pitch = np.radians(np.clip(pitch_roll_deg[0], -20, 20))
    ahead_m = DISTANCE_M * np.array([-np.cos(pitch), np.sin(pitch), 0])
    np.testing.assert_allclose(centre_m(scene), head_m + ahead_m, atol=1e-9)
    # The subject's right points away from the user, their front to the user's left (+z).
    axes = room_from_world(scene)[:3, :3].T * scene_bounds(scene).radius_mm / RADIUS_M
    np.testing.assert_allclose(axes, [[-1, 0, 0], [0, 0, 1], [0, 1, 0]], atol=1e-9)


@pytest.mark.parametrize(
    ("head_m", "kept"),
    [((0.1, 0, 0.5), True), ((0, 0, -2), False), ((0, 0, 30), False), ((0, 0, -0.55), False)],
    ids=["ahead", "behind", "a speck", "around the head"],
)
def test_a_saved_pose_is_kept_only_if_the_user_can_see_it(scene, head_m, kept):
    Placement().update(scene, pose(head_m))
    expected_m = np.add((0, 0, 0) if kept else head_m, (0, 0, -DISTANCE_M))
    np.testing.assert_allclose(centre_m(scene), expected_m, atol=1e-9)


def test_a_growing_scene_stays_in_its_place_until_the_user_moves_it():
    scene, placement = Scene(), Placement()
    placement.update(scene, pose())
    for name, head in ("left", pose()), ("front", pose((3, 0, 0), (180, 0, 0))):
        scene.apply(*ball_edits(name))
        placement.update(scene, head)
        np.testing.assert_allclose(centre_m(scene), (0, 0, -DISTANCE_M), atol=1e-9)

    moved = pose((9, 0, 0)) @ room_from_world(scene)
    scene.apply(Set("viewer.room_from_world", moved), *ball_edits("top"))
    placement.update(scene, pose())
    np.testing.assert_array_equal(room_from_world(scene), moved)

    placement.recentre()
    placement.update(scene, pose())
    np.testing.assert_allclose(centre_m(scene), (0, 0, -DISTANCE_M), atol=1e-9)


def test_a_scene_that_nobody_has_moved_comes_after_a_user_who_has_lost_it():
    scene, placement = balls_scene(), Placement()
    on_desk, inside, worn = pose(), pose((0, 0, -0.7)), pose((0, 0.6, 0), (180, 0, 0))
    for time_s, head in (100, on_desk), (101, inside), (110, inside), (111, worn), (112, worn):
        placement.update(scene, head, time_s)
        np.testing.assert_allclose(centre_m(scene), (0, 0, -DISTANCE_M), atol=1e-9)
    placement.update(scene, worn, 114)
    np.testing.assert_allclose(centre_m(scene), (0, 0.6, DISTANCE_M), atol=1e-9)

    scene.apply(Set("viewer.room_from_world", pose((0.1, 0, 0)) @ room_from_world(scene)))
    placement.update(scene, on_desk, 999)
    np.testing.assert_allclose(centre_m(scene), (0.1, 0.6, DISTANCE_M), atol=1e-9)
