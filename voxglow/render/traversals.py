"""The two ways to walk the sample planes: rasterised slices, and rays in one pass.

Both draw linear light into the bound framebuffer, which must be clear.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from OpenGL import GL

from voxglow.data.volume import Array
from voxglow.render.device import Device, Texture, bind_textures
from voxglow.render.drawable import Drawable
from voxglow.render.slots import Slots
from voxglow.scene.model import Blend

RAYS = "screen.vert", "rays.frag"


def draw_rays(
    device: Device,
    slots: Slots,
    passes: Sequence[Sequence[Array]],
    blend: Blend,
    more_textures: Sequence[Texture],
) -> None:
    """Each pass has a block for each layer. They come from far to near."""
    device.program(*RAYS, preamble=slots.preamble)
    bind_textures([*slots.textures, *more_textures])
    for blocks in passes:
        device.set_block(1, np.concatenate(blocks))
        device.draw_quads()
        _blend_over(blend)
    GL.glDisable(GL.GL_BLEND)


def slabs_per_pass(device: Device, drawables: Sequence[Drawable]) -> float:
    """Mesa's software driver silently ends a shader after 65,535 turns of all its loops together.

    Only a ray through a pyramid's fine levels takes that many.
    """
    turns = 0
    for drawable in drawables:
        if device.software and drawable.detail is not None:
            recipe = drawable.classified.voxels.preparer.recipe
            samples = (5 if drawable.light else 1) * (2 if recipe.channels > 4 else 1)
            turns = max(turns, 12 + samples * ((26 if recipe.cubic else 8) + recipe.channels))
    return 65535 / turns if turns else math.inf


def _blend_over(blend: Blend) -> None:
    GL.glEnable(GL.GL_BLEND)
    GL.glBlendEquation(GL.GL_MAX if blend == "mip" else GL.GL_FUNC_ADD)
    GL.glBlendFunc(GL.GL_ONE, GL.GL_ONE if blend == "xray" else GL.GL_ONE_MINUS_SRC_ALPHA)


def draw_slices(
    device: Device,
    slots: Sequence[Slots],
    blocks: Sequence[Array],
    runs: Iterable[tuple[int, int, int]],
    blend: Blend,
    solids: Texture,
) -> None:
    """There are slots and a block for each layer. `runs` come from `interleave`."""
    _blend_over(blend)
    ranges = device.set_blocks(1, blocks)
    for index, farthest, count in runs:
        device.program("slices.vert", "slices.frag", preamble=slots[index].preamble)
        GL.glBindBufferRange(*ranges[index])
        bind_textures([*slots[index].textures, solids])
        GL.glUniform1i(0, farthest)
        device.draw_quads(count)
    GL.glDisable(GL.GL_BLEND)


def add_sections(device: Device, slots: Sequence[Slots], blocks: Sequence[Array]) -> None:
    """Add up each layer's part of a flat picture."""
    GL.glEnable(GL.GL_BLEND)
    GL.glBlendEquation(GL.GL_FUNC_ADD)
    GL.glBlendFunc(GL.GL_ONE, GL.GL_ONE)
    for each, block in zip(slots, blocks, strict=True):
        device.program("screen.vert", "section.frag", preamble=each.preamble)
        device.set_block(1, block)
        bind_textures(each.textures)
        device.draw_quads()
    GL.glDisable(GL.GL_BLEND)
