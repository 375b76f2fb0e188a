"""Buttons, grabs and the scene's place, with poses made by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.app.balls import ball_edits, balls_scene
from voxglow.app.headset import bindings
from voxglow.app.headset.grab import Grab
from voxglow.app.headset.hands import Buttons, Reading
from voxglow.app.headset.placement import DISTANCE_M, RADIUS_M, Placement
from voxglow.app.headset.poses import head_matrix, pose_matrix
from voxglow.app.headset.stick import Scrubber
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


def reading(room_from_hand=None, stick=(0, 0), stick_name="Stick", **levels):
    room_from_hand = pose() if room_from_hand is None else room_from_hand
    levels = {"grab": 0, "click": 0} | levels
    return Reading(room_from_hand, room_from_hand, levels, stick, {"stick": stick_name})


def shifts_m(*frames):
    """The motion along x in each frame of {hand: (x, squeeze)}, after one of open hands."""
    buttons, grab, shifts = Buttons(), Grab(), []
    for frame in ({"left": (0, 0), "right": (0, 0)}, *frames):
        readings = {side: reading(pose((x, 0, 0)), grab=grip) for side, (x, grip) in frame.items()}
        hands = buttons.update(readings).items()
        motion = grab.motion({side: h.room_from_grip for side, h in hands if "grab" in h.held})
        shifts.append(0 if motion is None else motion[0, 3])
    return pytest.approx(shifts[1:], abs=1e-9)


def random_pose(random):
    return pose(random.uniform(-1, 1, 3), random.uniform(-180, 180, 3))


def test_a_thing_stays_fixed_to_one_hand_through_a_long_grab():
    grab, random = Grab(), np.random.default_rng(0)
    room_from_hand = room_from_thing = random_pose(random)
    assert grab.motion({"left": room_from_hand}) is None
    for _ in range(300):
        room_from_hand = random_pose(random)
        room_from_thing = grab.motion({"left": room_from_hand}) @ room_from_thing
    np.testing.assert_allclose(room_from_thing, room_from_hand, atol=1e-9)


def test_the_point_in_each_of_two_hands_stays_in_it_and_nothing_is_sheared(scene):
    grab, random = Grab(), np.random.default_rng(0)
    hands = {side: random_pose(random) for side in ("left", "right")}
    held = {side: np.linalg.inv(room_from_world(scene)) @ at[:, 3] for side, at in hands.items()}
    grab.motion(hands)
    for _ in range(100):
        hands = {side: random_pose(random) for side in hands}
        scene.apply(Set("viewer.room_from_world", grab.motion(hands) @ room_from_world(scene)))
    for side, at in hands.items():
        np.testing.assert_allclose(room_from_world(scene) @ held[side], at[:, 3], atol=1e-9)


def between(*spans_m, roll_deg=0, growth=(0, np.inf)):
    """The motion as two hands on the x axis go from one span to another, and roll about it."""
    grab = Grab()
    for span_m, roll in zip(spans_m, (0, roll_deg), strict=True):
        left, right = (pose((sign * span_m / 2, 0, 0), (0, roll, 0)) for sign in (-1, 1))
        motion = grab.motion({"left": left, "right": right}, growth)
    return motion


def test_both_wrists_roll_a_thing_about_the_line_between_them():
    np.testing.assert_allclose(
        between(0.4, 0.4, roll_deg=30), pose((0, 0, 0), (0, 30, 0)), atol=1e-9
    )


@pytest.mark.parametrize(
    ("spans_m", "growth", "scale"),
    [
        ((0.2, 0.6), (0.5, 2), 2),
        ((0.6, 0.2), (0.5, 2), 0.5),
        ((0.2, 0.3), (0.1, 0.5), 1),  # too large already: it grows no more, and does not leap
        ((0.4, 0.3), (0.1, 0.5), 0.75),
        ((0.0, 0.3), (0, np.inf), 1),
        ((0.3, 0.01), (0, np.inf), 1),
    ],
)
def test_scaling_stops_at_its_limits_and_when_the_hands_touch(spans_m, growth, scale):
    expected = np.diag([scale, scale, scale, 1])
    np.testing.assert_allclose(between(*spans_m, growth=growth), expected, atol=1e-9)


def test_a_half_closed_grip_neither_takes_nor_drops():
    frames = [{"left": (x, grip)} for x, grip in enumerate([0.5, 0.5, 0.7, 0.5, 0.5, 0.3, 0.5])]
    assert shifts_m(*frames) == [0, 0, 0, 1, 1, 0, 0]


def test_adding_a_hand_and_taking_one_away_does_not_jump():
    assert shifts_m(
        {"left": (0, 1), "right": (5, 0)},
        {"left": (0.1, 1), "right": (6, 1)},
        {"left": (0.3, 1), "right": (6.2, 1)},
        {"left": (9, 0), "right": (6.5, 1)},
    ) == [0, 0.1, 0.2, 0.3]


def test_a_lost_hand_must_open_before_it_grabs_again():
    squeezes = [{"left": (x, grip)} for x, grip in [(3, 1), (4, 1), (5, 0), (6, 1), (6.5, 1)]]
    assert shifts_m({"left": (0, 1)}, {}, *squeezes) == [0, 0, 0, 0, 0, 0, 0.5]


def presses(stick_name, *frames):
    buttons = Buttons()
    readings = (reading(stick=at, stick_name=stick_name, click=click) for at, click in frames)
    return [" ".join(buttons.update({"left": each})["left"].pressed) for each in readings]


def test_a_stick_is_pressed_once_a_push_and_not_by_a_push_upwards():
    pushes = (0, 0), (-0.7, 0), (-1, 0), (-0.5, 0), (-0.7, 0), (0, 0), (0.65, 0.75), (0.9, 0.3)
    found = presses("Stick", *((at, 0) for at in pushes))
    assert found == ["", "left", "", "", "", "", "", "right"]


def test_a_pad_acts_only_when_clicked_and_as_where_the_click_began():
    rim, middle = (-0.5, 0.1), (0.1, 0.1)
    frames = (rim, 0), (rim, 0), (rim, 1), (rim, 0), (middle, 1), (rim, 1), (rim, 0)
    assert presses("Pad", *frames) == ["", "", "left", "", "click", "", ""]


@pytest.mark.parametrize("frame_s", [1 / 20, 1 / 120])
def test_a_flick_is_one_frame_and_a_held_stick_keeps_its_pace_at_any_frame_rate(frame_s):
    def travelled(push, held_s):
        scrubber = Scrubber()
        return sum(scrubber.frames(push, frame_s, 400) for _ in range(round(held_s / frame_s)))

    assert (travelled(1, 0.3), travelled(-0.1, 0.3), travelled(0, 3)) == (1, -1, 0)
    assert travelled(1, 2.35) == pytest.approx(200, abs=6)
    assert travelled(-0.5, 2.35) == pytest.approx(-50, abs=3)


@pytest.mark.parametrize("profile", bindings.profiles())
def test_each_controller_has_a_trigger_and_a_menu_on_both_hands_and_no_input_twice(profile):
    for side in bindings.SIDES:
        paths = bindings.input_paths(profile, side)
        assert {"use", "menu", "grip_pose", "aim_pose", "tick"} <= paths.keys()
        assert paths.keys() <= bindings.actions().keys()
        assert len(set(paths.values())) == len(paths)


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


def test_the_runtimes_poses_become_the_matrices_that_scipy_gives():
    turns = Rotation.random(2, rng=np.random.default_rng(0))
    eyes = [SimpleNamespace(orientation=each.as_quat(), position=(1, 2, 3)) for each in turns]
    head = head_matrix([SimpleNamespace(pose=eye) for eye in eyes])
    for matrix, turn in (pose_matrix(eyes[0]), turns[0]), (head, turns.mean()):
        np.testing.assert_allclose(matrix, pose((1, 2, 3), turn.as_euler("YXZ", True)), atol=1e-9)


def test_hands_that_swap_places_turn_a_thing_half_way_round_and_do_not_mirror_it():
    motion = between(0.4, -0.4)
    assert motion[:3, 0] == pytest.approx((-1, 0, 0)) and np.linalg.det(motion) == pytest.approx(1)
