"""The two ways to walk the sample planes: rasterised slices, and rays in one pass."""

from collections.abc import Sequence

import numpy as np
from OpenGL import GL

from voxglow.data.volume import Array
from voxglow.render.ambient import OPEN_LIGHT, Emitter
from voxglow.render.device import R32F, RGBA8, RGBA32F, Device, Texture, bind_textures
from voxglow.render.layers import Drawable
from voxglow.render.stacks import Stack, interleave

_SHARED_UNITS = 2
_UNITS_PER_LAYER = 5


class Traversals:
    """Both draw premultiplied linear light into the bound framebuffer."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self.max_ray_layers = (device.texture_units - _SHARED_UNITS) // _UNITS_PER_LAYER
        self._no_light = device.texture_of(np.reshape(OPEN_LIGHT, (1, 1, 1, 4)), RGBA8)
        self._no_glow = device.texture_of(np.zeros((1, 1, 1, 4)), RGBA32F)
        self._no_activity = [
            device.texture_of(np.zeros((1, 1, 1)), R32F),
            device.texture_of(np.zeros((1, 2, 4)), RGBA32F),
        ]

    def rays(
        self, drawables: Sequence[Drawable], blocks: Sequence[Array], emitter: Emitter | None
    ) -> None:
        self._device.program("screen.vert", "rays.frag", preamble=_preamble(drawables, emitter))
        self._device.set_block(1, np.concatenate(blocks))
        bind_textures(self._textures(drawables, emitter))
        self._device.draw_quads()

    def slices(
        self,
        drawables: Sequence[Drawable],
        blocks: Sequence[Array],
        emitter: Emitter | None,
        stacks: Sequence[Stack],
    ) -> None:
        GL.glClearBufferfv(GL.GL_COLOR, 0, (0, 0, 0, 0))
        GL.glEnable(GL.GL_BLEND)
        GL.glBlendFunc(GL.GL_ONE, GL.GL_ONE_MINUS_SRC_ALPHA)
        preambles = [_preamble([drawable], emitter) for drawable in drawables]
        textures = [self._textures([drawable], emitter) for drawable in drawables]
        for index, farthest, count in interleave(stacks):
            self._device.program("slices.vert", "slices.frag", preamble=preambles[index])
            self._device.set_block(1, blocks[index])
            bind_textures(textures[index])
            GL.glUniform1i(0, farthest)
            self._device.draw_quads(count)
        GL.glDisable(GL.GL_BLEND)

    def _textures(self, drawables: Sequence[Drawable], emitter: Emitter | None) -> list[Texture]:
        """In the order of the bindings in textures.glsl."""
        return [
            *((emitter.voxels.texture, emitter.table) if emitter else self._no_activity),
            *(d.classified.voxels.texture for d in drawables),
            *(d.classified.table for d in drawables),
            *(d.classified.skip for d in drawables),
            *(d.light.texture if d.light else self._no_light for d in drawables),
            *(d.glow.texture if d.glow else self._no_glow for d in drawables),
        ]


def _preamble(drawables: Sequence[Drawable], emitter: Emitter | None) -> str:
    """What a program is specialised for. The compiler then drops all code that is not needed."""
    count = len(drawables)

    def flags(name: str, values: Sequence[bool]) -> str:
        return f"const bool {name}[{count}] = bool[]({', '.join(map(str, values)).lower()});"

    units = ("VALUES", "TABLES", "SKIPS", "LIGHTS", "GLOWS")
    return "\n".join(
        [
            f"#define LAYERS {count}",
            f"#define EACH_LAYER(DO) {' '.join(f'DO({i})' for i in range(count))}",
            *(f"#define {name}_UNIT {_SHARED_UNITS + n * count}" for n, name in enumerate(units)),
            f"const bool ACTIVITY = {str(emitter is not None).lower()};",
            flags("CUBIC", [d.classified.cubic for d in drawables]),
            flags("LIT", [d.light is not None for d in drawables]),
        ]
    )
