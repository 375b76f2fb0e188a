"""Shapes, drawn before the volumes, so that each ray knows where to end. See solids.glsl."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from OpenGL import GL

from voxglow.data.geometry import cross, unscaled
from voxglow.data.volume import Array, FloatArray
from voxglow.render.device import Device, Texture, pack
from voxglow.render.labels import Labels
from voxglow.render.scratch import Scratch
from voxglow.render.view import lamp_direction
from voxglow.scene.camera import Eye
from voxglow.scene.shapes import Ball, Box, Label, Picture, Rod, Shape

_BATCH, _TRIANGLES = 112, 340  # in the 16 KiB that OpenGL promises for a uniform block
_KINDS = Ball, Rod, Box
_THINNEST_PX = 0.6  # a rod's radius
_AIR_LEVEL = 0.08  # in a cut's slice, what is darker does not hide the tissue behind it


class Solids:
    def __init__(self, device: Device) -> None:
        self._device, self._labels = device, Labels(device)
        self._buffers = Scratch(device, 1, depth=True)

    def draw(
        self,
        shapes: Sequence[Shape],
        cuts: Sequence[Picture],
        eye: Eye,
        world_from_head: FloatArray,
        size: tuple[int, int],
        hidden: ArrayLike,
    ) -> Texture | None:
        """For each pixel, the nearest shape's linear light and distance, or else zeros."""
        triangles = np.reshape(hidden, (-1, 3, 2))
        if not (shapes or cuts or len(triangles)):
            return None
        labels = [shape for shape in shapes if isinstance(shape, Label)]
        pictures = self._labels.pictures(labels, unscaled(world_from_head)[:3, :3])
        pictures += [shape for shape in shapes if isinstance(shape, Picture)]
        (result,) = self._buffers.begin(size)
        view = unscaled(eye.world_from_eye), eye.tangents, lamp_direction(world_from_head)
        self._device.set_block(2, pack(*view))
        GL.glEnable(GL.GL_DEPTH_TEST)
        GL.glDepthFunc(GL.GL_LESS)
        self._draw_hidden(triangles)
        self._draw_bodies([shape for shape in shapes if isinstance(shape, _KINDS)], eye, size)
        self._draw_pictures(pictures, eye, darkest=0.0)
        self._draw_pictures(cuts, eye, darkest=_AIR_LEVEL)
        GL.glDisable(GL.GL_DEPTH_TEST)
        return result

    def close(self) -> None:
        self._buffers.close()

    def _draw_hidden(self, triangles: FloatArray) -> None:
        for first in range(0, len(triangles), _TRIANGLES):
            self._device.program(
                "hidden.vert", "hidden.frag", preamble=f"#define BATCH {_TRIANGLES}"
            )
            batch, block = triangles[first : first + _TRIANGLES], np.zeros((_TRIANGLES, 3, 4), "f4")
            block[: len(batch), :, :2] = batch
            self._device.set_block(3, block)
            self._device.draw_quads(len(batch))

    def _draw_bodies(self, bodies: list[Ball | Rod | Box], eye: Eye, size: tuple[int, int]) -> None:
        if not bodies:
            return
        eye_mm = eye.world_from_eye[:3, 3]
        thinnest = _THINNEST_PX * (eye.tangents[1] - eye.tangents[0]) / size[0]
        matrices = np.array([_world_from_shape(body, eye_mm, thinnest) for body in bodies])
        matrices[:, :3, 3] -= eye_mm
        colors = np.array([(*body.color, _kind(body)) for body in bodies])
        kept = np.abs(np.linalg.det(np.nan_to_num(matrices, posinf=0, neginf=0))) > 0
        matrices, colors = matrices[kept], colors[kept]
        rows = np.hstack([_by_columns(matrices), _by_columns(np.linalg.inv(matrices)), colors])
        self._device.program("solids.vert", "solids.frag", preamble=f"#define BATCH {_BATCH}")
        for first in range(0, len(rows), _BATCH):
            batch = rows[first : first + _BATCH].astype(np.float32)
            self._device.set_block(3, np.pad(batch, ((0, _BATCH - len(batch)), (0, 0))))
            self._device.draw_quads(6 * len(batch))

    def _draw_pictures(self, pictures: Sequence[Picture], eye: Eye, darkest: float) -> None:
        if not pictures:
            return
        self._device.program("solid_picture.vert", "solid_picture.frag")
        GL.glUniform1f(4, darkest)
        for picture in pictures:
            offset_from_quad = np.array(picture.world_from_quad, float)
            offset_from_quad[:3, 3] -= eye.world_from_eye[:3, 3]
            GL.glUniformMatrix4fv(0, 1, True, offset_from_quad.astype(np.float32))
            GL.glUniform1i(5, picture.on_top)
            GL.glBindTextures(0, 1, np.array([picture.texture], np.uint32))
            self._device.draw_quads()


def _world_from_shape(body: Ball | Rod | Box, eye_mm: FloatArray, thinnest: float) -> Array:
    """`thinnest` is the least radius of a rod, as a share of its distance."""
    if isinstance(body, Box):
        return np.array(body.world_from_box, float)
    matrix = np.eye(4)
    if isinstance(body, Ball):
        matrix[:3, :3] *= 2 * body.radius_mm
        matrix[:3, 3] = body.centre_mm
        return matrix
    ends = np.array([body.start_mm, body.end_mm], float)
    along = ends[1] - ends[0]
    radius_mm = max(body.radius_mm, thinnest * float(np.linalg.norm(ends - eye_mm, axis=1).max()))
    across = cross(along, np.eye(3)[np.argmin(np.abs(along))])
    sides = np.array([across, cross(along, across)])
    if along.any():
        sides *= 2 * radius_mm / np.linalg.norm(sides, axis=1, keepdims=True)
    matrix[:3] = np.column_stack([*sides, along, ends.mean(axis=0)])
    return matrix


def _kind(body: Ball | Rod | Box) -> int:
    return (_KINDS.index(type(body)) + 1) * (-1 if body.on_top else 1)


def _by_columns(matrices: Array) -> Array:
    return matrices.swapaxes(1, 2).reshape(-1, 16)
