"""Panels on a texture, for a headset to hang in the room."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from OpenGL import GL

from voxglow.app.panels import theme
from voxglow.app.panels.host import Host, region
from voxglow.app.panels.screen import Rect
from voxglow.data.volume import Array

SIZE = 600, 760  # in points
METRES_A_POINT = 0.0007  # body text is then one degree high at 0.65 m


@dataclass(frozen=True)
class SurfacePointer:
    """`u` runs to the right and `v` up, from 0 to 1. A drag may go past those."""

    u: float
    v: float
    pressed: bool = False
    scroll: float = 0.0  # notches since the last update; above zero goes towards the top


class PanelSurface:
    """`texture` holds sRGB levels and mipmaps, with its first row at the bottom.

    `draw` fills an ImGui window of `size` points. Text is typed on a keyboard on the surface.
    """

    def __init__(
        self,
        draw: Callable[[], object],
        size: tuple[int, int] = SIZE,
        *,
        name: str = "headset",
        scale: float = 1.5,
        padded: bool = False,
    ) -> None:
        self.host = Host(name, on_screen_keyboard=True)
        self.host.io.mouse_double_click_time = 0  # a trigger has no double click
        self.size_px = round(scale * size[0]), round(scale * size[1])
        self.size_m = METRES_A_POINT * size[0], METRES_A_POINT * size[1]
        self._draw, self._scale, self._padded = draw, scale, padded
        self.texture, self._framebuffer = int(GL.glGenTextures(1)), int(GL.glGenFramebuffers(1))
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.texture)
        GL.glTexStorage2D(GL.GL_TEXTURE_2D, 4, GL.GL_RGBA8, *self.size_px)
        GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR_MIPMAP_LINEAR)
        for side in (GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T):
            GL.glTexParameteri(GL.GL_TEXTURE_2D, side, GL.GL_CLAMP_TO_EDGE)
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._framebuffer)
        GL.glFramebufferTexture(GL.GL_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, self.texture, 0)
        self._stale = True
        self._lay_out()
        self._paint()

    def update(self, pointer: SurfacePointer | None, paint: bool = True) -> bool:
        """One frame. None takes the pointer away, and ends a press without a click.

        The texture is drawn again only if it would differ, and True then comes back.
        """
        if pointer is None:
            self.host.cancel()
        else:
            self.host.point(self._at_px(pointer))
            self.host.button(pointer.pressed)
            self.host.scroll(pointer.scroll)
        self._lay_out()
        while self.host.pending:  # or a pointer that moves in every frame would fall behind
            self._lay_out()
        if painted := paint and self._stale:
            self._paint()
        return painted

    def names_at(self, pointer: SurfacePointer) -> list[str]:
        """Of the widgets under a pointer."""
        return self.host.names_at(self._at_px(pointer))

    def place(self, name: str, across: float = 0.5, down: float = 0.5) -> tuple[float, float]:
        """The (u, v) of a point of a widget."""
        x, y = self.host.places[name].at(across, down)
        return x / self.size_px[0], 1 - y / self.size_px[1]

    def read(self) -> Array:
        """(height, width, 3) bytes, with the top row first."""
        pixels = np.empty((*self.size_px[::-1], 4), np.uint8)
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._framebuffer)
        GL.glReadPixels(0, 0, *self.size_px, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, pixels)
        return pixels[::-1, :, :3]

    def close(self) -> None:
        self.host.close()
        GL.glDeleteFramebuffers(1, [self._framebuffer])
        GL.glDeleteTextures([self.texture])

    def _at_px(self, pointer: SurfacePointer) -> tuple[float, float]:
        return pointer.u * self.size_px[0], (1 - pointer.v) * self.size_px[1]

    def _lay_out(self) -> None:
        with (
            self.host.frame(self.size_px, self._scale) as size,
            region("surface", Rect(0, 0, *size), self._padded),
        ):
            self._draw()
        self._stale |= self.host.changed

    def _paint(self) -> None:
        self._stale = False
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._framebuffer)
        GL.glClearBufferfv(GL.GL_COLOR, 0, (*theme.BACKGROUND, 1))
        self.host.render(self._framebuffer)
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.texture)
        GL.glGenerateMipmap(GL.GL_TEXTURE_2D)
