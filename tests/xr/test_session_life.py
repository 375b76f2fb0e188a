"""How sessions on Monado start, end and come back."""

import json
import signal

import numpy as np
import pytest

from tests.app.balls import BALLS
from tests.app.screen import find_disc
from tests.xr.stereo import ball_in
from tests.xr.user import REST_M, User

pytestmark = pytest.mark.xr

IN_A_SESSION = """
import xr
from voxglow.app.headset.controllers import Controllers
from voxglow.app.headset.connecting import open_session
with open_session() as session:
"""


def test_the_simple_controller_reaches_everything_through_a_float_swapchain(rig, start_puppet):
    puppet = start_puppet("--simple", "--float-only", DISPLAY=None)
    user = User(rig, puppet)
    before = puppet.room_from_world
    user.sees_balls(before)
    assert puppet.facts["depth_range_m"] is None

    for side, at_m in REST_M.items():
        user.hand(side, at_m)
    user.hand("left", squeeze=1, a=True, stick=(1, 0))  # none of which it has
    assert user.hand("left", 2 * REST_M["left"])["inputs"]["left"].keys() >= {"use", "menu"}
    assert not (puppet.facts["inputs"]["left"].keys() & {"grab", "stick", "click", "panel"})
    np.testing.assert_array_equal(puppet.room_from_world, before)

    user.hand("left", REST_M["left"], trigger=1)
    user.hand("right", trigger=1)
    user.hand("right", np.add(REST_M["right"], [0.1, 0, 0]))
    user.hand("right", trigger=0)
    user.hand("left", trigger=0, active=False)
    growth = ball_in(puppet.room_from_world, "top")[1] / ball_in(before, "top")[1]
    assert growth == pytest.approx(1.25, abs=1e-4)

    user.choose("Marker")  # test_wearer.py goes through all tools
    assert puppet.facts["tool"] == ["marker", "right"]
    user.aim("right", ball_in(puppet.room_from_world, "top")[0], np.array([0.2, 0.2, -0.2]))
    user.tap("right", trigger=1)
    assert len(puppet.state.markers) == 1
    for entry in "Undo", "Panel":
        user.choose(entry)
    assert not puppet.state.markers and "Panels/Layers" in puppet.facts["widgets_m"]
    user.choose("Recentre")
    np.testing.assert_allclose(puppet.room_from_world, before, atol=1e-6)

    rig.signal(puppet.process, signal.SIGINT)
    status, errors = puppet.ended()
    assert (status, len(errors.splitlines())) == (130, 1)
    log = (rig.scratch / "validation.log").read_text()
    assert log.count("CoreValidation-Initialize") == log.count("CoreValidation-Destroy") > 0


def test_scene_and_window_outlive_a_headset_taken_off_or_a_runtime_gone(rig, start_puppet):
    puppet = start_puppet(VOXGLOW_WIDGETS="/tmp", **rig.start_desktop())
    user = User(rig, puppet, "one_ball")
    color = BALLS["left"].color
    left, top, right, bottom = user.place_in_window("View/3-D")

    def in_window(larger_than=0.0, smaller_than=np.inf):
        def shown():
            radius_px = find_disc(rig.desktop()[top:bottom, left:right], color, tolerance=3)[1]
            assert larger_than < radius_px < smaller_than
            return radius_px

        return user.until(shown)

    user.hand("right", REST_M["right"])
    user.hand("right", squeeze=1)
    user.hand("right", np.add(REST_M["right"], [0, 0, -1.0]))
    far = puppet.room_from_world
    user.sees_balls(far, "left")
    mirrored_px = in_window(smaller_than=45)

    puppet.step(worn=False)
    in_window(larger_than=2 * mirrored_px)  # its own view
    assert not puppet.facts["inputs"]
    puppet.step(worn=True)
    user.hand("right", REST_M["right"])  # its grip is still closed
    np.testing.assert_array_equal(puppet.room_from_world, far)
    in_window(smaller_than=45)

    rig.signal(rig.monado, signal.SIGKILL)
    user.until(lambda: puppet.facts["panels"] == ["Headset"])
    assert puppet.facts["notices"][-1].startswith("The link to the headset was lost")
    in_window(larger_than=2 * mirrored_px)
    status, errors = start_puppet().ended()
    assert status == 1
    assert errors.startswith("No OpenXR runtime answered") and len(errors.splitlines()) == 1

    rig.start_monado()
    user.sees_balls(far, "left")
    assert puppet.facts["notices"][-1] == "The headset is back."
    assert puppet.facts["panels"] == ["Speed"]

    puppet.step(quit=True)
    user.until(lambda: puppet.facts["panels"] == ["Headset"])
    user.sees(lambda eyes: np.testing.assert_raises(AssertionError, find_disc, eyes[0], color))
    for widget in "Panels/Headset", "Connect":
        user.click_in_window(widget)
    user.sees_balls(far, "left")

    status, errors = puppet.stop(fail="The analysis has failed.")  # which no headset would mend
    assert status == 1 and errors.endswith("\nThe analysis has failed.\n")
    assert "Traceback" not in errors


def test_the_runtime_accepts_all_five_profiles_and_would_refuse_a_wrong_path(rig):
    script = """
    suggest = xr.suggest_interaction_profile_bindings
    def reported(instance, suggestion):
        suggest(instance, suggestion)
        print(xr.path_to_string(instance, suggestion.interaction_profile))
    xr.suggest_interaction_profile_bindings = reported
    xr.attach_session_action_sets = lambda *_: None  # which would end all suggestions
    wrong = {"left": {"grab": "input/thumbstick/click"}}
    Controllers(session)._suggest("htc/vive_controller", wrong)
    """
    done = rig.run("python3", "-c", IN_A_SESSION + script)
    assert done.returncode == 0, done.stderr
    assert [path.removeprefix("/interaction_profiles/") for path in done.stdout.split()] == [
        "oculus/touch_controller",
        "valve/index_controller",
        "htc/vive_controller",
        "microsoft/motion_controller",
        "khr/simple_controller",
    ]
    assert "refused the bindings for htc/vive_controller" in done.stderr


def test_a_validation_message_fails_a_test(open_rig):
    script = "    xr.wait_frame(session.handle, xr.FrameWaitInfo(type=xr.StructureType.VIEW))"
    with pytest.raises(AssertionError, match="VUID-XrFrameWaitInfo"), open_rig() as rig:
        rig.run("python3", "-c", IN_A_SESSION + script)


def test_doctor_finds_the_headset(rig):
    report = json.loads(rig.run("python3", "-m", "voxglow.app.doctor", "headset").stdout)["part"]
    assert report["ok"]
    assert report["runtime"].startswith("Monado") and report["binding"] == "GLX"
