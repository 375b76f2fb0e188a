"""The subject's picture in an OpenXR headset, fixed before the eyes.

The compositor holds it there, so it needs no tracking, which a scanner's bore does not allow, and a
slow frame of ours does not make it judder.
"""

import ctypes
import time
from contextlib import ExitStack, suppress
from functools import partial

import glfw
import xr

from voxglow.app.headset.connecting import open_headset
from voxglow.app.headset.graphics import desktop_graphics
from voxglow.app.headset.session import Session, session_on
from voxglow.app.headset.swapchain import Swapchain, choose_format
from voxglow.app.subject.screen import SharedWindow
from voxglow.errors import VoxglowError
from voxglow.render.device import Texture

_DISTANCE_M, _HEIGHT_M = 2.0, 1.5  # 41 degrees high
_EYE_SIZE = 1170, 900
_RETRY_S = 3.0


class Goggles:
    """Takes a stereo pair. While the headset is away, `fault` says so and it is looked for."""

    size = 2 * _EYE_SIZE[0], _EYE_SIZE[1]

    def __init__(self) -> None:
        self._window = SharedWindow(visible=False)
        self._held = ExitStack()
        self._session: Session | None = None
        self._retry_s = 0.0
        self._filled = False
        self.fault = ""

    def show(self, picture: Texture, changed: bool) -> None:
        if self._session is None and time.monotonic() < self._retry_s:
            return
        with self._window.current():
            try:
                self._frame(self._session or self._connect(), picture, changed)
            except (VoxglowError, xr.XrException):
                self._disconnect()
                self._retry_s = time.monotonic() + _RETRY_S
                self.fault = "The subject's headset is lost. Check its cable and its runtime."

    def close(self) -> None:
        with self._window.current():
            with suppress(xr.XrException):
                if self._session is not None:
                    self._session.leave()
            self._disconnect()
        self._window.close()

    def _connect(self) -> Session:
        make_current = partial(glfw.make_context_current, self._window.handle)
        graphics = desktop_graphics(make_current)
        runtime, system = self._held.enter_context(open_headset())
        session = self._held.enter_context(session_on(runtime, system, graphics))
        view = xr.ReferenceSpaceCreateInfo(xr.ReferenceSpaceType.VIEW)
        self._head = xr.create_reference_space(session.handle, view)
        image_format = choose_format(list(xr.enumerate_swapchain_formats(session.handle)))
        self._eyes = [Swapchain(session, _EYE_SIZE, image_format) for _ in range(2)]
        self._session, self._filled = session, False
        return session

    def _disconnect(self) -> None:
        self._session = None
        with suppress(VoxglowError, xr.XrException):
            self._held.close()

    def _frame(self, session: Session, picture: Texture, changed: bool) -> None:
        session.poll()
        if session.exiting:
            raise VoxglowError("The runtime has ended the session.")
        self._filled &= not changed
        if not session.running:
            self.fault = "The subject's headset shows nothing. Check that it is awake and worn."
            return
        self.fault = ""
        display_time, _ = session.begin_frame()
        for side, eye in enumerate([] if self._filled else self._eyes):
            with eye.next_image() as target:
                self._window.copy(picture, target, side, parts=2)
        self._filled = True
        quads = [
            xr.CompositionLayerQuad(
                space=self._head,
                eye_visibility=visibility,
                sub_image=eye.sub_image,
                pose=xr.Posef(xr.Quaternionf(0, 0, 0, 1), xr.Vector3f(0, 0, -_DISTANCE_M)),
                size=xr.Extent2Df(_HEIGHT_M * _EYE_SIZE[0] / _EYE_SIZE[1], _HEIGHT_M),
            )
            for eye, visibility in zip(
                self._eyes, (xr.EyeVisibility.LEFT, xr.EyeVisibility.RIGHT), strict=True
            )
        ]
        layers = [ctypes.byref(quad) for quad in quads]
        opaque = xr.EnvironmentBlendMode.OPAQUE
        xr.end_frame(session.handle, xr.FrameEndInfo(display_time, opaque, layers=layers))
