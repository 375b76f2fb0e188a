"""Pictures of a scene, with no window."""

from types import TracebackType
from typing import Self, get_args

import numpy as np
from numpy.typing import NDArray
from OpenGL import GL

from voxglow.errors import VoxglowError, warn
from voxglow.render.captions import Place, captioned
from voxglow.render.context import OffscreenContext
from voxglow.render.device import RGBA8, Framebuffer
from voxglow.render.filters import apply_filters
from voxglow.render.pipeline import Pipeline
from voxglow.render.target import Method, Target
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.camera import Eye, orbit_eye, turned
from voxglow.scene.defaults import default_layer
from voxglow.scene.filters import parse_filter
from voxglow.scene.load import free_key, layer_edits
from voxglow.scene.probing import unit_for
from voxglow.scene.scene import Scene
from voxglow.scene.sections import Section, direction_letters, mosaic_shape, section_planes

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
        if method not in get_args(Method):
            raise VoxglowError(f"There is no method {method!r}. Use auto, slices or rays.")
        orbit = turned(scene.state.viewer.orbit, view, azimuth, elevation)
        self._activate()
        self._pipeline.finish(scene)
        bounds = scene_bounds(scene) or NOWHERE
        world_from_head = orbit_eye(orbit, bounds, self._size).world_from_eye
        pictures = []
        for side in (-1, 1) if stereo else (0,):
            eye = orbit_eye(orbit, bounds, self._size, side)
            target = Target(self._picture.name, self._size)
            for _ in self._pipeline.in_full_detail(scene, eye, self._size):
                self._pipeline.draw(eye, world_from_head, target, method)
            pictures.append(_read_pixels(self._size))
        return np.concatenate(pictures, axis=1)

    def render_slice(
        self, scene: Scene, plane: Section = "axial", *, labels: bool = True
    ) -> NDArray[np.uint8]:
        """A flat (height, width, 3) picture of all layers, placed by the scene's `slices`.

        `plane` is axial, coronal, sagittal, oblique or mosaic.
        """
        if plane not in get_args(Section):
            raise VoxglowError(f"There is no slice {plane!r}. Use {', '.join(get_args(Section))}.")
        self._activate()
        self._pipeline.finish(scene, lit=False)
        width, height = self._size
        columns, rows = mosaic_shape(
            scene.state.slices.mosaic_count if plane == "mosaic" else 1, self._size
        )
        if columns > width or rows > height:
            raise VoxglowError("The picture is too small for this mosaic. Make it larger.")
        size = width // columns, height // rows
        picture = np.zeros((height, width, 3), np.uint8)
        for index, tile in enumerate(section_planes(scene, plane, size)):
            for _ in self._pipeline.in_full_detail(scene, tile, size, flat=True):
                self._pipeline.draw_section(tile, Target(self._picture.name, size))
            top, left = index // columns * size[1], index % columns * size[0]
            pixels = captioned(_read_pixels(size), _orientation_labels(tile) if labels else {})
            picture[top : top + size[1], left : left + size[0]] = pixels
        return picture

    def filter(self, scene: Scene, layer: str, *steps: str) -> str:
        """Add a layer with the result of a chain of filters on `layer`, and return its name.

        The steps are "gaussian=SIGMA_MM", "gradient", "threshold=LOW[,HIGH]" and
        "grow=X,Y,Z,LOW[,HIGH]", which grows a region from a point in world millimetres.
        """
        filters = [parse_filter(step) for step in steps]
        if layer not in scene.state.layers or not filters:
            raise VoxglowError(
                f"Name at least one filter, and one of the layers {', '.join(scene.state.layers)}."
            )
        shown = scene.state.layers[layer]
        volume = scene.sources[shown.source].volume
        if volume.is_coarse:
            warn(f"{layer} is larger than memory allows, and its coarse level is filtered.")
        source = volume.frame(shown.frame)
        self._activate()
        result = apply_filters(self._pipeline.device, source.moved(shown.placement), filters)
        key = free_key(scene)
        scene.apply(*layer_edits(default_layer(key, result), result))
        return key

    def _activate(self) -> None:
        if self._closed:
            raise VoxglowError("This renderer is closed. Make a new one.")
        self._context.make_current()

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


def _read_pixels(size: tuple[int, int]) -> NDArray[np.uint8]:
    pixels = np.empty((size[1], size[0], 3), np.uint8)
    GL.glReadPixels(0, 0, *size, GL.GL_RGB, GL.GL_UNSIGNED_BYTE, pixels)
    return pixels[::-1]


def _orientation_labels(plane: Eye) -> dict[Place, str]:
    right, up, normal, centre_mm = plane.world_from_eye[:3].T
    place = _length(normal @ centre_mm, plane.tangents[1])
    return {
        "left": direction_letters(-right),
        "right": direction_letters(right),
        "top": direction_letters(up),
        "bottom left": f"{direction_letters(normal)} {place}",
    }


def _length(mm: float, scale_mm: float) -> str:
    """In the unit that suits a picture of that scale. The font has no sign for micro."""
    unit, per_mm = unit_for(scale_mm)
    return f"{round(mm * per_mm, 1) + 0:g} {unit}".replace("\N{MICRO SIGN}", "u")
