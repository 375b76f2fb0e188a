"""OpenXR's poses and fields of view, as the matrices and tangents that the renderer takes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from voxglow.data.volume import FloatArray


def pose_matrix(pose: Any) -> FloatArray:
    """Takes points from the space of the thing at an XrPosef to the room."""
    return _rigid(Rotation.from_quat(list(pose.orientation)), list(pose.position))


def head_matrix(views: Sequence[Any]) -> FloatArray:
    """`room_from_head`: midway between the eyes, and looking midway between canted ones."""
    left, right = np.array([list(view.pose.orientation) for view in views])
    turn = Rotation.from_quat(left + math.copysign(1, left @ right) * right)  # q and -q are alike
    return _rigid(turn, np.mean([list(view.pose.position) for view in views], axis=0))


def tangents(fov: Any) -> tuple[float, float, float, float]:
    angles = fov.angle_left, fov.angle_right, fov.angle_down, fov.angle_up
    left, right, down, up = map(math.tan, angles)
    return left, right, down, up


def _rigid(turn: Rotation, position_m: Sequence[float] | FloatArray) -> FloatArray:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = turn.as_matrix(), position_m
    return matrix
