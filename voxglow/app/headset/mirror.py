"""A copy of one eye's picture for the window, since a swapchain's image is only lent."""

from OpenGL import GL

from voxglow.render.target import Target

_MOST_ROWS = 1440


class Mirror:
    """`texture` holds sRGB levels, whichever way the eye's image holds its light."""

    def __init__(self, eye_size: tuple[int, int]) -> None:
        scale = min(1, _MOST_ROWS / eye_size[1])
        self.size = round(scale * eye_size[0]), round(scale * eye_size[1])
        self._encoding, self.texture = map(int, GL.glGenTextures(2))
        GL.glBindTexture(GL.GL_TEXTURE_2D, self._encoding)
        GL.glTexStorage2D(GL.GL_TEXTURE_2D, 1, GL.GL_SRGB8_ALPHA8, *self.size)
        # The same bytes under a plain format, which sampling does not decode.
        GL.glTextureView(self.texture, GL.GL_TEXTURE_2D, self._encoding, GL.GL_RGBA8, 0, 1, 0, 1)
        GL.glBindTexture(GL.GL_TEXTURE_2D, self.texture)
        GL.glTexParameteri(GL.GL_TEXTURE_2D, GL.GL_TEXTURE_MIN_FILTER, GL.GL_LINEAR)
        self._framebuffer = int(GL.glGenFramebuffers(1))
        GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, self._framebuffer)
        GL.glFramebufferTexture(GL.GL_DRAW_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, self._encoding, 0)

    def copy(self, eye: Target) -> None:
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, eye.framebuffer)
        GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, self._framebuffer)
        GL.glEnable(GL.GL_FRAMEBUFFER_SRGB)
        GL.glBlitFramebuffer(
            0, 0, *eye.size, 0, 0, *self.size, GL.GL_COLOR_BUFFER_BIT, GL.GL_LINEAR
        )
        GL.glDisable(GL.GL_FRAMEBUFFER_SRGB)

    def close(self) -> None:
        GL.glDeleteFramebuffers(1, [self._framebuffer])
        GL.glDeleteTextures([self._encoding, self.texture])
