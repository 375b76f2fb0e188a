"""Small steps on vectors and 4x4 poses. A headset takes many a frame, so they spare NumPy's."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from voxglow.data.volume import FloatArray

_TINY = 1e-30


def unit(vector: Any) -> FloatArray:
    """Of length 1. A zero vector stays zero."""
    return np.divide(vector, max(math.hypot(*vector), _TINY))


def cross(a: Any, b: Any) -> FloatArray:
    """Of two 3-vectors. NumPy's own takes ten times as long over one pair."""
    (ax, ay, az), (bx, by, bz) = np.asarray(a).tolist(), np.asarray(b).tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx], float)


def scale_of(pose: Any) -> float:
    """Of a matrix that turns, shifts and scales alike along every axis."""
    return max(math.hypot(pose[0][0], pose[1][0], pose[2][0]), _TINY)


def unscaled(pose: Any) -> FloatArray:
    """Such a matrix without its scale."""
    matrix = np.array(pose, float)
    matrix[:3, :3] /= scale_of(matrix)
    return matrix


def affine(linear: ArrayLike, shift: ArrayLike) -> FloatArray:
    """The 4x4 matrix of p -> linear p + shift."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = linear, shift
    return matrix


def about(linear: FloatArray, centre: FloatArray, to: FloatArray | None = None) -> FloatArray:
    """The 4x4 matrix that turns or scales about `centre`, and takes that point `to` another."""
    return affine(linear, (centre if to is None else to) - linear @ centre)


def nearest_rotation(linear: FloatArray) -> FloatArray:
    """To a 3x3 matrix. That of a sum of rotations is their mean."""
    u, _, vt = np.linalg.svd(linear)
    u[:, 2] *= np.sign(np.linalg.det(u @ vt))
    return u @ vt
