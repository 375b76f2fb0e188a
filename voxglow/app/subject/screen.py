"""A second window, whose context shares the operator's textures."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import glfw
from OpenGL import GL

from voxglow.errors import VoxglowError
from voxglow.render.context import open_window
from voxglow.render.device import Device, Texture, bind_textures
from voxglow.render.target import Target

TITLE = "The subject's display"
_WINDOW_SIZE = 800, 600
_INSET = 80
_UNPLUGGED = "The subject's monitor is gone. Connect it, or choose a screen on the Subject panel."


class SharedWindow:
    """Make it while the operator's context is current. It may outlive that context."""

    def __init__(self, visible: bool) -> None:
        glfw.window_hint(glfw.VISIBLE, visible)
        # The operator's window keeps the keyboard, and using it does not take this one down.
        for hint in (glfw.FOCUSED, glfw.FOCUS_ON_SHOW, glfw.AUTO_ICONIFY, glfw.MAXIMIZED):
            glfw.window_hint(hint, False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", glfw.GLFWError)
            self.handle = glfw.create_window(*_WINDOW_SIZE, TITLE, None, glfw.get_current_context())
        if not self.handle:
            raise VoxglowError("The subject's window cannot be opened. Update the graphics driver.")
        with self.current():
            glfw.swap_interval(0)  # two windows that each wait for their monitor halve the rate
            self._device = Device()

    @contextmanager
    def current(self) -> Iterator[None]:
        before = glfw.get_current_context()
        drawn = GL.glFenceSync(GL.GL_SYNC_GPU_COMMANDS_COMPLETE, 0) if before else None
        if before:
            GL.glFlush()
        glfw.make_context_current(self.handle)
        try:
            if drawn is not None:
                GL.glWaitSync(drawn, 0, GL.GL_TIMEOUT_IGNORED)
                GL.glDeleteSync(drawn)
            yield
        finally:
            glfw.make_context_current(before or None)

    def copy(self, picture: Texture, target: Target, part: int = 0, parts: int = 1) -> None:
        """Fill a target of this context with one of a picture's parts, which stand side by side."""
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, target.framebuffer)
        GL.glViewport(0, 0, *target.size)
        self._device.program("screen.vert", "present.frag")
        GL.glUniform3f(0, 1 / (parts * target.size[0]), 1 / target.size[1], part / parts)
        GL.glUniform1i(1, target.encode_srgb)
        bind_textures([picture])
        self._device.draw_quads()

    def close(self) -> None:
        glfw.destroy_window(self.handle)


class MonitorScreen:
    """Full screen on a monitor counted from 1, or with None in a window. Esc leaves full screen.

    A monitor that is unplugged is a `fault` until it is back.
    """

    def __init__(self, monitor: int | None, on_key: Callable[[int, int], None]) -> None:
        self._operators = glfw.get_current_context()
        self._window, self._on_key = SharedWindow(visible=True), on_key
        self._damaged, self.fault = True, ""
        self._left = 0  # monitors, while its own is gone
        glfw.set_key_callback(self._window.handle, self._key)
        glfw.set_window_refresh_callback(self._window.handle, self._damage)
        try:
            self.move_to(monitor)
        except VoxglowError:
            self.close()
            raise

    def move_to(self, monitor: int | None) -> None:
        window, handle = self._window.handle, None if monitor is None else find_monitor(monitor)
        if self.fault:
            glfw.show_window(window)
        # Some window managers fill whichever monitor a window is on, so it goes there first.
        fallback = self.fault and glfw.get_primary_monitor()
        if nearest := handle or glfw.get_window_monitor(window) or fallback:
            corner = (at + _INSET for at in glfw.get_monitor_pos(nearest))
            glfw.set_window_monitor(window, None, *corner, *_WINDOW_SIZE, glfw.DONT_CARE)
        if handle is not None:
            mode = glfw.get_video_mode(handle)
            glfw.set_window_monitor(window, handle, 0, 0, *mode.size, mode.refresh_rate)
            # Or the operator's Esc would end the full screen. But focus also raises a window.
            if not _is_on(self._operators, handle):
                glfw.focus_window(self._operators)
        cursor = glfw.CURSOR_NORMAL if monitor is None else glfw.CURSOR_HIDDEN
        glfw.set_input_mode(window, glfw.CURSOR, cursor)
        self.monitor, self.fault = monitor, ""
        self._name = handle and glfw.get_monitor_name(handle)

    @property
    def size(self) -> tuple[int, int]:
        width, height = glfw.get_framebuffer_size(self._window.handle)
        return max(width, 2), max(height, 2)

    def show(self, picture: Texture, changed: bool) -> None:
        if self.monitor is not None and not glfw.get_window_monitor(self._window.handle):
            return self._await_monitor()
        if changed or self._damaged:
            self._damaged = False
            with self._window.current():
                self._window.copy(picture, Target(0, self.size))
                glfw.swap_buffers(self._window.handle)
        return None

    def close(self) -> None:
        self._window.close()

    def _await_monitor(self) -> None:
        """glfw has put the window on the first monitor, where it would cover the operator's."""
        if not self.fault:
            self.fault, self._left = _UNPLUGGED, len(glfw.get_monitors())
            glfw.hide_window(self._window.handle)
        names = [glfw.get_monitor_name(monitor) for monitor in glfw.get_monitors()]
        self._left = min(self._left, len(names))
        if len(names) > self._left and self._name in names:  # like monitors may share a name
            self.move_to(len(names) - names[::-1].index(self._name))
            self._damaged = True

    def _damage(self, _window: Any) -> None:
        self._damaged = True

    def _key(self, _window: Any, key: int, scancode: int, action: int, _modifiers: int) -> None:
        if action == glfw.PRESS and key == glfw.KEY_ESCAPE:
            self.move_to(None)
        elif action == glfw.PRESS:
            self._on_key(key, scancode)


def _is_on(window: Any, monitor: Any) -> bool:
    """Whether any part of it is."""
    spans = glfw.get_window_pos(window), glfw.get_window_size(window)
    screen = glfw.get_monitor_pos(monitor), glfw.get_video_mode(monitor).size
    return all(
        at < start + length and start < at + size
        for at, size, start, length in zip(*spans, *screen, strict=True)
    )


def monitor_names() -> list[str]:
    return [
        "{} ({}x{})".format(
            (glfw.get_monitor_name(monitor) or b"").decode(errors="replace"),
            *glfw.get_video_mode(monitor).size,
        )
        for monitor in glfw.get_monitors()
    ]


def require_monitor(number: int) -> None:
    probe = open_window((64, 64), TITLE, visible=False)
    try:
        find_monitor(number)
    finally:
        glfw.destroy_window(probe)


def find_monitor(number: int) -> Any:
    monitors = glfw.get_monitors()
    if not 1 <= number <= len(monitors):
        listed = ", ".join(f"{n} for {name}" for n, name in enumerate(monitor_names(), start=1))
        raise VoxglowError(f"There is no monitor {number}. Give --subject {listed}, or window.")
    return monitors[number - 1]
