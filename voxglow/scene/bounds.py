"""How much of the world a scene takes up."""

import numpy as np

from voxglow.data.summary import summary
from voxglow.data.volume import Volume, transform_points
from voxglow.scene.camera import Sphere
from voxglow.scene.model import Layer
from voxglow.scene.scene import Scene

NOWHERE = Sphere(np.zeros(3), 1.0)


def scene_bounds(scene: Scene) -> Sphere | None:
    """A sphere around every layer's content, hidden or not. None while there are no layers."""
    spheres = [_layer_bounds(scene, layer) for layer in scene.state.layers.values()]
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


def _layer_bounds(scene: Scene, layer: Layer) -> Sphere:
    volume = shown_volume(scene, layer)
    centre_mm = transform_points(np.array(layer.placement), volume.centre_mm)
    return Sphere(centre_mm, summary(volume).radius_mm)
