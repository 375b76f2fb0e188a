"""From a statistic to the z score that noise alone would pass as often."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri, stdtr

from voxglow.data.volume import FloatArray

TABLE_POINTS = 1024
_MAX_SCORE = 25.0  # the tables end where p is near 1e-270 for CCA, and z is 35 for both


def z_from_t(t: FloatArray, dof: int) -> FloatArray:
    # z is nearly linear in this score, so a coarse table is exact enough.
    score = np.sqrt(dof / 2 * np.log1p(t * t / dof))
    return np.sign(t) * _look_up(t_table(dof), score)


def t_table(dof: int) -> FloatArray:
    """z on an even grid of scores, from Student's distribution."""
    grid = np.linspace(0, _MAX_SCORE, TABLE_POINTS)
    grid_t = np.sqrt(dof * np.expm1(np.minimum(2 * grid**2 / dof, 100)))
    return -ndtri(np.maximum(stdtr(dof, -grid_t), 1e-300))


def z_from_canonical(r_squared: FloatArray, p: int, q: int, dof: int) -> FloatArray:
    """For the largest canonical correlation of p with q signals, one set being Gaussian noise.

    `dof` is the number of samples, less the regressors that were removed from both sets.
    """
    score = np.sqrt(-(dof - p - q + 1) / 2 * np.log1p(-np.clip(r_squared, 0, 1 - 1e-15)))
    return _look_up(largest_root_table(p, q, dof), score)


def _look_up(table: FloatArray, score: FloatArray) -> FloatArray:
    position = np.minimum(score * ((TABLE_POINTS - 1) / _MAX_SCORE), TABLE_POINTS - 1.001)
    below = position.astype(np.intp)
    return table[below] + (position - below) * np.diff(table)[below]


@lru_cache(maxsize=64)
def largest_root_table(p: int, q: int, dof: int) -> FloatArray:
    """z on an even grid of scores, from the exact distribution of Roy's largest root.

    The s = min(p, q) squared correlations have the joint density
    prod x^m (1 - x)^n prod |x_i - x_j|. With the largest held at x, de Bruijn's identity turns the
    integral over the others into the Pfaffian of a small matrix of double integrals.
    """
    s, m, n = min(p, q), (abs(p - q) - 1) / 2, (dof - p - q - 1) / 2
    step = _MAX_SCORE / (TABLE_POINTS - 1)
    score = (np.arange(TABLE_POINTS) + 0.5) * step
    x = -np.expm1(-(score**2) / (n + 1)) * (n + 1)  # scaled to stay near 1 for any n
    weight = x**m * np.exp(-(score**2)) * score  # x^m (1 - x)^n dx, up to a constant
    powers = weight[:, None] * x[:, None] ** np.arange(s)
    single = np.cumsum(powers, axis=0)
    double = np.cumsum(single[:, :, None] * powers[:, None, :], axis=0)
    double = double - double.transpose(0, 2, 1)
    # Each smaller root y also carries the factor (x - y).
    factor = x[:, None, None] * np.eye(s - 1, s) - np.eye(s - 1, s, 1)
    skew = np.zeros((TABLE_POINTS, s, s))
    skew[:, :-1, :-1] = factor @ double @ factor.transpose(0, 2, 1)
    skew[:, :-1, -1:] = factor @ single[:, :, None]
    skew[:, -1, :] = -skew[:, :, -1]
    even = s - s % 2  # an odd number of smaller roots needs the border
    density = weight * np.sqrt(np.abs(np.linalg.det(skew[:, :even, :even])))
    tail = np.cumsum(density[::-1])[::-1]
    return -ndtri(np.clip(tail / tail[0], 1e-300, 1 - 1e-12))
