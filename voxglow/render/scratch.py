"""Buffers that a picture's passes draw into."""

import numpy as np
from OpenGL import GL

from voxglow.render.device import DEPTH, RGBA32F, Device, Framebuffer, Texture


class Scratch:
    """Float buffers that only ever grow, so pictures of any size share them."""

    def __init__(self, device: Device, count: int, depth: bool = False) -> None:
        self._device, self._count, self._depth = device, count, depth
        self._buffer: Framebuffer | None = None

    def begin(self, size: tuple[int, int], clear: bool = True) -> tuple[Texture, ...]:
        """Bind them for drawing a picture of `size`."""
        held = self._buffer.textures[0].shape if self._buffer else (0, 0)
        if self._buffer is None or held[0] < size[0] or held[1] < size[1]:
            self.close()
            shape, texture = np.maximum(held, size), self._device.texture
            # Distances of shapes, which are what has depth, must not be blended.
            colors = (texture(shape, RGBA32F, nearest=self._depth) for _ in range(self._count))
            self._buffer = Framebuffer(
                *colors, depth=texture(shape, DEPTH) if self._depth else None
            )
        if clear:
            self._buffer.clear()
        else:
            GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._buffer.name)
        GL.glViewport(0, 0, *size)
        return self._buffer.textures

    def close(self) -> None:
        if self._buffer:
            self._buffer.close()
