"""What outlives any headset: the OpenGL context, the volumes in it, and the operator's window."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING

from OpenGL import GL

from voxglow.app.headset.graphics import Graphics, desktop_graphics, open_graphics
from voxglow.app.headset.mirror import Mirror
from voxglow.app.upkeep import Upkeep
from voxglow.app.workspace import Workspace
from voxglow.render.context import has_display
from voxglow.render.pipeline import Pipeline
from voxglow.render.target import Target

if TYPE_CHECKING:
    from voxglow.app.window import Window

_WINDOW_PERIOD_S = 1 / 30
_IDLE_PAUSE_S = 1 / 60


class Station:
    def __init__(
        self, workspace: Workspace, graphics: Graphics, pipeline: Pipeline, window: "Window | None"
    ) -> None:
        self.workspace, self.graphics = workspace, graphics
        self.pipeline, self.window = pipeline, window
        self.open = True
        self._upkeep, self._finished = Upkeep(workspace, pipeline), False
        self._mirror: Mirror | None = None
        self._mirrored, self._shown_s = False, 0.0

    def advance(self) -> bool:
        """Begin a frame. False, and for good, once the window is closed or a feed has ended."""
        self.graphics.reclaim()
        closed = self.window is not None and self.window.closed
        self.open = self.open and not closed and self.workspace.advance()
        return self.open

    def update(self) -> None:
        """One frame's share of uploads and lighting."""
        self._finished = self._upkeep.update()

    @property
    def preparing(self) -> bool:
        """There will be something to draw, and there is nothing yet."""
        return not (self._finished or self.pipeline.drawables)

    def offer(self, eye: Target) -> None:
        """An eye's picture, while it can still be read. The window takes one now and then."""
        if self.window and time.monotonic() - self._shown_s >= _WINDOW_PERIOD_S:
            self._mirror = self._mirror or Mirror(eye.size)
            self._mirror.copy(eye)
            self._mirrored = True

    def finish_worn(self) -> None:
        """End a frame that the headset has been given. Nothing here waits for the monitor."""
        if self.window and self._mirror and self._mirrored:
            self._mirrored, self._shown_s = False, time.monotonic()
            self.window.frame((self._mirror.texture, self._mirror.size), self._finished)
        self._accompany()

    def finish_unworn(self, pause: bool = True) -> None:
        """Keep the lighting current for when somebody comes. The window has its own view."""
        self.graphics.reclaim()
        self.update()
        if self.window:
            self.window.frame(finished=self._finished)
        self._accompany()
        GL.glFlush()
        if pause:
            time.sleep(_IDLE_PAUSE_S)

    def drop_mirror(self) -> None:
        """The next headset's eyes may have another size."""
        if self._mirror:
            self._mirror.close()
        self._mirror, self._mirrored = None, False

    def _accompany(self) -> None:
        for companion in list(self.workspace.companions):
            companion(self.pipeline)
            self.graphics.reclaim()


@contextmanager
def open_station(workspace: Workspace) -> Iterator[Station]:
    with ExitStack() as stack:
        if has_display():
            from voxglow.app.window import Window

            window = stack.enter_context(closing(Window(workspace)))
            yield Station(workspace, desktop_graphics(window.make_current), window.pipeline, window)
        else:
            graphics = stack.enter_context(open_graphics())
            yield Station(workspace, graphics, stack.enter_context(closing(Pipeline())), None)
