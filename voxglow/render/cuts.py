"""The flat pictures that cover the cuts of clip planes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from OpenGL import GL

from voxglow.data.volume import FloatArray
from voxglow.render.device import RGBA8, Device, Framebuffer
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
        self._pictures: list[Picture] = []
        self._revision = -1

    def pictures(
        self,
        state: State,
        bounds: Sphere,
        revision: int,
        draw: Callable[[Eye, int, tuple[int, int], str], None],
    ) -> list[Picture]:
        """`draw(plane, framebuffer, size, key)` is called only when `revision` is new."""
        if revision != self._revision:
            self._revision, self._pictures = revision, []
            covered = [(key, plane) for key, plane in state.clip_planes.items() if plane.show_slice]
            while len(self._buffers) < len(covered):
                self._buffers.append(Framebuffer(self._device.texture(self._size, RGBA8)))
            reach_mm = _REACH * bounds.radius_mm
            for (key, plane), buffer in zip(covered, self._buffers, strict=False):
                pose = _world_from_plane(plane, bounds)
                extent = -reach_mm, reach_mm, -reach_mm, reach_mm
                with _whole_target():
                    draw(Eye(pose, extent), buffer.name, self._size, key)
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
    normal = np.divide(plane.normal, np.linalg.norm(plane.normal))
    right = np.cross(np.eye(3)[np.argmin(np.abs(normal))], normal)
    right /= np.linalg.norm(right)
    centre_mm = bounds.centre_mm + (plane.point_mm - bounds.centre_mm) @ normal * normal
    pose = np.eye(4)
    pose[:3] = np.column_stack([right, np.cross(normal, right), normal, centre_mm])
    return pose
