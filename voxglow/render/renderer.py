"""Pictures of a scene, with no window."""

from types import TracebackType
from typing import Self, get_args

import numpy as np
from numpy.typing import NDArray
from OpenGL import GL

from voxglow.errors import VoxglowError
from voxglow.render.context import OffscreenContext
from voxglow.render.device import RGBA8, Framebuffer
from voxglow.render.pipeline import Method, Pipeline, Target
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import Sphere, orbit_eye, turned
from voxglow.scene.scene import Scene

MAX_SIDE_PX = 8192


class Renderer:
    """Draws scenes into arrays. It keeps the last scene's light, so further views are quick.

    `size` is (width, height). Use it from one thread, in a `with` block or with `close`.
    """

    def __init__(self, size: tuple[int, int] = (512, 512)) -> None:
        if len(size) != 2 or not all(
            side == int(side) and 1 <= side <= MAX_SIDE_PX for side in size
        ):
            raise VoxglowError(
                f"A picture cannot be {'x'.join(map(str, size))} pixels. "
                f"Give a width and a height from 1 to {MAX_SIDE_PX}."
            )
        self._size = int(size[0]), int(size[1])
        self._context = OffscreenContext()
        self._pipeline = Pipeline()
        self._picture = Framebuffer(self._pipeline.device.texture(self._size, RGBA8))
        self._closed = False

    def render(
        self,
        scene: Scene,
        view: str | None = None,
        azimuth: float = 0.0,
        elevation: float = 0.0,
        *,
        stereo: bool = False,
        method: Method = "auto",
    ) -> NDArray[np.uint8]:
        """A fully lit sRGB picture of shape (height, width, 3).

        `view` is left, right, anterior, posterior, superior or inferior; without it, the scene's
        own viewpoint. From there the camera turns by `azimuth` degrees about the superior axis,
        anticlockwise seen from above, and rises by `elevation` degrees. With `stereo`, the left
        and right eye's pictures stand side by side, at twice the width.
        """
        if self._closed:
            raise VoxglowError("This renderer is closed. Make a new one.")
        if method not in get_args(Method):
            raise VoxglowError(f"There is no method {method!r}. Use auto, slices or rays.")
        orbit = turned(scene.state.viewer.orbit, view, azimuth, elevation)
        self._context.make_current()
        self._pipeline.finish(scene)
        bounds = scene_bounds(scene) or Sphere(np.zeros(3), 1.0)
        world_from_head = orbit_eye(orbit, bounds, self._size).world_from_eye
        width, height = self._size
        pictures = []
        for side in (-1, 1) if stereo else (0,):
            eye = orbit_eye(orbit, bounds, self._size, side)
            self._pipeline.draw(
                eye, world_from_head, Target(self._picture.name, self._size), method
            )
            pixels = np.empty((height, width, 3), np.uint8)
            GL.glReadPixels(0, 0, width, height, GL.GL_RGB, GL.GL_UNSIGNED_BYTE, pixels)
            pictures.append(pixels[::-1])
        return np.concatenate(pictures, axis=1)

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._context.make_current()
            self._picture.close()
            self._pipeline.close()
            self._context.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()
