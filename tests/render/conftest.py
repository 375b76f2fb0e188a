import numpy as np
import pytest
from OpenGL import GL

from voxglow import Renderer, Scene
from voxglow.render.context import OffscreenContext
from voxglow.render.device import RGBA32F, Framebuffer
from voxglow.render.pipeline import Pipeline
from voxglow.render.target import Target

SIZE = 65, 65


@pytest.fixture(scope="session")
def renderer():
    with Renderer(SIZE) as renderer:
        yield renderer


class Bench:
    """A pipeline in a context of its own, for tests that look inside it or place the eye."""

    def __init__(self):
        self.context = OffscreenContext()
        self.pipeline = Pipeline()
        self.target = Framebuffer(self.pipeline.device.texture(SIZE, RGBA32F))

    def draw(self, eye, method="rays", head=None, shapes=()):
        """Linear light, with row 0 at the top."""
        head = eye.world_from_eye if head is None else head
        self.pipeline.draw(eye, head, Target(self.target.name, SIZE, False), method, shapes)
        pixels = np.empty((*SIZE[::-1], 3), np.float32)
        GL.glReadPixels(0, 0, *SIZE, GL.GL_RGB, GL.GL_FLOAT, pixels)
        return pixels[::-1]


@pytest.fixture(scope="session")
def shared_bench():
    bench = Bench()
    yield bench
    bench.context.close()


@pytest.fixture
def bench(shared_bench):
    shared_bench.context.make_current()
    shared_bench.pipeline.finish(Scene())  # forgets the last test's layers
    return shared_bench
