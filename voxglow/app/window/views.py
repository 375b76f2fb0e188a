"""The pictures in the window. Each is drawn again only when what it shows has changed."""

import time
from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from OpenGL import GL

from voxglow.app.panels.screen import Rect
from voxglow.app.window.cameras import Tile
from voxglow.app.window.canvas import Canvas, blit
from voxglow.app.window.layout import ViewName
from voxglow.render.pipeline import Pipeline
from voxglow.render.target import Target
from voxglow.scene.shapes import Shape

# An RGBA8 texture of sRGB levels, bottom row first, and its size.
Mirror: TypeAlias = tuple[int, tuple[int, int]]

_REST_S = 0.15  # a pause in a drag that is worth a sharp picture


class Views:
    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._canvases: dict[ViewName, Canvas] = {}
        self._places: dict[ViewName, Rect] = {}
        self._mirror: Mirror | None = None
        self._mirror_reader = int(GL.glGenFramebuffers(1))
        self._seen: object = None
        self._inputs: object = None
        self._moved_s = 0.0

    @property
    def sharp(self) -> bool:
        return self._mirror is not None or all(each.sharp for each in self._canvases.values())

    def draw(
        self,
        places: dict[ViewName, Rect],
        tiles: Sequence[Tile],
        shapes: Sequence[Shape],
        mirror: Mirror | None,
        hurried: bool,
    ) -> bool:
        """True if the window must be put together again. `hurried` prefers speed to detail."""
        drawn = places != self._places or mirror is not None or self._mirror is not None
        self._places, self._mirror = places, mirror
        sizes = {view: (int(rect.width), int(rect.height)) for view, rect in places.items()}
        for view in [v for v, canvas in self._canvases.items() if canvas.size != sizes.get(v)]:
            self._canvases.pop(view).close()
        for view, size in sizes.items():
            if view not in self._canvases:
                device = self._pipeline.device
                self._canvases[view] = Canvas(device, size, 1.0 if device.software else 0.0)
            own = [tile for tile in tiles if tile.view == view]
            if view != "3-D":
                drawn |= self._draw_flat(view, own)
            elif mirror is None:
                drawn |= self._draw_solid(own[0], shapes, hurried)
        return drawn

    def _draw_flat(self, view: ViewName, tiles: list[Tile]) -> bool:
        left, top = self._places[view][:2]
        pieces = [
            (
                Rect(*np.subtract(tile.rect, (left, top, left, top)).tolist()),
                partial(self._pipeline.draw_section, tile.eye),
            )
            for tile in tiles
        ]
        inputs = self._pipeline.revision, [_values(tile.eye) for tile in tiles]
        return self._canvases[view].draw_tiles(inputs, pieces)

    def _draw_solid(self, tile: Tile, shapes: Sequence[Shape], hurried: bool) -> bool:
        def draw(target: Target) -> None:
            self._pipeline.draw(tile.eye, tile.eye.world_from_eye, target, shapes=shapes)

        seen, now_s = _values(tile.eye), time.monotonic()
        inputs = self._pipeline.revision, seen, [_values(shape) for shape in shapes]
        moving = hurried or seen != self._seen
        resting = now_s - self._moved_s > _REST_S
        drawn = self._canvases["3-D"].draw(inputs, draw, moving, resting)
        if drawn and moving and inputs != self._inputs:
            self._moved_s = time.monotonic()
        self._seen, self._inputs = seen, inputs
        return drawn

    def compose(self, framebuffer: int, height: int) -> None:
        for view, rect in self._places.items():
            canvas = self._canvases[view]
            if view == "3-D" and self._mirror:
                self._show_mirror(self._mirror, framebuffer, rect, height)
            else:
                blit(canvas.picture.name, canvas.size, framebuffer, rect, height)

    def _show_mirror(self, mirror: Mirror, framebuffer: int, rect: Rect, height: int) -> None:
        texture, size = mirror
        GL.glBindFramebuffer(GL.GL_READ_FRAMEBUFFER, self._mirror_reader)
        GL.glFramebufferTexture(GL.GL_READ_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, texture, 0)
        scale = min(rect.width / size[0], rect.height / size[1])
        fitted = rect.inset((rect.width - scale * size[0]) / 2, (rect.height - scale * size[1]) / 2)
        GL.glEnable(GL.GL_SCISSOR_TEST)
        GL.glScissor(int(rect.left), height - int(rect.bottom), int(rect.width), int(rect.height))
        GL.glBindFramebuffer(GL.GL_DRAW_FRAMEBUFFER, framebuffer)
        GL.glClearBufferfv(GL.GL_COLOR, 0, (0, 0, 0, 1))
        GL.glDisable(GL.GL_SCISSOR_TEST)
        blit(self._mirror_reader, size, framebuffer, fitted, height)
        GL.glFramebufferTexture(GL.GL_READ_FRAMEBUFFER, GL.GL_COLOR_ATTACHMENT0, 0, 0)

    def close(self) -> None:
        for canvas in self._canvases.values():
            canvas.close()
        GL.glDeleteFramebuffers(1, [self._mirror_reader])


def _values(record: object) -> object:
    """An eye's or a shape's fields, in a form that can be compared."""
    return [np.asarray(value).tolist() for value in vars(record).values()]
