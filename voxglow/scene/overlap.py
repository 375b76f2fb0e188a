"""Keeps one layer's defaults from hiding another layer whole."""

import numpy as np

from voxglow.data.summary import content_points
from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.edits import Set
from voxglow.scene.opacity import classified
from voxglow.scene.probing import in_place, inside
from voxglow.scene.scene import Scene
from voxglow.scene.transfer import ScalarTransfer

_ENCLOSED = 0.7  # of a layer's visible points
_GLASS = 0.008  # the share of its extinction that an enclosing layer keeps
_POINTS = 2000


def unveiling_edits(scene: Scene, keys: list[str]) -> list[Set]:
    """Turn to glass each of the named layers that is solid around most of another one."""
    layers = scene.state.layers
    if len(layers) < 2:
        return []
    points = {key: _visible_points(scene, key) for key in layers}
    edits = []
    for key in keys:
        layer = layers[key]
        others = (at for other, at in points.items() if other != key and len(at))
        if layer.in_slices == "gray" and any(
            np.mean(_opacity(scene, key, at) > 0.5) > _ENCLOSED for at in others
        ):
            extinction = _GLASS * layer.transfer.extinction_per_mm
            edits += [
                Set(f"layers.{key}.transfer.extinction_per_mm", extinction),
                Set(f"layers.{key}.shading", "surface"),
                Set(f"layers.{key}.occlusion", False),
            ]
    return edits


def _visible_points(scene: Scene, key: str) -> FloatArray:
    layer = scene.state.layers[key]
    points = content_points(scene.sources[layer.source].volume)
    points = transform_points(np.array(layer.placement), points)
    if isinstance(layer.transfer, ScalarTransfer):
        points = points[:: 1 + len(points) // (50 * _POINTS)]
        points = points[_opacity(scene, key, points) > 0.25]
    return points[:: 1 + len(points) // _POINTS]


def _opacity(scene: Scene, key: str, points_mm: FloatArray) -> FloatArray:
    within = inside(in_place(scene, scene.state.layers[key]), points_mm)
    return within * classified(scene, key, points_mm)[1]
