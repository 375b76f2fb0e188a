"""Where flat pictures cut a scene, and which way they face."""

import math
from typing import Literal, TypeAlias

import numpy as np

from voxglow.data.geometry import unit
from voxglow.data.summary import content_points
from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.bounds import NOWHERE, scene_bounds, shown_volume
from voxglow.scene.camera import Eye
from voxglow.scene.model import Plane
from voxglow.scene.scene import Scene

Section: TypeAlias = Literal["axial", "coronal", "sagittal", "oblique", "mosaic"]

_NORMALS = {"axial": (0, 0, 1), "coronal": (0, 1, 0), "sagittal": (1, 0, 0)}
_MARGIN = 1.06


def plane_axes(scene: Scene, plane: Plane) -> FloatArray:
    """Columns: the picture's right, its up, and the plane's normal."""
    slices = scene.state.slices
    normal = unit(_NORMALS.get(plane, slices.oblique_normal))
    nearest = int(np.argmax(np.abs(normal) + 1e-9 * np.arange(3)))
    side = -1 if slices.radiological else 1
    right = np.array((0, -1, 0) if nearest == 0 else (side, 0, 0), float)
    up = np.array((0, 1, 0) if nearest == 2 else (0, 0, 1), float)
    right = unit(right - (right @ normal) * normal)
    up -= (up @ normal) * normal + (up @ right) * right
    return np.column_stack([right, unit(up), normal * np.sign(normal[nearest])])


def direction_letters(direction: FloatArray) -> str:
    """The anatomical directions that a vector points in, the strongest first."""
    strong = [axis for axis in np.argsort(-np.abs(direction)) if abs(direction[axis]) > 0.38]
    return "".join(("RL", "AP", "SI")[axis][int(direction[axis] < 0)] for axis in strong)


def mosaic_shape(count: int, size: tuple[int, int]) -> tuple[int, int]:
    """The (columns, rows) that give each of `count` square tiles the most pixels."""
    shapes = [(columns, math.ceil(count / columns)) for columns in range(1, count + 1)]
    return max(shapes, key=lambda shape: min(size[0] / shape[0], size[1] / shape[1]))


def section_planes(scene: Scene, section: Section, size: tuple[int, int]) -> list[Eye]:
    """The planes of a picture whose tiles have `size`, with their extent in millimetres."""
    return Framing(scene).planes(scene, section, size)


class Framing:
    """Where a scene's content lies. That is slow to find, so a window keeps it."""

    def __init__(self, scene: Scene) -> None:
        self.bounds = scene_bounds(scene) or NOWHERE
        self._offsets_mm = _content_offsets(scene, self.bounds.centre_mm)
        volumes = [shown_volume(scene, layer) for layer in scene.state.layers.values()]
        self._half_voxel_mm = max((volume.spacing_mm.min() / 2 for volume in volumes), default=0)
        self._along: dict[Plane, tuple[FloatArray, FloatArray, FloatArray]] = {}

    def planes(self, scene: Scene, section: Section, size: tuple[int, int]) -> list[Eye]:
        slices, centre_mm = scene.state.slices, self.bounds.centre_mm
        axes, reach_mm, ends = self._extent(
            scene, slices.mosaic_plane if section == "mosaic" else section
        )
        mm_per_px = _MARGIN * (reach_mm[:2] / size).max()
        x, y = (float(mm_per_px * pixels) for pixels in size)
        if section == "mosaic":
            count = slices.mosaic_count
            depths_mm = np.interp(np.arange(count) + 0.5, [0, count], ends)
        else:
            point_mm = centre_mm if slices.point_mm is None else np.array(slices.point_mm)
            depths_mm = np.array([(point_mm - centre_mm) @ axes[:, 2]])
        planes = []
        for depth_mm in depths_mm:
            world_from_plane = np.eye(4)
            world_from_plane[:3] = np.column_stack([axes, centre_mm + depth_mm * axes[:, 2]])
            planes.append(Eye(world_from_plane, (-x, x, -y, y)))
        return planes

    def _extent(self, scene: Scene, plane: Plane) -> tuple[FloatArray, FloatArray, FloatArray]:
        """A plane's axes, how far content reaches along each, and its ends along the normal."""
        axes = plane_axes(scene, plane)
        if plane not in self._along or not np.array_equal(self._along[plane][0], axes):
            spread = self._offsets_mm @ axes
            reach_mm = np.abs(spread).max(axis=0, initial=0.4 * self.bounds.radius_mm)
            ends = np.percentile(spread[:, 2], [0.5, 99.5]) if len(spread) else np.zeros(2)
            self._along[plane] = axes, reach_mm + self._half_voxel_mm, ends
        return self._along[plane]


def _content_offsets(scene: Scene, centre_mm: FloatArray) -> FloatArray:
    parts = [
        transform_points(np.array(layer.placement), content_points(shown_volume(scene, layer)))
        for layer in scene.state.layers.values()
    ]
    return np.concatenate([np.empty((0, 3)), *parts]) - centre_mm


def cursor_mm(scene: Scene) -> FloatArray:
    """Where the slices meet."""
    point_mm = scene.state.slices.point_mm
    return (scene_bounds(scene) or NOWHERE).centre_mm if point_mm is None else np.array(point_mm)
