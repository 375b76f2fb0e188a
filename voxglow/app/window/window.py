"""The window's frame: input, then the views, then the panels over them."""

import time
from contextlib import ExitStack, closing
from pathlib import Path

import glfw
import numpy as np
from OpenGL import GL

from voxglow.app.image_files import write_png
from voxglow.app.panels import theme
from voxglow.app.panels.host import Host
from voxglow.app.panels.screen import Rect
from voxglow.app.upkeep import Upkeep
from voxglow.app.window.canvas import blit
from voxglow.app.window.desk import Desk
from voxglow.app.window.events import Events
from voxglow.app.window.interface import Interface
from voxglow.app.window.views import Mirror, Views
from voxglow.app.workspace import Workspace
from voxglow.render.context import open_window
from voxglow.render.device import RGBA8, Framebuffer
from voxglow.render.pipeline import Pipeline

_SIZE, _LEAST_SIZE = (1440, 860), (760, 480)  # in points
_IDLE_PAUSE_S = 0.15  # input ends any pause at once
_LIVE_PAUSE_S = 0.03  # the longest that a new map waits to be noticed
_ACCOMPANIED_PAUSE_S = 1 / 60
_BUSY_PAUSE_S = 0.001
_CATCH_UP_S = 0.1
# How often the controls get a pass with no input:
_IDLE_TICK_S = 2.0  # notices pass, and folders fill
_LIVE_TICK_S = 0.3  # a run's panels show clocks
_WAITING_TICK_S = 0.1  # a histogram or a list of files is being made


def run_window(workspace: Workspace) -> None:
    """Show the workspace until the user closes the window or a feed ends."""
    with closing(Window(workspace, vsync=True)) as window:
        upkeep = Upkeep(workspace, window.pipeline)
        while not window.closed and workspace.advance():
            finished = upkeep.update()
            window.frame(finished=finished)
            for companion in list(workspace.companions):
                companion(window.pipeline)
                window.make_current()
            GL.glFlush()  # with no swap, nothing else sends the lighting's work on its way
            window.wait(_pause_s(workspace) if finished and window.settled else _BUSY_PAUSE_S)


def _pause_s(workspace: Workspace) -> float:
    if workspace.companions:
        return _ACCOMPANIED_PAUSE_S
    return _LIVE_PAUSE_S if workspace.status or workspace.panels else _IDLE_PAUSE_S


class Window:
    """Opens an OpenGL context. Its owner advances the workspace and updates `pipeline`."""

    def __init__(self, workspace: Workspace, vsync: bool = False) -> None:
        self._workspace = workspace
        with ExitStack() as parts:
            self._glfw = open_window(_SIZE, "Voxglow", least_size=_LEAST_SIZE)
            parts.callback(glfw.destroy_window, self._glfw)
            glfw.swap_interval(int(vsync))
            self.pipeline = parts.enter_context(closing(Pipeline()))
            self._host = parts.enter_context(closing(Host()))
            self._views = parts.enter_context(closing(Views(self.pipeline)))
            self._desk = Desk(workspace)
            parts.callback(self._desk.recovery.close)
            self._parts = parts.pop_all()
        self._events = Events(self._glfw, self._host, workspace.key_listeners)
        self._interface = Interface(self._desk, self._host)
        self._shown: object = None
        self._laid_out_s, self._title = 0.0, ""
        self._passes_owed = 0  # ImGui takes a pass or two to come to rest

    @property
    def closed(self) -> bool:
        return self._desk.closed

    @property
    def settled(self) -> bool:
        """No work is left for the next frame."""
        return self._minimised or (self._views.sharp and not self._passes_owed)

    def make_current(self) -> None:
        glfw.make_context_current(self._glfw)

    def wait(self, seconds: float) -> None:
        """Take in input, waiting at most this long for some."""
        try:
            glfw.wait_events_timeout(seconds)
        except UnicodeDecodeError:
            text = "A dropped file's name is not UTF-8. Rename it, or open it from the Files panel."
            self._workspace.notify(text, "error")

    def frame(self, mirror: Mirror | None = None, finished: bool = True) -> None:
        """Never waits. A `mirror` takes the place of the 3-D view.

        `finished` is what the pipeline's update returned. A screenshot waits for it.
        """
        desk, interface = self._desk, self._interface
        self.wait(0)
        desk.mirror_offered = mirror is not None
        desk.advance(finished)
        self._answer_desktop()
        if self._minimised:
            return
        size = self._events.size_px
        if laid_out := self._is_due(size):
            self._lay_out(size)
        mirror = mirror if desk.mirroring else None
        hurried = interface.dragging or desk.scene.state.playback.playing
        drawn = self._views.draw(interface.places, desk.tiles, desk.shapes(), mirror, hurried)
        file = desk.screenshot_file if finished and self._views.sharp and not desk.dialog else None
        if drawn or file or self._events.damaged:
            if not laid_out:  # ImGui's last pass can be drawn only once
                self._lay_out(size)
            if file:
                self._screenshot(file, size)
            else:
                self._compose(0, size)
            self._events.damaged = False
            glfw.swap_buffers(self._glfw)

    def close(self) -> None:
        self.make_current()
        self._parts.close()

    @property
    def _minimised(self) -> bool:
        return self._events.iconified or min(self._events.size_px) == 0

    @property
    def _scale(self) -> float:
        return float(glfw.get_window_content_scale(self._glfw)[0])

    def _answer_desktop(self) -> None:
        if glfw.window_should_close(self._glfw):
            glfw.set_window_should_close(self._glfw, False)
            self._desk.ask_to_close()
            if self._desk.dialog and self._minimised:
                glfw.restore_window(self._glfw)
        if (title := self._desk.title) != self._title:
            self._title = title
            glfw.set_window_title(self._glfw, title)

    def _is_due(self, size: tuple[int, int]) -> bool:
        """Whether the controls need a pass. An idle window spares itself nearly all of them."""
        shown = size, self._scale, self._desk.outlook()
        if self._events.waiting or shown != self._shown:
            self._shown, self._passes_owed = shown, 2
        tick_s = _LIVE_TICK_S if self._workspace.panels else _IDLE_TICK_S
        tick_s = _WAITING_TICK_S if self._host.waiting else tick_s
        return self._passes_owed > 0 or time.monotonic() - self._laid_out_s > tick_s

    def _lay_out(self, size: tuple[int, int]) -> None:
        """Several passes, if input has piled up behind a slow frame."""
        start_s, more = time.monotonic(), True
        while more and self._laid_out_s < start_s + _CATCH_UP_S:
            self._interface.lay_out(self._events.take(), size, self._scale)
            self._events.damaged |= self._host.changed
            self._laid_out_s = time.monotonic()
            more = bool(self._events.waiting) or self._host.pending
        self._passes_owed = max(self._passes_owed - 1, 2 * more)

    def _compose(self, framebuffer: int, size: tuple[int, int]) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, framebuffer)
        GL.glClearBufferfv(GL.GL_COLOR, 0, (*theme.CONTROL, 1))
        self._views.compose(framebuffer, size[1])
        self._host.render(framebuffer)

    def _screenshot(self, file: Path, size: tuple[int, int]) -> None:
        """Through a buffer of its own, since a covered window's pixels are undefined."""
        self._desk.screenshot_file, workspace = None, self._workspace
        with closing(Framebuffer(self.pipeline.device.texture(size, RGBA8))) as buffer:
            self._compose(buffer.name, size)
            blit(buffer.name, size, 0, Rect(0, 0, *size), size[1])
            whole = buffer.textures[0].read().swapaxes(0, 1)[::-1]
        left, top, right, bottom = map(int, self._interface.area)
        pixels = np.array(whole[top:bottom, left:right, :3])
        workspace.start(
            "Saving a screenshot",
            lambda: write_png(file, pixels),
            lambda _: workspace.notify("Saved the screenshot."),
        )
