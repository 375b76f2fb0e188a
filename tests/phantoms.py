"""Small volumes whose pictures are known, and scenes made of them."""

import numpy as np

from voxglow import Scene, Set
from voxglow.data.volume import Volume, transform_points
from voxglow.scene.colors import linear_from_srgb
from voxglow.scene.edits import Supply
from voxglow.scene.model import Activity, Layer
from voxglow.scene.transfer import ScalarTransfer


def grid(shape, spacing=1.0, centre=(0, 0, 0)):
    """`spacing` is a number, three numbers or a 3x3 matrix."""
    matrix = np.eye(4)
    matrix[:3, :3] = spacing if np.ndim(spacing) == 2 else np.eye(3) * spacing
    matrix[:3, 3] = centre - matrix[:3, :3] @ (np.array(shape) - 1) / 2
    return matrix


def sampled(function, shape=(24, 24, 24), spacing=1.0, centre=(0, 0, 0)):
    """`function` of positions from the centre, in world axes."""
    matrix = grid(shape, spacing, centre)
    points = transform_points(matrix, np.moveaxis(np.indices(shape), 0, -1)) - centre
    return Volume(function(points).astype(np.float32), matrix)


def ball(radius, at=(0, 0, 0), edge=2.0):
    """1 inside, 0.5 at the radius, 0 outside."""
    return lambda p: np.clip(0.5 + (radius - np.linalg.norm(p - at, axis=-1)) / edge, 0, 1)


def blob(sigma, at=(0, 0, 0)):
    return lambda p: np.exp(-0.5 * (np.linalg.norm(p - at, axis=-1) / sigma) ** 2)


def block(value=1.0, shape=(20, 20, 20), **place):
    return sampled(lambda p: np.full(p.shape[:-1], value), shape, **place)


def cloud(colors="white", extinction=0.1, **transfer):
    """The settings of a layer that only emits and absorbs."""
    transfer = {"window": (0, 1), "colors": colors, "extinction_per_mm": extinction} | transfer
    return {"transfer": ScalarTransfer(**transfer), "shading": "emission", "occlusion": False}


def solid(colors="white", extinction=2.0):
    opacity = (0.3, 0), (0.7, 1)
    return {
        "transfer": cloud(colors, extinction, opacity=opacity)["transfer"],
        "light_radius_mm": 8,
    }


HARD = cloud(extinction=200, window=(0.49, 0.51))  # its surface is where the values pass 0.5


def scene_of(activity=None, **layers):
    """Each layer is a volume and its settings."""
    scene = Scene()
    for key, (volume, settings) in layers.items():
        scene.apply(Supply(key, volume), Set(f"layers.{key}", Layer(source=key, **settings)))
    if activity is not None:
        scene.apply(Supply("z", activity), Set("activity", Activity(source="z")))
    return scene


def linear(picture):
    return linear_from_srgb(picture / 255)


def middle(picture):
    """The linear colour at a picture's centre."""
    return linear(picture[picture.shape[0] // 2, picture.shape[1] // 2])


def difference(one, other):
    return np.abs(one.astype(int) - other.astype(int))


def centroid(weights):
    """(x, y) from the picture's centre, in pixels, with y up."""
    y, x = np.indices(weights.shape) - (np.array(weights.shape)[:, None, None] - 1) / 2
    return np.average(x, weights=weights), -np.average(y, weights=weights)
