"""A scene whose picture can be worked out by hand: three opaque, unlit balls of plain colours."""

from typing import NamedTuple

import numpy as np

from voxglow.data.volume import Volume
from voxglow.scene.edits import Set, Supply
from voxglow.scene.model import Layer
from voxglow.scene.scene import Scene
from voxglow.scene.transfer import ScalarTransfer

RADIUS_MM = 14.0


class Ball(NamedTuple):
    centre_mm: tuple[float, float, float]
    color: tuple[int, int, int]  # sRGB, far from 0 and 255, which any encoding leaves alone


# Far from the world's origin. From each of the six sides, no ball hides another.
BALLS = {
    "left": Ball((470.0, -20.0, -20.0), (200, 100, 50)),
    "front": Ball((520.0, 30.0, -20.0), (60, 170, 90)),
    "top": Ball((520.0, -20.0, 30.0), (70, 90, 210)),
}


def ball_volume(centre_mm):
    """Its values fall through 0.5 at the radius."""
    offsets_mm = np.indices((36, 36, 36)) - 17.5
    values = np.clip(0.5 + (RADIUS_MM - np.linalg.norm(offsets_mm, axis=0)) / 4, 0, 1)
    world_from_voxel = np.eye(4)
    world_from_voxel[:3, 3] = np.subtract(centre_mm, 17.5)
    return Volume(values.astype(np.float32), world_from_voxel)


def ball_edits(name):
    centre_mm, color = BALLS[name]
    transfer = ScalarTransfer(
        window=(0.49, 0.51), colors=f"#{bytes(color).hex()}", extinction_per_mm=50
    )
    layer = Layer(source=name, transfer=transfer, shading="emission", occlusion=False)
    return Supply(name, ball_volume(centre_mm)), Set(f"layers.{name}", layer)


def balls_scene():
    scene = Scene()
    for name in BALLS:
        scene.apply(*ball_edits(name))
    return scene
