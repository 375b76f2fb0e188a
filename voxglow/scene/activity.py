"""The activity map's threshold: where it is passed, and how it is changed."""

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.scene.edits import Set
from voxglow.scene.probing import in_place, values_at
from voxglow.scene.scene import Scene


def glows(scene: Scene, points_mm: FloatArray) -> FloatArray:
    """1 at those of (n, 3) points where the activity map is shown past its threshold, else 0."""
    activity = scene.state.activity
    if activity is None or not activity.visible:
        return np.zeros(len(points_mm))
    values = values_at(in_place(scene, activity).channel(0).frame(activity.frame), points_mm)
    return 1.0 * (np.abs(values) > activity.threshold)


def threshold_edits(threshold: float, saturation: float) -> list[Set]:
    return [Set("activity.threshold", threshold), Set("activity.saturation", saturation)]
