"""The scene in a desktop window."""

import sys
from contextlib import closing
from typing import Any

import glfw
from OpenGL import GL

from voxglow.app.feed import Feed
from voxglow.app.window_controls import HELP, Controls
from voxglow.errors import VoxglowError, warn
from voxglow.render.context import open_window
from voxglow.render.pipeline import Pipeline, Target
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.camera import orbit_eye
from voxglow.scene.scene import Scene

_SIZE = 960, 720
_IDLE_PAUSE_S = 0.03  # the longest that a new map waits to be noticed
_BUSY_PAUSE_S = 0.001
_ARROWS = {glfw.KEY_UP: "up", glfw.KEY_DOWN: "down", glfw.KEY_LEFT: "left", glfw.KEY_RIGHT: "right"}


def run_window(scene: Scene, feed: Feed) -> None:
    """Show the scene until the user closes the window or the feed ends."""
    window = open_window(_SIZE, "Voxglow")
    try:
        glfw.swap_interval(1)
        with closing(Pipeline()) as pipeline:
            print(HELP, file=sys.stderr)
            _run_frames(window, pipeline, scene, feed)
    finally:
        glfw.destroy_window(window)


def _run_frames(window: Any, pipeline: Pipeline, scene: Scene, feed: Feed) -> None:
    controls = Controls(scene)
    events = _Events(window, controls)
    last_view, last_title = None, None
    while not glfw.window_should_close(window) and feed.advance():
        current = pipeline.update(scene)
        size = glfw.get_framebuffer_size(window)  # in pixels, also on a scaled display
        view = scene.state.viewer.orbit, size, pipeline.revision
        minimised = min(size) == 0 or glfw.get_window_attrib(window, glfw.ICONIFIED)
        if not minimised and (view != last_view or events.damaged):
            last_view, events.damaged = view, False
            eye = orbit_eye(scene.state.viewer.orbit, scene_bounds(scene) or NOWHERE, size)
            pipeline.draw(eye, eye.world_from_eye, Target(0, size))
            glfw.swap_buffers(window)
        else:
            GL.glFlush()  # no swap sends this frame's share of the lighting on its way
        title = " | ".join(filter(None, ["Voxglow", feed.status, *controls.readout]))
        if title != last_title:
            last_title = title
            glfw.set_window_title(window, title)
        glfw.wait_events_timeout(_IDLE_PAUSE_S if current else _BUSY_PAUSE_S)


class _Events:
    """Turns glfw's callbacks into calls of the controls."""

    def __init__(self, window: Any, controls: Controls) -> None:
        self.damaged = True
        self._controls = controls
        self._pointer = glfw.get_cursor_pos(window)
        glfw.set_window_refresh_callback(window, self._on_damage)
        glfw.set_cursor_pos_callback(window, self._on_motion)
        glfw.set_scroll_callback(window, self._on_wheel)
        glfw.set_key_callback(window, self._on_key)

    def _on_damage(self, _window: Any) -> None:
        self.damaged = True

    def _on_motion(self, window: Any, x: float, y: float) -> None:
        # The pointer is in the window's units, which on a scaled display are not pixels.
        side = max(min(glfw.get_window_size(window)), 1)
        drag = (x - self._pointer[0]) / side, (y - self._pointer[1]) / side
        self._pointer = x, y
        panning = glfw.MOUSE_BUTTON_RIGHT, glfw.MOUSE_BUTTON_MIDDLE
        if glfw.get_mouse_button(window, glfw.MOUSE_BUTTON_LEFT):
            self._controls.turn(*drag)
        elif any(glfw.get_mouse_button(window, button) for button in panning):
            self._controls.pan(*drag)

    def _on_wheel(self, window: Any, _sideways: float, notches: float) -> None:
        if glfw.get_key(window, glfw.KEY_LEFT_SHIFT) or glfw.get_key(window, glfw.KEY_RIGHT_SHIFT):
            self._controls.slide_clip_plane(notches)
        else:
            self._controls.zoom(notches)

    def _on_key(self, window: Any, key: int, scancode: int, action: int, modifiers: int) -> None:
        pressed = action == glfw.PRESS or (action == glfw.REPEAT and key in _ARROWS)
        if not pressed or modifiers & (glfw.MOD_CONTROL | glfw.MOD_ALT | glfw.MOD_SUPER):
            return
        name = _key_name(key, scancode)
        if key == glfw.KEY_ESCAPE or name == "q":
            glfw.set_window_should_close(window, True)
            return
        try:
            self._controls.press(name)
        except VoxglowError as error:  # a refused edit must not end a run
            warn(str(error))


def _key_name(key: int, scancode: int) -> str:
    """glfw's keys are places on a US keyboard. A Latin letter goes by what is printed on it."""
    if key in _ARROWS or key == glfw.KEY_UNKNOWN:
        return _ARROWS.get(key, "")
    printed = glfw.get_key_name(key, scancode) or ""
    if printed.isascii() and printed.isalnum():
        return printed.lower()
    return chr(key).lower() if key < 128 else ""
