"""Keeps one layer's defaults from hiding another layer whole."""

import numpy as np
from scipy import ndimage

from voxglow.data.summary import content_points
from voxglow.data.volume import FloatArray, Volume, finite_float32, transform_points
from voxglow.scene.edits import Set
from voxglow.scene.model import Layer
from voxglow.scene.scene import Scene
from voxglow.scene.tables import polyline
from voxglow.scene.tone import Tone
from voxglow.scene.transfer import ScalarTransfer

_ENCLOSED = 0.7  # of a layer's visible points
_GLASS = 0.008  # the share of its extinction that an enclosing layer keeps
_POINTS = 2000


def unveiling_edits(scene: Scene, keys: list[str]) -> list[Set]:
    """Turn to glass each of the named layers that is solid around most of another one."""
    layers = scene.state.layers
    if len(layers) < 2:
        return []
    points = {key: _visible_points(scene, layer) for key, layer in layers.items()}
    edits = []
    for key in keys:
        layer = layers[key]
        others = (at for other, at in points.items() if other != key and len(at))
        if layer.in_slices == "gray" and any(
            np.mean(_opacity(scene, layer, at) > 0.5) > _ENCLOSED for at in others
        ):
            extinction = _GLASS * layer.transfer.extinction_per_mm
            edits += [
                Set(f"layers.{key}.transfer.extinction_per_mm", extinction),
                Set(f"layers.{key}.shading", "surface"),
                Set(f"layers.{key}.occlusion", False),
            ]
    return edits


def _visible_points(scene: Scene, layer: Layer) -> FloatArray:
    points = content_points(scene.sources[layer.source].volume)
    points = transform_points(np.array(layer.placement), points)
    if isinstance(layer.transfer, ScalarTransfer):
        points = points[:: 1 + len(points) // (50 * _POINTS)]
        points = points[_opacity(scene, layer, points) > 0.25]
    return points[:: 1 + len(points) // _POINTS]


def _opacity(scene: Scene, layer: Layer, points_mm: FloatArray) -> FloatArray:
    def values_at(volume: Volume) -> FloatArray:
        voxel_from_world = np.linalg.inv(np.array(layer.placement) @ volume.world_from_voxel)
        at = transform_points(voxel_from_world, points_mm).T
        voxels = finite_float32(volume.channel(0).frame(0).voxels)
        return ndimage.map_coordinates(voxels, at, order=0, mode="grid-constant", cval=np.nan)

    if not isinstance(transfer := layer.transfer, ScalarTransfer):
        return np.zeros(len(points_mm))
    values = values_at(scene.sources[layer.source].volume.frame(layer.frame))
    opacity = polyline(transfer.opacity, Tone(transfer.window).position(values))
    if layer.mask and layer.masked:
        opacity *= values_at(scene.sources[layer.mask].volume) > 0.5
    return np.nan_to_num(opacity)
