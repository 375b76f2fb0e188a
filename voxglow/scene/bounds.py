"""How much of the world a scene takes up."""

from functools import lru_cache

import numpy as np

from voxglow.data.summary import extent
from voxglow.data.volume import Volume, transform_points
from voxglow.scene.camera import Sphere
from voxglow.scene.fields import Matrix
from voxglow.scene.model import Layer
from voxglow.scene.scene import Scene

NOWHERE = Sphere(np.zeros(3), 1.0)


def scene_bounds(scene: Scene) -> Sphere | None:
    """A sphere around every layer's content, hidden or not. None while there are no layers."""
    layers = scene.state.layers.values()
    placed = ((extent(shown_volume(scene, layer)), layer.placement) for layer in layers)
    return _around(tuple((facts.centre_mm, facts.radius_mm, pose) for facts, pose in placed))


@lru_cache(16)  # displays ask several times a frame, and get the same sphere until it changes
def _around(placed: tuple[tuple[tuple[float, ...], float, Matrix], ...]) -> Sphere | None:
    spheres = [
        Sphere(transform_points(np.array(pose), np.array(centre_mm)), radius_mm)
        for centre_mm, radius_mm, pose in placed
    ]
    if not spheres:
        return None
    low = np.min([sphere.centre_mm - sphere.radius_mm for sphere in spheres], axis=0)
    high = np.max([sphere.centre_mm + sphere.radius_mm for sphere in spheres], axis=0)
    centre_mm = (low + high) / 2
    reach_mm = (np.linalg.norm(s.centre_mm - centre_mm) + s.radius_mm for s in spheres)
    return Sphere(centre_mm, float(max(reach_mm)))


def shown_volume(scene: Scene, layer: Layer) -> Volume:
    """The volume that says where a layer has content: its mask, if that is on."""
    return scene.sources[layer.mask if layer.mask and layer.masked else layer.source].volume
