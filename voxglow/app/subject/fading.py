"""One eye's view of the brain, which moves smoothly towards the newest picture."""

import math

from OpenGL import GL

from voxglow.render.device import RGBA32F, Framebuffer, bind_textures
from voxglow.render.pipeline import Pipeline
from voxglow.render.target import Target
from voxglow.scene.camera import Eye

_TIME_CONSTANT_S = 0.25
SETTLED = 2e-4  # what is left of a change when no level of 8-bit sRGB can show it


def share_after(passed_s: float) -> float:
    """How much of the way to its goal a fade goes in this time, at any frame rate."""
    return -math.expm1(-passed_s / _TIME_CONSTANT_S)


class FadingBrain:
    def __init__(self, pipeline: Pipeline, size: tuple[int, int]) -> None:
        self._pipeline, self.size = pipeline, size
        self._newest = Framebuffer(pipeline.device.texture(size, RGBA32F))
        self._shown = Framebuffer(pipeline.device.texture(size, RGBA32F))
        self._shown.clear()
        self.texture = self._shown.textures[0]  # linear light
        self._left = 0.0

    def draw(self, eye: Eye, head: Eye) -> None:
        target = Target(self._newest.name, self.size, encode_srgb=False)
        self._pipeline.draw(eye, head.world_from_eye, target)
        self._left = 1.0

    def fade(self, passed_s: float) -> bool:
        """False once there is nothing left to do."""
        if self._left < SETTLED:
            return False
        share = share_after(passed_s)
        self._left *= 1 - share
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self._shown.name)
        GL.glViewport(0, 0, *self.size)
        GL.glEnable(GL.GL_BLEND)
        GL.glBlendEquation(GL.GL_FUNC_ADD)
        GL.glBlendFunc(GL.GL_SRC_ALPHA, GL.GL_ONE_MINUS_SRC_ALPHA)
        self._pipeline.device.program("screen.vert", "fade.frag")
        GL.glUniform1f(0, share)
        bind_textures(self._newest.textures)
        self._pipeline.device.draw_quads()
        GL.glDisable(GL.GL_BLEND)
        return True

    def close(self) -> None:
        self._newest.close()
        self._shown.close()
