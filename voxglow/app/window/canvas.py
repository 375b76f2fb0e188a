"""A view's picture, which is kept until the view changes."""

import math
import time
from collections.abc import Callable, Sequence

from OpenGL import GL

from voxglow.app.panels.screen import Rect
from voxglow.render.device import RGBA8, Device, Framebuffer
from voxglow.render.target import Target

_PIECE_S = 0.08  # the longest that drawing should keep the mouse waiting
_COARSENESS = 1.5, 2, 3, 4, 6
_MAX_BANDS = 32


class Canvas:
    """Where drawing is slow, a moving view is coarse, and then sharpens band by band."""

    def __init__(self, device: Device, size: tuple[int, int], cost_s: float) -> None:
        """`cost_s` is a first guess at the time that the whole picture takes."""
        self.size = size
        self.picture, self._scratch = (Framebuffer(device.texture(size, RGBA8)) for _ in range(2))
        self.picture.clear()
        self._inputs: object = None
        self._cost_s = cost_s
        self._rows_left = 0
        self._row = size[1]  # the next band lies below it
        self._sweep_s = 0.0

    @property
    def sharp(self) -> bool:
        return self._rows_left == 0

    def draw_tiles(
        self, inputs: object, tiles: Sequence[tuple[Rect, Callable[[Target], None]]]
    ) -> bool:
        """Rectangles are in pixels from the canvas's top left. True if anything was drawn."""
        if inputs == self._inputs:
            return False
        self._inputs = inputs
        self.picture.clear()
        for rect, draw in tiles:
            size = int(rect.width), int(rect.height)
            draw(Target(self._scratch.name, size))
            blit(self._scratch.name, size, self.picture.name, rect, self.size[1])
        return True

    def draw(
        self, inputs: object, draw: Callable[[Target], None], moving: bool, resting: bool
    ) -> bool:
        """Do one piece of the work. True if anything was drawn.

        A `moving` view shows each change at once, and is sharpened only when `resting`. Other
        changes, such as a live run's maps, sweep over the sharp picture from where it had got to.
        """
        if inputs != self._inputs:
            at_once, was_sharp = moving or self._inputs is None, self.sharp
            self._inputs, self._rows_left = inputs, self.size[1]
            if at_once or was_sharp:
                self._row, self._sweep_s = self.size[1], 0.0
            if at_once and self._cost_s > _PIECE_S:
                self._draw_coarse(draw)
                return True
        elif self.sharp or not resting:
            return False
        self._draw_band(draw)
        return True

    def _draw_coarse(self, draw: Callable[[Target], None]) -> None:
        factor = next((f for f in _COARSENESS if self._cost_s < f * f * _PIECE_S), _COARSENESS[-1])
        size = math.ceil(self.size[0] / factor), math.ceil(self.size[1] / factor)
        self._cost_s = factor**2 * _timed(draw, Target(self._scratch.name, size))
        blit(self._scratch.name, size, self.picture.name, Rect(0, 0, *self.size), self.size[1])

    def _draw_band(self, draw: Callable[[Target], None]) -> None:
        width, height = self.size
        bands = min(math.ceil(self._cost_s / _PIECE_S) or 1, _MAX_BANDS)
        rows = min(math.ceil(height / bands), self._row)
        self._row, self._rows_left = self._row - rows, max(self._rows_left - rows, 0)
        GL.glEnable(GL.GL_SCISSOR_TEST)
        GL.glScissor(0, self._row, width, rows)
        try:
            self._sweep_s += _timed(draw, Target(self.picture.name, self.size))
        finally:
            GL.glDisable(GL.GL_SCISSOR_TEST)
        if self._row == 0:
            self._cost_s, self._sweep_s, self._row = self._sweep_s, 0.0, height

    def close(self) -> None:
        self.picture.close()
        self._scratch.close()


def blit(source: int, size: tuple[int, int], target: int, rect: Rect, target_height: int) -> None:
    """Stretch a framebuffer's first `size` pixels over a rectangle, counted from the top left."""
    left, top, right, bottom = map(round, rect)
    place = left, target_height - bottom, right, target_height - top
    exact = (right - left, bottom - top) == size
    GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, source)
    GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, target)
    GL.glBlitFramebuffer(
        0, 0, *size, *place, GL.GL_COLOR_BUFFER_BIT, GL.GL_NEAREST if exact else GL.GL_LINEAR
    )


def _timed(draw: Callable[[Target], None], target: Target) -> float:
    GL.glFinish()
    start_s = time.perf_counter()
    draw(target)
    GL.glFinish()
    return time.perf_counter() - start_s
