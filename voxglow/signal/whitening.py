"""The AR(1) coefficient of the noise, from the residuals of a fit."""

import numpy as np
from scipy.linalg import solveh_banded

from voxglow.data.volume import Array, FloatArray

MIN_RHO, MAX_RHO = -0.5, 0.9
BIAS_RHOS = np.linspace(MIN_RHO, MAX_RHO, 8)
# The GLM whitens with a table. Near the middle of a gap it blends the two neighbours, or a
# rounding error in rho would make z jump.
RHO_STEP, BLENDED_SHARE = 0.025, 0.2
TABLED_RHOS = np.arange(MIN_RHO, MAX_RHO + RHO_STEP / 2, RHO_STEP)


class ResidualBias:
    """Fitting a design takes the slow part of the noise with it. This undoes that bias.

    `basis` has orthonormal columns that span the design, and a row for each volume in `indices`.
    """

    def __init__(self, basis: FloatArray, indices: Array) -> None:
        samples = len(basis)
        rows = indices - indices[0] + 1
        spread = np.zeros((rows[-1] + 1, basis.shape[1]))
        spread[rows] = basis
        expected = []
        for rho in BIAS_RHOS:
            # The inverse of the noise's correlation matrix V is tridiagonal.
            bands = np.outer([-rho, 1 + rho**2], np.ones(len(spread)))
            bands[1, [0, -1]] = 1
            coloured = solveh_banded(bands / (1 - rho**2), spread, check_finite=False)
            lagged = samples * rho - np.vdot(basis, coloured[rows - 1])
            power = samples - np.vdot(basis, coloured[rows])
            expected.append(lagged / power)
        # The mean of a ratio lies nearer to white noise's than the ratio of the means does.
        white = np.interp(0, BIAS_RHOS, expected)
        self.expected = white + (np.maximum.accumulate(expected) - white) * (1 - 2 / samples)

    def rho(self, residual_autocorrelation: FloatArray) -> FloatArray:
        return np.interp(residual_autocorrelation, self.expected, BIAS_RHOS)


def orthonormalising(gram: FloatArray, tolerance: float = 1e-10) -> FloatArray:
    """A (columns, rank) matrix that makes a design with this Gram matrix orthonormal."""
    norms = np.sqrt(np.diag(gram))
    scale = np.divide(1, norms, out=np.zeros_like(norms), where=norms > 1e-6)
    values, vectors = np.linalg.eigh(gram * np.outer(scale, scale))
    kept = values > tolerance
    return scale[:, None] * vectors[:, kept] / np.sqrt(values[kept])
