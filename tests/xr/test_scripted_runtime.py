"""What Monado cannot be made to do, with OpenXR's calls answered by the test."""

import ctypes
import struct
import sys
from unittest.mock import Mock, call

import pytest

pytest.importorskip("xr")

import xr
from OpenGL import GL, WGL
from xr.platform import windows

from voxglow.app.headset import graphics, require_headset, runtime
from voxglow.app.headset.connecting import open_session
from voxglow.app.headset.swapchain import choose_format
from voxglow.errors import VoxglowError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses an EGL context")


@pytest.fixture
def calls(monkeypatch):
    """A runtime with a headset and no events, which records what it is asked."""
    names = runtime.OPENGL_EXTENSION, runtime.EGL_EXTENSION
    answers = {
        "enumerate_instance_extension_properties": [xr.ExtensionProperties(n) for n in names],
        "get_instance_properties": xr.InstanceProperties(xr.Version(1, 2, 3), "Scripted"),
        "get_system": 1,
        "get_system_properties": xr.SystemProperties(),
        "get_opengl_graphics_requirements_khr": xr.GraphicsRequirementsOpenGLKHR(xr.Version(4, 0)),
        "enumerate_environment_blend_modes": [xr.EnvironmentBlendMode.OPAQUE],
    }
    silent = (
        *("create_instance", "create_session", "create_reference_space", "poll_event"),
        *("begin_session", "end_session", "destroy_session", "destroy_instance"),
    )
    calls = Mock()
    for name, answer in (dict.fromkeys(silent) | answers).items():
        getattr(calls, name).return_value = answer
        monkeypatch.setattr(xr, name, getattr(calls, name))
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setattr(runtime, "_never_destroyed", [])
    return calls


def deliver(calls, session, *events):
    buffers = [bytes(event).ljust(ctypes.sizeof(xr.EventDataBuffer), b"\0") for event in events]
    calls.poll_event.side_effect = [
        *map(xr.EventDataBuffer.from_buffer_copy, buffers),
        xr.EventUnavailable,
    ]
    session.poll()


def states(*names):
    return [xr.EventDataSessionStateChanged(state=xr.SessionState[name]) for name in names]


def test_a_headset_can_be_taken_off_and_put_on_again(calls):
    with open_session() as session:
        for times in 1, 2:
            deliver(calls, session, *states("IDLE", "READY", "SYNCHRONIZED", "VISIBLE", "FOCUSED"))
            assert session.running and session.focused
            deliver(calls, session, *states("VISIBLE", "SYNCHRONIZED", "STOPPING", "IDLE"))
            assert not (session.running or session.focused or session.exiting)
            assert calls.begin_session.call_count == calls.end_session.call_count == times
        deliver(calls, session, *states("EXITING"))
        assert session.exiting


@pytest.mark.parametrize("event", [*states("LOSS_PENDING"), xr.EventDataInstanceLossPending()])
def test_a_loss_is_a_plain_error_even_if_cleaning_up_fails(calls, event):
    calls.destroy_session.side_effect = xr.InstanceLostError
    with pytest.raises(VoxglowError, match="was lost"), open_session() as session:
        deliver(calls, session, event)
    assert calls.mock_calls[-2:] == [call.destroy_session(None), call.destroy_instance(None)]


def test_recentring_counts_once_from_its_time_and_only_for_our_room(calls):
    local, stage = (
        xr.EventDataReferenceSpaceChangePending(reference_space_type=space, change_time=time)
        for space, time in [(xr.ReferenceSpaceType.LOCAL, 20), (xr.ReferenceSpaceType.STAGE, 5)]
    )
    with open_session() as session:
        deliver(calls, session, local, stage)
        assert [session.take_recentring(time) for time in (10, 20, 30)] == [False, True, False]


@pytest.mark.parametrize(
    ("function", "answer", "message"),
    [
        ("enumerate_instance_extension_properties", [], "does not take OpenGL"),
        (
            "enumerate_instance_extension_properties",
            [xr.ExtensionProperties(runtime.OPENGL_EXTENSION)],
            "needs an X display",
        ),
        ("get_system", xr.FormFactorUnavailableError(), "Scripted 1.2.3 finds no headset"),
        ("create_session", xr.GraphicsDeviceInvalidError(), "graphics card that drives"),
        ("create_reference_space", xr.LimitReachedError(), "XR_ERROR_LIMIT_REACHED"),
    ],
)
def test_what_is_missing_is_named(calls, function, answer, message):
    getattr(calls, function).side_effect = [answer]
    with pytest.raises(VoxglowError, match=message):
        require_headset()
    assert calls.create_instance.call_count == calls.destroy_instance.call_count


def test_steamvr_on_linux_keeps_one_instance(calls):
    calls.get_instance_properties.return_value = xr.InstanceProperties(
        runtime_name="SteamVR/OpenXR"
    )
    require_headset()
    require_headset()
    assert (calls.create_instance.call_count, calls.destroy_instance.call_count) == (1, 0)


def test_a_kept_instance_is_given_up_once_steamvr_has_restarted(calls):
    alive = xr.InstanceProperties(runtime_name="SteamVR/OpenXR")
    calls.get_instance_properties.side_effect = [alive, xr.InstanceLostError, alive]
    require_headset()
    require_headset()
    assert (calls.create_instance.call_count, calls.destroy_instance.call_count) == (2, 1)


def test_srgb_is_preferred_and_an_unknown_format_refused():
    assert choose_format([GL.GL_RGBA8, GL.GL_RGBA16F, GL.GL_SRGB8_ALPHA8]) == GL.GL_SRGB8_ALPHA8
    assert choose_format([GL.GL_RGBA8, GL.GL_RGBA16F]) == GL.GL_RGBA16F
    with pytest.raises(VoxglowError, match="no colour format"):
        choose_format([GL.GL_DEPTH_COMPONENT16])


def test_the_windows_binding_has_the_specifications_layout_and_whole_handles(monkeypatch):
    handles = {"wglGetCurrentDC": 0xFFFF_FFFF_A401_0C3E, "wglGetCurrentContext": 0x2_0001}
    for name, handle in handles.items():
        # Through a C call of PyOpenGL's own return type, as opengl32.dll would answer.
        function = ctypes.CFUNCTYPE(getattr(WGL, name).restype)(lambda handle=handle: handle)
        monkeypatch.setattr(WGL, name, function)
    monkeypatch.setattr(graphics, "xr", windows)
    # XR_TYPE_GRAPHICS_BINDING_OPENGL_WIN32_KHR, next, hDC, hGLRC
    assert struct.unpack("iPPP", graphics.wgl_binding()) == (1000023000, 0, *handles.values())
