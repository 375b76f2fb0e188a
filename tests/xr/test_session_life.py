"""How sessions on Monado start and end."""

import json
import signal

import numpy as np
import pytest

from tests.app.screen import wait_for
from tests.xr.stereo import start_puppet, wait_for_balls

pytestmark = pytest.mark.xr

IN_A_SESSION = """
import xr
from voxglow.app.headset.controllers import Controllers
from voxglow.app.headset.session import open_session
with open_session() as session:
"""


def test_a_live_scene_through_egl_and_a_float_swapchain_until_ctrl_c(rig):
    puppet = start_puppet(rig, "--empty", "--float-swapchain", env={"DISPLAY": None})
    wait_for(lambda: puppet.ask()["draws"] > 0)
    assert puppet.state().viewer.room_from_world is None

    puppet.ask(fill=True)
    wait_for_balls(rig, puppet.room_from_world())

    rig.signal(puppet.process, signal.SIGINT)
    status, errors = puppet.ended()
    assert (status, len(errors.splitlines())) == (130, 1)
    log = (rig.scratch / "validation.log").read_text()
    assert log.count("CoreValidation-Initialize") == log.count("CoreValidation-Destroy") == 2


def test_an_idle_start_a_pose_from_another_room_and_a_runtime_that_dies(rig):
    puppet = start_puppet(rig, "--idle")
    behind = np.diag([1e-3, 1e-3, 1e-3, 1])
    behind[2, 3] = 2
    puppet.ask(set={"viewer.room_from_world": behind.tolist()})
    assert [puppet.ask()["draws"] for _ in range(5)] == [0] * 5

    puppet.ask(wake=True)
    wait_for(lambda: not np.array_equal(puppet.room_from_world(), behind))
    wait_for_balls(rig, puppet.room_from_world())

    rig.signal(rig.monado, signal.SIGKILL)
    status, errors = puppet.ended()
    assert status == 1
    assert errors.splitlines()[-1].startswith("The link to the headset was lost")
    assert "Traceback" not in errors

    status, errors = start_puppet(rig).ended()
    assert status == 1
    assert errors.startswith("No OpenXR runtime answered") and len(errors.splitlines()) == 1


def test_the_runtime_accepts_all_five_profiles_and_would_refuse_a_wrong_path(rig):
    script = """
    suggest = xr.suggest_interaction_profile_bindings
    def reported(instance, suggestion):
        suggest(instance, suggestion)
        print(xr.path_to_string(instance, suggestion.interaction_profile))
    xr.suggest_interaction_profile_bindings = reported
    xr.attach_session_action_sets = lambda *_: None  # which would end all suggestions
    Controllers(session)._suggest("htc/vive_controller", {"grab": "input/thumbstick/click"})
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
