"""OpenXR's poses and fields of view, as the matrices and tangents that the renderer takes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from voxglow.data.geometry import affine
from voxglow.data.volume import FloatArray


def pose_matrix(pose: Any) -> FloatArray:
    """Takes points from the space of the thing at an XrPosef to the room."""
    return affine(_turn(*pose.orientation), list(pose.position))


def head_matrix(views: Sequence[Any]) -> FloatArray:
    """`room_from_head`: midway between the eyes, and looking midway between canted ones."""
    left, right = np.array([list(view.pose.orientation) for view in views])
    turn = _turn(*(left + math.copysign(1, left @ right) * right))  # q and -q are alike
    return affine(turn, np.mean([list(view.pose.position) for view in views], axis=0))


def tangents(fov: Any) -> tuple[float, float, float, float]:
    angles = fov.angle_left, fov.angle_right, fov.angle_down, fov.angle_up
    left, right, down, up = map(math.tan, angles)
    return left, right, down, up


def _turn(x: float, y: float, z: float, w: float) -> list[list[float]]:
    """The matrix of a quaternion of any length. SciPy's is too slow for seven in each frame."""
    s = 2 / (x * x + y * y + z * z + w * w)
    return [
        [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)],
        [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)],
        [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)],
    ]
