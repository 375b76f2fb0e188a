"""One real session on Monado, with a scripted head and hands."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.app.balls import BALLS
from tests.app.screen import find_disc, wait_for
from tests.xr.remote import VIEW, Remote
from tests.xr.stereo import (
    EYE_SPACING_M,
    FOCAL_PX,
    HEAD_M,
    ball_in,
    start_puppet,
    wait_for_balls,
)

pytestmark = pytest.mark.xr

HAND_M = np.array([0.1, -0.1, -0.4])  # in the room


@pytest.fixture(scope="module")
def rig(open_rig):
    with open_rig() as rig:
        yield rig


@pytest.fixture(scope="module")
def puppet(rig):
    puppet = start_puppet(rig)
    yield puppet
    status, errors = puppet.stop()
    assert status == 0
    assert len(errors.splitlines()) == 1, "only the line that names the controls"


@pytest.fixture
def remote(rig, puppet):
    """Head and open hands are back where they began, and the scene is placed afresh."""
    remote = Remote(rig)
    remote.reset()
    puppet.ask()
    puppet.ask(set={"viewer.room_from_world": None})
    return remote


def close_hand(remote, puppet, hand):
    remote.set(hand, position=HEAD_M + HAND_M, squeeze=1)
    return puppet.room_from_world()


def test_both_eyes_see_an_upright_scene_with_true_colours_and_disparity(rig, puppet, remote):
    room_from_world = puppet.room_from_world()
    eyes = wait_for_balls(rig, room_from_world)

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


@pytest.mark.parametrize(("hand", "sign"), [("left", -1), ("right", 1)])
def test_a_grip_moves_and_turns_the_scene_until_it_opens(rig, puppet, remote, hand, sign):
    before = close_hand(remote, puppet, hand)
    turn, shift_m = Rotation.from_euler("z", 30 * sign, degrees=True), [0.06 * sign, 0.05, -0.03]
    remote.set(hand, position=HEAD_M + HAND_M + shift_m, orientation=turn.as_quat())
    motion = np.eye(4)
    motion[:3, :3], motion[:3, 3] = turn.as_matrix(), HAND_M + shift_m - turn.apply(HAND_M)

    np.testing.assert_allclose(puppet.room_from_world(), motion @ before, atol=1e-5)
    wait_for_balls(rig, motion @ before)

    remote.set(hand, position=HEAD_M, squeeze=0)
    np.testing.assert_allclose(puppet.room_from_world(), motion @ before, atol=1e-5)


def test_lost_tracking_ends_a_grab(rig, puppet, remote):
    before = close_hand(remote, puppet, "right")
    remote.set("right", position=HEAD_M + HAND_M + [0.05, 0, 0])
    held = puppet.room_from_world()
    assert held[0, 3] - before[0, 3] == pytest.approx(0.05, abs=1e-5)

    for change in {"active": False}, {"active": True, "position": HEAD_M}, {"position": HAND_M}:
        remote.set("right", **change)
        np.testing.assert_array_equal(puppet.room_from_world(), held)
    wait_for_balls(rig, held)


def test_another_program_taking_focus_ends_a_grab_but_not_the_feed(rig, puppet, remote):
    before = close_hand(remote, puppet, "left")
    other = start_puppet(rig, "--empty")
    wait_for(lambda: other.ask()["draws"] > 0)
    wait_for(lambda: not rig.eyes()[0].any())
    remote.set("left", position=HEAD_M)
    np.testing.assert_array_equal(puppet.room_from_world(), before)

    assert other.stop()[0] == 0
    wait_for_balls(rig, before)
    remote.set("left", position=HAND_M)
    np.testing.assert_array_equal(puppet.room_from_world(), before)


def test_canted_eyes_with_asymmetric_views_see_the_scene_in_the_same_place(rig, puppet, remote):
    room_from_world = puppet.room_from_world()
    views = np.zeros(2, VIEW)
    views["fov"] = (-0.9, 0.6, 0.7, -0.5), (-0.6, 0.9, 0.7, -0.5)
    views["orientation"] = Rotation.from_rotvec([[0, 0.15, 0], [0, -0.15, 0]]).as_quat()
    views["position"][:, 0] = -EYE_SPACING_M / 2, EYE_SPACING_M / 2
    remote.set("head", views=views, views_valid=True)
    # The compositor maps each submitted view onto its fixed panel, which turns with the eye.
    draws = puppet.ask()["draws"]
    wait_for(lambda: puppet.ask()["draws"] > draws + 6)
    wait_for_balls(rig, room_from_world, cant=0.15)


def test_the_scene_stays_when_the_head_turns_and_comes_back_on_recentring(rig, puppet, remote):
    before = puppet.room_from_world()
    turn = Rotation.from_euler("y", 8, degrees=True)
    room_from_head = np.eye(4)
    room_from_head[:3, :3], room_from_head[:3, 3] = turn.as_matrix(), [-0.05, 0.03, 0.1]
    remote.set("head", position=HEAD_M + room_from_head[:3, 3], orientation=turn.as_quat())
    wait_for_balls(rig, np.linalg.inv(room_from_head) @ before)

    puppet.ask(set={"viewer.room_from_world": np.diag([1e-3, 1e-3, 1e-3, 1]).tolist()})
    wait_for(lambda: not rig.eyes()[0].any())
    assert rig.run("monado-ctl", "-c").returncode == 0
    wait_for_balls(rig, before)

    remote.reset()
    assert rig.run("monado-ctl", "-c").returncode == 0  # the room of the other tests
