"""Tools and panels on Monado, worked by scripted controllers alone."""

import numpy as np
import pytest

from tests.app.balls import BALLS, RADIUS_MM
from tests.xr.scenes import FRAMES, STEP_MM
from tests.xr.stereo import assert_color, ball_in, colors_at
from tests.xr.user import REST_M

pytestmark = pytest.mark.xr

BLACK = 0, 0, 0


def shifted(shift):
    matrix = np.eye(4)
    matrix[:3, 3] = shift
    return matrix


def start_aligning(user, side="right"):
    """Take the top ball 12 cm up. Returns the scene's pose, and that shift in the room."""
    room_from_world, lift_m = user.puppet.room_from_world, np.array([0, 0.12, 0])
    user.choose("Align", side)
    from_m = np.array([0.25 if side == "right" else -0.25, 0.1, -0.3])
    user.aim(side, ball_in(room_from_world, "top")[0], from_m)
    assert user.hand(side, trigger=1)["ticks"] == [side]
    user.hand(side, from_m + lift_m / 2)
    user.hand(side, from_m + lift_m)
    return room_from_world, lift_m


def assert_only_top_moved(user, room_from_world, shift_m):
    layers = user.puppet.state.layers
    expected = np.linalg.inv(room_from_world) @ shifted(shift_m) @ room_from_world
    np.testing.assert_allclose(layers["top"].placement, expected, atol=1e-2)
    np.testing.assert_array_equal([layers[k].placement for k in ("left", "front")], [np.eye(4)] * 2)
    np.testing.assert_array_equal(user.puppet.room_from_world, room_from_world)
    user.sees_balls(shifted(shift_m) @ room_from_world, "top")
    user.sees_balls(room_from_world, "left", "front")


@pytest.mark.parametrize(("side", "other"), [("right", "left"), ("left", "right")])
def test_either_hand_aligns_one_volume_and_the_other_undoes_and_redoes(user, side, other):
    room_from_world, lift_m = start_aligning(user, side)
    user.hand(side, trigger=0)
    user.hand(side, active=False)
    assert_only_top_moved(user, room_from_world, lift_m)

    user.hand(other, REST_M[other])
    assert user.tap(other, stick=(-1, 0))["ticks"] == [other]
    assert_only_top_moved(user, room_from_world, (0, 0, 0))
    user.tap(other, stick=(1, 0))
    assert_only_top_moved(user, room_from_world, lift_m)


def test_tracking_lost_in_a_drag_leaves_it_where_it_was_as_one_step_of_undo(user):
    room_from_world, lift_m = start_aligning(user)
    user.hand("right", active=False)
    for from_m in [0.3, -0.1, -0.3], [0.3, -0.3, -0.3]:  # back in sight, with the trigger down
        user.aim("right", ball_in(room_from_world, "left")[0], np.array(from_m))
    user.hand("right", active=False, trigger=0)
    assert_only_top_moved(user, room_from_world, lift_m)

    user.choose("Undo")
    user.choose("Close")
    user.hand("right", active=False)
    assert_only_top_moved(user, room_from_world, (0, 0, 0))


def test_a_clip_plane_is_held_left_picked_up_and_removed(user, puppet):
    room_from_world = puppet.room_from_world
    centre_m, radius_m = ball_in(room_from_world, "top")
    above_m, color = np.add(centre_m, [0, 0.3, 0]), BALLS["top"].color
    upper_m, lower_m = (np.add(centre_m, [0, sign * radius_m / 2, 0]) for sign in (1, -1))
    user.choose("Clip")
    user.aim("right", centre_m, above_m)
    user.hand("right", trigger=1)
    user.hand("right", above_m - [0, radius_m, 0])
    user.hand("right", trigger=0)
    user.hand("right", above_m)

    (plane,) = puppet.state.clip_planes.values()
    np.testing.assert_allclose(plane.normal, (0, 0, 1), atol=1e-4)
    np.testing.assert_allclose(plane.point_mm, BALLS["top"].centre_mm, atol=0.3)
    user.hand("right", active=False)
    eyes = user.sees(lambda eyes: assert_color(eyes, upper_m, BLACK))
    assert_color(eyes, lower_m, color)

    user.hand("right", above_m)
    user.hand("right", trigger=1)
    user.hand("right", np.add(above_m, [0, 0.4, 0]))
    user.hand("right", trigger=0)
    assert not puppet.state.clip_planes
    user.hand("right", active=False)
    user.sees_balls(room_from_world)


def test_a_ruler_measures_a_known_length_at_any_scale(user, puppet):
    """From the face of one ball to that of the next, after two hands have enlarged them."""
    for side, sign in ("left", -1), ("right", 1):
        user.hand(side, np.array([0.2 * sign, 0, -0.6]))
        user.hand(side, squeeze=1)
    for side, sign in ("left", -1), ("right", 1):
        user.hand(side, np.array([0.26 * sign, 0, -0.6]))
    user.hand("left", active=False, squeeze=0)
    user.hand("right", REST_M["right"], squeeze=0)
    (front_m, radius_m), (top_m, _) = (ball_in(puppet.room_from_world, k) for k in ("front", "top"))
    assert radius_m / RADIUS_MM > 1.25 * 0.22 / 80

    user.choose("Ruler")
    nearer_m = np.array([0, 0, 0.3])
    user.aim("right", front_m, front_m + nearer_m)
    user.hand("right", trigger=1)
    user.hand("right", top_m + nearer_m)
    user.hand("right", trigger=0)
    user.hand("right", active=False)

    (ruler,) = puppet.state.rulers.values()
    assert ruler.length_mm == pytest.approx(50 * np.sqrt(2), rel=0.01)
    face_mm = np.subtract(BALLS["front"].centre_mm, [RADIUS_MM, 0, 0])
    np.testing.assert_allclose(ruler.start_mm, face_mm, atol=0.5)

    def drawn(eyes):
        for share in 0.4, 0.45:  # between the balls, and short of the label
            on_line_m = front_m + share * (top_m - front_m) + [0, 0, radius_m]
            assert all(seen.max() > 100 for seen in colors_at(eyes, on_line_m, reach_px=2))
        assert_color(eyes, (front_m + top_m) / 2 + [0.03, -0.03, radius_m], BLACK)

    user.sees(drawn)


def test_the_stick_scrubs_time(user, puppet):
    user.open("series")
    room_from_world = puppet.room_from_world

    def assert_frame(frame):
        assert puppet.state.layers["top"].frame == frame
        user.sees_balls(room_from_world @ shifted([0, 0, frame * STEP_MM]), "top")

    user.hand("right", REST_M["right"])
    assert user.tap("right", stick=(1, 0))["ticks"] == ["right"]
    assert_frame(1)
    user.hand("right", stick=(1, 0))
    user.until(lambda: puppet.state.layers["top"].frame == FRAMES - 1)
    user.hand("right", stick=(0, 0))
    user.tap("right", stick=(-1, 0))
    assert_frame(FRAMES - 2)


def open_panel(user, page):
    user.hand("right", REST_M["right"])
    user.tap("right", a=True)
    user.click(f"Panels/{page}")


def drag(user, start_m, end_m):
    user.aim("right", start_m)
    user.hand("right", trigger=1)
    user.aim("right", end_m)
    user.hand("right", trigger=0)


def test_a_transfer_function_point_is_moved_on_the_panel(user, puppet):
    user.open("one_ball")
    centre_m, _ = ball_in(puppet.room_from_world, "left")
    open_panel(user, "Colour")
    user.sees(lambda eyes: assert_color(eyes, centre_m, BALLS["left"].color))
    before = puppet.state.layers["left"].transfer.opacity
    name = f"Opacity point {len(before)}"
    drag(user, user.widget_m(name), user.widget_m(name) - [0, 0.2, 0])

    after = puppet.state.layers["left"].transfer.opacity
    assert before[-1][1] == 1 and after[-1][1] == 0 and after[:-1] == before[:-1]
    user.sees(lambda eyes: assert_color(eyes, centre_m, BLACK))


def test_a_fusion_weight_is_changed_on_a_panel_that_has_been_carried(user, puppet):
    user.open("fused")
    centre_m, _ = ball_in(puppet.room_from_world, "left")
    room_from_world = puppet.room_from_world
    open_panel(user, "Fusion")
    user.sees(lambda eyes: assert_color(eyes, centre_m, BALLS["left"].color))

    corner_m, shift_m = user.widget_m("Pages", 0, 0), np.array([0.03, 0.05, -0.05])
    user.hand("right", squeeze=1)
    user.hand("right", REST_M["right"] + shift_m)
    user.hand("right", squeeze=0)
    np.testing.assert_allclose(user.widget_m("Pages", 0, 0), corner_m + shift_m, atol=1e-5)
    np.testing.assert_array_equal(puppet.room_from_world, room_from_world)

    drag(user, user.widget_m("Weight", 0.3), user.widget_m("Weight", 1.2))
    assert np.min(puppet.state.layers["left"].fusion.weights) == 1
    user.sees(lambda eyes: assert_color(eyes, centre_m, BALLS["front"].color))
