"""Clip planes and the crop box, as the half-spaces that they keep."""

import numpy as np

from voxglow.data.geometry import unit
from voxglow.data.volume import FloatArray, transform_points
from voxglow.scene.model import State


def cutting_planes(state: State, key: str) -> FloatArray:
    """A row (unit normal, w) for each plane on a layer. What is kept has normal . point <= w."""
    pairs = [
        (unit(plane.normal), np.array(plane.point_mm))
        for plane in state.clip_planes.values()
        if plane.layers is None or key in plane.layers
    ]
    if (crop := state.crop) and (crop.layers is None or key in crop.layers):
        placement = np.array(crop.placement, float)
        low, high = transform_points(placement, np.array([crop.low_mm, crop.high_mm]))
        pairs += [pair for axis in placement[:3, :3].T for pair in ((-axis, low), (axis, high))]
    return np.array([[*normal, normal @ point] for normal, point in pairs]).reshape(-1, 4)
