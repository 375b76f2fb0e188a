"""The flat pictures that cover the cuts of clip planes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from OpenGL import GL

from voxglow.data.geometry import cross, unit
from voxglow.data.volume import FloatArray
from voxglow.render.device import RGBA8, Device, Framebuffer
from voxglow.render.target import Target
from voxglow.scene.camera import Eye, Sphere
from voxglow.scene.model import ClipPlane, State
from voxglow.scene.shapes import Picture

_REACH = 1.25  # in radii of the scene, whose corners may stand out of its sphere
_CLEARANCE = 1e-3  # in those radii; it keeps the picture clear of the tissue that it covers


class Cuts:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._size = (512, 512) if device.software else (1536, 1536)
        self._buffers: list[Framebuffer] = []
        self._pictures: list[Picture] | None = None

    def forget(self) -> None:
        self._pictures = None

    def pictures(
        self, state: State, bounds: Sphere, draw: Callable[[Eye, Target, str], None]
    ) -> list[Picture]:
        """`draw(plane, target, key)` is called only after `forget`."""
        if self._pictures is None:
            self._pictures = []
            covered = [(key, plane) for key, plane in state.clip_planes.items() if plane.show_slice]
            while len(self._buffers) < len(covered):
                self._buffers.append(Framebuffer(self._device.texture(self._size, RGBA8)))
            reach_mm = _REACH * bounds.radius_mm
            for (key, plane), buffer in zip(covered, self._buffers, strict=False):
                pose = _world_from_plane(plane, bounds)
                extent = -reach_mm, reach_mm, -reach_mm, reach_mm
                with _whole_target():
                    draw(Eye(pose, extent), Target(buffer.name, self._size), key)
                quad = pose * [2 * reach_mm, 2 * reach_mm, 1, 1]
                quad[:3, 3] += _CLEARANCE * bounds.radius_mm * pose[:3, 2]
                self._pictures.append(Picture(buffer.textures[0].name, quad))
        return self._pictures

    def close(self) -> None:
        for buffer in self._buffers:
            buffer.close()


@contextmanager
def _whole_target() -> Iterator[None]:
    """A display may be drawing one band of its view, but these pictures serve all bands."""
    banded = GL.glIsEnabled(GL.GL_SCISSOR_TEST)
    GL.glDisable(GL.GL_SCISSOR_TEST)
    yield
    if banded:
        GL.glEnable(GL.GL_SCISSOR_TEST)


def _world_from_plane(plane: ClipPlane, bounds: Sphere) -> FloatArray:
    normal = unit(plane.normal)
    right = unit(cross(np.eye(3)[np.argmin(np.abs(normal))], normal))
    centre_mm = bounds.centre_mm + (plane.point_mm - bounds.centre_mm) @ normal * normal
    pose = np.eye(4)
    pose[:3] = np.column_stack([right, cross(normal, right), normal, centre_mm])
    return pose
