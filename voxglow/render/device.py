"""The OpenGL objects of one context, and their lifetimes."""

import ctypes
import weakref
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from OpenGL import GL

from voxglow.data.volume import Array
from voxglow.errors import VoxglowError
from voxglow.render.context import describe_gl, gl_extensions
from voxglow.render.programs import PARALLEL_EXTENSIONS, Program

Shape: TypeAlias = Sequence[int] | Array

_BLOCK_ALIGNMENT = 256  # the most that OpenGL lets a driver ask for


@dataclass(frozen=True)
class Format:
    internal: int
    layout: int
    component: int
    dtype: type[np.generic]
    components: int = 1


R32F = Format(GL.GL_R32F, GL.GL_RED, GL.GL_FLOAT, np.float32)
R8 = Format(GL.GL_R8, GL.GL_RED, GL.GL_UNSIGNED_BYTE, np.uint8)
RG32F = Format(GL.GL_RG32F, GL.GL_RG, GL.GL_FLOAT, np.float32, 2)
RG32UI = Format(GL.GL_RG32UI, GL.GL_RG_INTEGER, GL.GL_UNSIGNED_INT, np.uint32, 2)
RGBA8 = Format(GL.GL_RGBA8, GL.GL_RGBA, GL.GL_UNSIGNED_BYTE, np.uint8, 4)
DEPTH = Format(GL.GL_DEPTH_COMPONENT32F, GL.GL_DEPTH_COMPONENT, GL.GL_FLOAT, np.float32)
RGBA16F = Format(GL.GL_RGBA16F, GL.GL_RGBA, GL.GL_FLOAT, np.float32, 4)
RGBA32F = Format(GL.GL_RGBA32F, GL.GL_RGBA, GL.GL_FLOAT, np.float32, 4)


class Texture:
    """A 2-D or 3-D texture. Arrays go in and out indexed [x, y, z, component]."""

    def __init__(self, shape: Shape, form: Format, zero_outside: bool, nearest: bool) -> None:
        self.shape, self.form = tuple(int(n) for n in shape), form
        self.target = GL.GL_TEXTURE_3D if len(shape) == 3 else GL.GL_TEXTURE_2D
        self.name = int(GL.glGenTextures(1))
        GL.glBindTexture(self.target, self.name)
        allocate = GL.glTexStorage3D if len(shape) == 3 else GL.glTexStorage2D
        try:
            allocate(self.target, 1, form.internal, *self.shape)
        except GL.GLError as error:
            if error.err != GL.GL_OUT_OF_MEMORY:
                raise
            raise VoxglowError(
                f"The graphics card has no room for a volume of {self.shape} voxels. "
                "Open fewer or smaller volumes."
            ) from None
        blend = GL.GL_NEAREST if nearest else GL.GL_LINEAR
        edge = GL.GL_CLAMP_TO_BORDER if zero_outside else GL.GL_CLAMP_TO_EDGE
        for name in (GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER):
            GL.glTexParameteri(self.target, name, blend)
        for name in (GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T, GL.GL_TEXTURE_WRAP_R):
            GL.glTexParameteri(self.target, name, edge)

    def write(self, values: Array, first: int = 0, across: tuple[int, int] = (0, 0)) -> None:
        """The values begin at `first` along the texture's last axis, and `across` the others."""
        rank = len(self.shape)
        data = np.ascontiguousarray(values.swapaxes(0, rank - 1), self.form.dtype)
        GL.glBindTexture(self.target, self.name)
        upload = GL.glTexSubImage3D if rank == 3 else GL.glTexSubImage2D
        box = (*(*across, first)[-rank:], *values.shape[:rank])
        upload(self.target, 0, *box, self.form.layout, self.form.component, _address(data))

    def fill(self, value: Sequence[float], first: int = 0, depth: int | None = None) -> None:
        """All of a 3-D texture, or `depth` of its planes."""
        data, (x, y, z) = np.array(value, self.form.dtype), self.shape
        box = 0, 0, first, x, y, z if depth is None else min(depth, z - first)
        GL.glClearTexSubImage(
            self.name, 0, *box, self.form.layout, self.form.component, _address(data)
        )

    def read(self) -> Array:
        data = np.empty((*self.shape[::-1], self.form.components), self.form.dtype)
        GL.glBindTexture(self.target, self.name)
        GL.glGetTexImage(self.target, 0, self.form.layout, self.form.component, _address(data))
        return data.swapaxes(0, len(self.shape) - 1)


class Framebuffer:
    def __init__(self, *textures: Texture, depth: Texture | None = None) -> None:
        self.textures, self.depth = textures, depth
        self.name = int(GL.glGenFramebuffers(1))
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self.name)
        attachments = [GL.GL_COLOR_ATTACHMENT0 + index for index in range(len(textures))]
        for attachment, texture in zip(attachments, textures, strict=True):
            GL.glFramebufferTexture(GL.GL_FRAMEBUFFER, attachment, texture.name, 0)
        if depth is not None:
            GL.glFramebufferTexture(GL.GL_FRAMEBUFFER, GL.GL_DEPTH_ATTACHMENT, depth.name, 0)
        GL.glDrawBuffers(len(attachments), attachments)

    def clear(self) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, self.name)
        for index in range(len(self.textures)):
            GL.glClearBufferfv(GL.GL_COLOR, index, (0, 0, 0, 0))
        if self.depth is not None:
            GL.glClearBufferfv(GL.GL_DEPTH, 0, (1.0,))

    def close(self) -> None:
        GL.glDeleteFramebuffers(1, [self.name])


class Device:
    """Makes textures, programs and buffers in the context that is current."""

    def __init__(self) -> None:
        facts = describe_gl()
        self.software: bool = facts["software"]
        self.max_texture_size: int = facts["max_3d_texture_size"]
        self.texture_units = int(GL.glGetIntegerv(GL.GL_MAX_TEXTURE_IMAGE_UNITS))
        self._programs: dict[tuple[tuple[str, ...], str], Program] = {}
        self._compiles_in_parallel = bool(PARALLEL_EXTENSIONS & gl_extensions())
        self._buffers: dict[tuple[int, int], tuple[int, int]] = {}  # each one's name and size
        self._textures: set[int] = set()
        self._dropped: deque[int] = deque()
        self._vertex_array = int(GL.glGenVertexArrays(1))
        GL.glPixelStorei(GL.GL_UNPACK_ALIGNMENT, 1)
        GL.glPixelStorei(GL.GL_PACK_ALIGNMENT, 1)
        self.blank_volume = self.texture_of(np.zeros((1, 1, 1, 4)), RGBA32F)
        # Sampled as a real glow is, since Mesa's software driver compiles anew for any other way.
        self.blank_glow = self.texture((3, 3, 3), RGBA16F)
        self.blank_glow.fill([0, 0, 0, 0])
        self.blank_table = self.texture_of(np.zeros((1, 1, 4)), RGBA32F)

    def texture(
        self, shape: Shape, form: Format, zero_outside: bool = False, nearest: bool = False
    ) -> Texture:
        """A texture that lives for as long as something refers to it."""
        texture = Texture(shape, form, zero_outside, nearest)
        self._textures.add(texture.name)
        # The last reference can go on any thread, or under another context: delete it later.
        weakref.finalize(texture, self._dropped.append, texture.name)
        return texture

    def texture_of(self, values: Array, form: Format) -> Texture:
        """A texture whose entries are read as they are, with no blending between them."""
        shape = values.shape[:-1] if form.components > 1 else values.shape
        texture = self.texture(shape, form, nearest=True)
        texture.write(values)
        return texture

    def delete_dropped(self) -> None:
        while self._dropped:
            name = self._dropped.pop()
            self._textures.discard(name)
            GL.glDeleteTextures([name])

    def compile(self, *names: str, preamble: str = "") -> tuple[Program, bool]:
        """A program, which may not be done yet, and whether this is the first call for it."""
        if is_new := (names, preamble) not in self._programs:
            self._programs[names, preamble] = Program(names, preamble, self._compiles_in_parallel)
        return self._programs[names, preamble], is_new

    def program(self, *names: str, preamble: str = "") -> None:
        """Make a program current, compiling it on first use."""
        self.compile(*names, preamble=preamble)[0].use()

    def set_block(self, binding: int, data: Array, kind: int = GL.GL_UNIFORM_BUFFER) -> None:
        """A binding's buffer only grows, so that a steady frame allocates nothing."""
        name, size = self._buffers.get((kind, binding)) or (int(GL.glGenBuffers(1)), 0)
        GL.glBindBufferBase(kind, binding, name)
        if size < data.nbytes:
            GL.glBufferData(kind, data.nbytes, None, GL.GL_DYNAMIC_DRAW)
            self._buffers[kind, binding] = name, data.nbytes
        GL.glBufferSubData(kind, 0, data.nbytes, _address(data))

    def set_blocks(self, binding: int, blocks: Sequence[Array]) -> list[tuple[int, ...]]:
        """Upload several uniform blocks at once. Returns glBindBufferRange's arguments for each."""
        stride = -(-max(block.nbytes for block in blocks) // _BLOCK_ALIGNMENT) * _BLOCK_ALIGNMENT
        padded = [np.pad(block, (0, stride // 4 - block.size)) for block in blocks]
        self.set_block(binding, np.concatenate(padded))
        target = GL.GL_UNIFORM_BUFFER, binding, self._buffers[GL.GL_UNIFORM_BUFFER, binding][0]
        return [(*target, index * stride, stride) for index in range(len(blocks))]

    def draw_quads(self, count: int = 1) -> None:
        GL.glBindVertexArray(self._vertex_array)
        GL.glDrawArraysInstanced(GL.GL_TRIANGLE_STRIP, 0, 4, count)

    def close(self) -> None:
        GL.glUseProgram(0)
        for program in self._programs.values():
            GL.glDeleteProgram(program.name)
        for buffer, _ in self._buffers.values():
            GL.glDeleteBuffers(1, [buffer])
        for name in self._textures:
            GL.glDeleteTextures([name])
        GL.glDeleteVertexArrays(1, [self._vertex_array])


def bind_textures(textures: Sequence[Texture], first_unit: int = 0) -> None:
    GL.glBindTextures(first_unit, len(textures), np.array([t.name for t in textures], np.uint32))


def bind_image(unit: int, texture: Texture, access: int = GL.GL_WRITE_ONLY) -> None:
    GL.glBindImageTexture(unit, texture.name, 0, True, 0, access, texture.form.internal)


def run_for_each_voxel(texture: Texture) -> None:
    """Run the current compute shader, whose work groups are 8x8x1, over a whole texture."""
    x, y, z = texture.shape
    GL.glDispatchCompute(-(-x // 8), -(-y // 8), z)
    await_image_writes()


def await_image_writes() -> None:
    """Later commands on the GPU then see what compute shaders wrote. The CPU does not wait."""
    GL.glMemoryBarrier(
        GL.GL_TEXTURE_FETCH_BARRIER_BIT
        | GL.GL_TEXTURE_UPDATE_BARRIER_BIT
        | GL.GL_SHADER_IMAGE_ACCESS_BARRIER_BIT
    )


def pack(*members: object) -> Array:
    """A std140 block of vec4 and mat4 members. Shorter vectors are padded with zeros."""
    floats: list[float] = []
    for member in members:
        values = np.asarray(member, np.float64).T.ravel().tolist()
        floats += values + [0.0] * (-len(values) % 4)
    return np.array(floats, np.float32)


def _address(data: Array) -> ctypes.c_void_p:
    return data.ctypes.data_as(ctypes.c_void_p)
