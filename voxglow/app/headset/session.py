"""An OpenXR session: its making, its states, and the beginning and end of each frame."""

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any

import xr
from OpenGL import GL

from voxglow.app.headset.graphics import Graphics
from voxglow.app.headset.runtime import (
    EGL_EXTENSION,
    Runtime,
    destroy,
    result_name,
)
from voxglow.errors import VoxglowError

STEREO = xr.ViewConfigurationType.PRIMARY_STEREO

_EXIT_PATIENCE_S = 3.0


class HeadsetError(VoxglowError):
    """A fault of the runtime's, which leaves the scene and the graphics card as they were."""


class HeadsetLost(HeadsetError):
    """The runtime or its headset has gone, and may come back."""


class Session:
    """`room` is the space of all poses: metres, y up, its origin where the user last recentred."""

    def __init__(self, runtime: Runtime, system: Any, graphics: Graphics, handle: Any) -> None:
        self.runtime, self.system, self.graphics, self.handle = runtime, system, graphics, handle
        properties = xr.get_system_properties(runtime.instance, system)
        self.headset_name: str = properties.system_name.decode(errors="replace")
        local = xr.ReferenceSpaceCreateInfo(xr.ReferenceSpaceType.LOCAL)
        self.room = xr.create_reference_space(handle, local)
        self.state = xr.SessionState.UNKNOWN
        self.running = False  # between xrBeginSession and xrEndSession: frames are due
        modes = list(xr.enumerate_environment_blend_modes(runtime.instance, system, STEREO))
        opaque = xr.EnvironmentBlendMode.OPAQUE
        self._blend_mode = opaque if opaque in modes else xr.EnvironmentBlendMode(modes[0])
        self.period_s = 0.0  # between frames, as the runtime last said
        self.masks_changed = True
        self._recentre_time: int | None = None

    @property
    def focused(self) -> bool:
        return self.state == xr.SessionState.FOCUSED

    @property
    def exiting(self) -> bool:
        return self.state == xr.SessionState.EXITING

    def poll(self) -> None:
        """Act on all of the runtime's events."""
        kinds = xr.StructureType
        while True:
            try:
                event = xr.poll_event(self.runtime.instance)
            except xr.EventUnavailable:
                return
            if event.type == kinds.EVENT_DATA_INSTANCE_LOSS_PENDING:
                raise xr.InstanceLostError
            if event.type == kinds.EVENT_DATA_SESSION_STATE_CHANGED:
                change = xr.EventDataSessionStateChanged.from_buffer(event)
                self._enter(xr.SessionState(change.state))
            elif event.type == kinds.EVENT_DATA_VISIBILITY_MASK_CHANGED_KHR:
                self.masks_changed = True
            elif event.type == kinds.EVENT_DATA_REFERENCE_SPACE_CHANGE_PENDING:
                change = xr.EventDataReferenceSpaceChangePending.from_buffer(event)
                if change.reference_space_type == xr.ReferenceSpaceType.LOCAL:
                    self._recentre_time = change.change_time

    def _enter(self, state: Any) -> None:
        self.state = state
        if state == xr.SessionState.READY:
            xr.begin_session(self.handle, xr.SessionBeginInfo(STEREO))
            self.running = True
        elif state == xr.SessionState.STOPPING:
            xr.end_session(self.handle)
            self.running = False
        elif state == xr.SessionState.LOSS_PENDING:
            raise xr.SessionLossPending

    def take_recentring(self, time: int) -> bool:
        """True once for each recentring, at the first time whose poses are in the new room."""
        if self._recentre_time is None or time < self._recentre_time:
            return False
        self._recentre_time = None
        return True

    def begin_frame(self) -> tuple[int, bool]:
        """Wait for the headset's pace. Returns when the frame will show, and whether to draw it."""
        frame = xr.wait_frame(self.handle)
        self.period_s = 1e-9 * frame.predicted_display_period
        with suppress(xr.FrameDiscarded):
            xr.begin_frame(self.handle)
        self.graphics.reclaim()
        return frame.predicted_display_time, bool(frame.should_render)

    def locate_eyes(self, time: int) -> Sequence[Any]:
        """The left and right XrView, or none while the headset does not know where it is."""
        state, views = xr.locate_views(self.handle, xr.ViewLocateInfo(STEREO, time, self.room))
        valid = xr.VIEW_STATE_POSITION_VALID_BIT | xr.VIEW_STATE_ORIENTATION_VALID_BIT
        return list(views) if state.view_state_flags & valid == valid else []

    def end_frame(self, time: int, views: Sequence[Any] = ()) -> None:
        """Submit an XrCompositionLayerProjectionView for each eye, or an empty frame."""
        layers = [xr.CompositionLayerProjection(space=self.room, views=views)] if views else []
        pointers = [ctypes.byref(layer) for layer in layers]
        xr.end_frame(self.handle, xr.FrameEndInfo(time, self._blend_mode, layers=pointers))
        self.graphics.reclaim()

    def leave(self) -> None:
        """Let the runtime wind the session down, so that it fades out and reports no crash."""
        if not self.running:
            return
        xr.request_exit_session(self.handle)
        deadline_s = monotonic() + _EXIT_PATIENCE_S
        while self.running and monotonic() < deadline_s:
            self.end_frame(self.begin_frame()[0])
            self.poll()


@contextmanager
def session_on(runtime: Runtime, system: Any, graphics: Graphics) -> Iterator[Session]:
    """A session in a context that outlives it."""
    handle = _create(runtime, system, graphics)
    try:
        graphics.reclaim()
        yield Session(runtime, system, graphics, handle)
    finally:
        # With the session go its spaces and swapchains, which needs the context.
        graphics.reclaim()
        GL.glFinish()
        destroy(xr.destroy_session, handle)
        graphics.reclaim()


def _create(runtime: Runtime, system: Any, graphics: Graphics) -> Any:
    if graphics.api == "EGL" and EGL_EXTENSION not in runtime.extensions:
        raise HeadsetError(
            f"{runtime.name} needs an X display, and there is none. "
            "Start Voxglow from a desktop session (on Wayland, with XWayland)."
        )
    requirements = xr.get_opengl_graphics_requirements_khr(runtime.instance, system)
    oldest = requirements.min_api_version_supported
    version = GL.glGetIntegerv(GL.GL_MAJOR_VERSION), GL.glGetIntegerv(GL.GL_MINOR_VERSION)
    gpu = GL.glGetString(GL.GL_RENDERER).decode(errors="replace")
    binding = ctypes.cast(ctypes.pointer(graphics.binding), ctypes.c_void_p)
    try:
        return xr.create_session(
            runtime.instance, xr.SessionCreateInfo(system_id=system, next=binding)
        )
    except xr.ErrorResult as error:
        if version < (oldest.major, oldest.minor):
            raise HeadsetError(
                f"{runtime.name} needs OpenGL {oldest.major}.{oldest.minor}, and {gpu} gave "
                f"{version[0]}.{version[1]}. Update the graphics driver."
            ) from None
        raise HeadsetError(
            f"{runtime.name} cannot take pictures from {gpu} ({result_name(error)}). Run Python on "
            "the graphics card that drives the headset: on Windows, choose High performance for "
            "python.exe in Settings > Display > Graphics; on Linux, use prime-run or DRI_PRIME=1."
        ) from None
