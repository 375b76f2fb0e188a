"""What the eyes get from a real session on Monado, and how hands move the scene."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.app.balls import BALLS
from tests.app.screen import find_disc
from tests.render.counting import unsteady
from tests.xr.remote import VIEW
from tests.xr.rig import EYE_SIZE
from tests.xr.stereo import (
    EYE_SPACING_M,
    FOCAL_PX,
    HEAD_M,
    assert_color,
    ball_in,
    colors_at,
    in_eye,
    pixel_of,
)

pytestmark = pytest.mark.xr

HAND_M = np.array([0.1, -0.3, -0.4])


def close_hand(user, side, at_m=HAND_M):
    user.hand(side, at_m)
    assert user.hand(side, squeeze=1)["ticks"] == [side]
    return user.puppet.room_from_world


def about(point_m, linear, shift_m=(0, 0, 0)):
    motion = np.eye(4)
    motion[:3, :3], motion[:3, 3] = linear, point_m + shift_m - linear @ point_m
    return motion


def assert_black(eyes):
    assert not np.any(eyes)


def test_both_eyes_see_an_upright_scene_with_true_colours_and_disparity(user, puppet):
    room_from_world = puppet.room_from_world
    eyes = user.sees_balls(room_from_world)

    disparity_px = {}
    for name, ball in BALLS.items():
        left, right = (find_disc(eye, ball.color)[0] for eye in eyes)
        depth_m = -ball_in(room_from_world, name)[0][2]
        disparity_px[name] = left[0] - right[0]
        assert 0.4 < depth_m < 0.8
        assert disparity_px[name] == pytest.approx(FOCAL_PX[0] * EYE_SPACING_M / depth_m, abs=1)
        assert left[1] == pytest.approx(right[1], abs=0.5)
    # Seen from the subject's left: that side is nearest, the front is to the left, the top is up.
    front, top = (find_disc(eyes[0], BALLS[name].color)[0] for name in ("front", "top"))
    assert disparity_px["left"] > disparity_px["top"] + 5
    assert (top - front)[0] > 50 and (front - top)[1] > 50
    assert not eyes[0][:100].any()


def test_the_lowest_quality_shows_the_same_scene_on_fewer_pixels(user, puppet):
    full = puppet.step()["size"]
    assert puppet.facts["hidden_triangles"] > 0
    for quality, share in ("Lowest", 0.5), ("Automatic", 1):
        user.choose("Panel")
        user.click("Panels/Speed")
        user.click(f"Quality/{quality}")
        user.choose("Panel")
        user.hand("right", active=False)
        user.sees(lambda eyes: find_disc(eyes[1], BALLS["top"].color))
        assert puppet.step()["size"] == pytest.approx(np.multiply(full, share), abs=1)
        user.sees_balls(puppet.room_from_world, "left")


def test_the_runtime_is_given_each_surfaces_depth(user, puppet):
    user.sees_balls(puppet.room_from_world)
    for name in "left", "top":
        centre_m, radius_m = ball_in(puppet.room_from_world, name)
        across, down = pixel_of(centre_m, side=1) / EYE_SIZE
        facts = puppet.step(depth_at=[across, 1 - down])
        near_m, far_m = facts["depth_range_m"]
        depth_m = near_m * far_m / (far_m - facts["depth"] * (far_m - near_m))
        offset_m = in_eye(centre_m, side=1)
        surface_m = offset_m * (1 - radius_m / np.linalg.norm(offset_m))
        assert depth_m == pytest.approx(-surface_m[2], abs=0.005)
    assert puppet.step(depth_at=[0.5, 0.95])["depth"] == 1


@pytest.mark.parametrize(("side", "sign"), [("left", -1), ("right", 1)])
def test_a_grip_moves_and_turns_the_scene_until_it_opens(user, puppet, side, sign):
    before = close_hand(user, side)
    turn, shift_m = Rotation.from_euler("z", 20 * sign, degrees=True), [0.06 * sign, 0.05, -0.03]
    user.hand(side, HAND_M + shift_m, turn)
    moved = about(HAND_M, turn.as_matrix(), shift_m) @ before

    np.testing.assert_allclose(puppet.room_from_world, moved, atol=1e-5)
    user.sees_balls(moved)

    user.hand(side, HAND_M, squeeze=0)
    np.testing.assert_allclose(puppet.room_from_world, moved, atol=1e-5)


def test_two_grips_scale_and_turn_the_scene_and_a_click_recentres_it(user, puppet):
    middle_m, half_m = np.array([0, -0.2, -0.6]), np.array([0.2, 0, 0])
    close_hand(user, "left", middle_m - half_m)
    before = close_hand(user, "right", middle_m + half_m)
    linear = 1.4 * Rotation.from_euler("y", 15, degrees=True).as_matrix()
    user.hand("left", middle_m - linear @ half_m)
    user.hand("right", middle_m + linear @ half_m)
    scaled = about(middle_m, linear) @ before

    np.testing.assert_allclose(puppet.room_from_world, scaled, atol=1e-5)
    user.sees_balls(scaled)

    user.hand("right", squeeze=0)
    user.hand("left", squeeze=0, stick_click=True)
    np.testing.assert_allclose(puppet.room_from_world, before, atol=1e-5)
    user.sees_balls(before)


def test_lost_tracking_ends_a_grab(user, puppet):
    before = close_hand(user, "right")
    user.hand("right", np.add(HAND_M, [0.05, 0, 0]))
    held = puppet.room_from_world
    assert held[0, 3] - before[0, 3] == pytest.approx(0.05, abs=1e-5)

    for change in {"active": False}, {"at_m": 2 * HAND_M}, {"at_m": HAND_M}:
        user.hand("right", **change)
        np.testing.assert_array_equal(puppet.room_from_world, held)
    user.sees_balls(held)


def test_a_controller_is_seen_before_a_ball_and_hidden_within_and_behind_it(user, puppet):
    centre_m, _ = ball_in(puppet.room_from_world, "left")
    color, upright = BALLS["left"].color, Rotation.from_euler("x", 90, degrees=True)

    def covered_at(point_m):
        def check(eyes):
            for ((red, _, blue),) in colors_at(eyes, point_m):
                assert blue > red > 20  # the controller's slate blue

        return check

    user.hand("right", 0.8 * centre_m, upright)
    user.sees(covered_at(0.8 * centre_m))
    for at_m in 1.05 * centre_m, 1.25 * centre_m:
        user.hand("right", np.add(at_m, [0, -0.3, 0]))
        user.sees(covered_at(np.add(at_m, [0, -0.3, 0])))  # so what follows is a new picture
        user.hand("right", at_m)
        gone = np.add(at_m, [0, -0.3, 0])
        eyes = user.sees(lambda eyes, gone=gone: assert_color(eyes, gone, (0, 0, 0)))
        assert_color(eyes, at_m, color)


def test_a_notice_is_seen_with_no_panel_open(user, puppet):
    def red_lettering(eyes):
        for eye in eyes:
            red, green, _ = eye[100:200].astype(int).transpose(2, 0, 1)
            assert (red > green + 20).sum() > 100

    with pytest.raises(AssertionError):
        red_lettering(user.sees_balls(puppet.room_from_world))
    puppet.step(notify="No volume has come for 6 s. Check the scanner's export.")
    user.sees(red_lettering)


def test_another_program_taking_focus_ends_a_grab_but_not_the_feed(user, puppet, start_puppet):
    before = close_hand(user, "left")
    other = start_puppet(DISPLAY=None)
    other.step()
    user.until(lambda: other.step()["draws"] > 0)
    user.sees(lambda eyes: assert_color(eyes, ball_in(before, "top")[0], (0, 0, 0)))
    assert not user.hand("left", 2 * HAND_M)["inputs"]

    assert other.stop()[0] == 0
    user.sees_balls(before)
    user.until(lambda: "left" in puppet.facts["inputs"])
    user.hand("left", HAND_M)
    np.testing.assert_array_equal(puppet.room_from_world, before)


def test_canted_eyes_with_asymmetric_views_see_the_scene_in_the_same_place(user, puppet):
    views = np.zeros(2, VIEW)
    views["fov"] = (-0.9, 0.6, 0.7, -0.5), (-0.6, 0.9, 0.7, -0.5)
    views["orientation"] = Rotation.from_rotvec([[0, 0.15, 0], [0, -0.15, 0]]).as_quat()
    views["position"][:, 0] = -EYE_SPACING_M / 2, EYE_SPACING_M / 2
    user.remote.set("head", views=views, views_valid=True)
    # The compositor maps each submitted view onto its fixed panel, which turns with the eye.
    for _ in range(3):
        puppet.step()
    user.sees_balls(puppet.room_from_world, cant=0.15)


def test_the_scene_stays_when_the_head_turns_and_comes_back_on_recentring(rig, user, puppet):
    before = puppet.room_from_world
    turn = Rotation.from_euler("y", 8, degrees=True)
    room_from_head = about(np.zeros(3), turn.as_matrix(), [-0.05, 0.03, 0.1])
    user.remote.set("head", position=HEAD_M + room_from_head[:3, 3], orientation=turn.as_quat())
    user.sees_balls(np.linalg.inv(room_from_head) @ before)

    puppet.step(set={"viewer.room_from_world": np.diag([1e-3, 1e-3, 1e-3, 1]).tolist()})
    user.sees(assert_black)
    try:
        assert rig.run("monado-ctl", "-c").returncode == 0
        user.sees_balls(before)
    finally:
        user.remote.reset()
        assert rig.run("monado-ctl", "-c").returncode == 0  # the room of the other tests


def test_a_steady_frame_with_hands_and_a_panel_makes_few_calls_and_nothing_new(user):
    user.hand("left", HAND_M * (-1, 0.5, 1))
    user.choose("Panel")
    user.click("Panels/Layers")  # another test may have left a page open that never rests
    for calls in user.steady_calls(3):
        assert 50 < calls.total() <= 150 and not unsteady(calls)
