"""A general linear model of all volumes so far, updated a volume at a time."""

import numpy as np
from numpy.polynomial import legendre

from voxglow.data.volume import BoolArray, FloatArray
from voxglow.signal.backend import GlmFit, GlmStep
from voxglow.signal.contrast import Contrast
from voxglow.signal.kernels.glm_sums import GlmSums
from voxglow.signal.kernels.separable import MaskedSmoother
from voxglow.signal.whitening import TABLED_RHOS, ResidualBias, orthonormalising

MIN_DOF = 12
MAX_DRIFT_ORDER = 10
SECONDS_PER_DRIFT_ORDER = 150.0
POOLING_FWHM_MM = 15.0  # one voxel's own AR(1) estimate is too noisy to whiten with
_DRIFT = slice(-MAX_DRIFT_ORDER - 1, None)  # the last columns of a row


class Glm:
    """Columns are the conditions, six of motion, and Legendre polynomials for drift.

    Polynomials up to one order span the same signals over any interval. So the run's length need
    not be known: the sums are carried over to a longer interval whenever the run outgrows theirs.
    """

    def __init__(self, contrast: Contrast, tr_s: float, smoothing_mm: float) -> None:
        self._regressors, self._tr_s, self._smoothing_mm = contrast.regressors, tr_s, smoothing_mm
        self._weights = np.r_[contrast.weights, np.zeros(6 + MAX_DRIFT_ORDER + 1)]
        columns = len(self._weights)
        self._grams = np.zeros((2, 2, columns, columns))  # of x and x'
        self._rows = np.zeros((2, columns))
        self._history: list[FloatArray] = []
        self._samples: list[int] = []
        self._last: int | None = None
        self._interval_s = SECONDS_PER_DRIFT_ORDER
        self._bias: ResidualBias | None = None

    def make_sums(self, brain: BoolArray, spacing_mm: FloatArray, baseline: FloatArray) -> GlmSums:
        smooth = MaskedSmoother(brain, spacing_mm, self._smoothing_mm)
        pool = MaskedSmoother(brain, spacing_mm, POOLING_FWHM_MM)
        return GlmSums(smooth, pool, baseline, len(self._weights))

    def advance(self, index: int, motion: FloatArray) -> GlmStep:
        """What the sums must do with this volume."""
        time_s = index * self._tr_s
        change = self._lengthen(1.25 * time_s) if time_s > self._interval_s else None
        row = np.r_[
            [regressor.response(time_s) for regressor in self._regressors],
            motion,
            legendre.legvander(2 * time_s / self._interval_s - 1, MAX_DRIFT_ORDER)[0],
        ]
        self._rows = np.stack([row, self._rows[0]])
        paired, self._last = index - 1 == self._last, index
        if paired:
            self._grams += np.einsum("ai,bj->abij", self._rows, self._rows)
            self._history.append(row)
            self._samples.append(index)
        fit = self._fit() if self._samples else None
        return GlmStep(change, self._rows if paired else None, fit)

    def _fit(self) -> GlmFit | None:
        samples = len(self._samples)
        span_s = (self._samples[-1] - self._samples[0]) * self._tr_s
        unused = max(0, MAX_DRIFT_ORDER - 1 - int(span_s // SECONDS_PER_DRIFT_ORDER))
        used = slice(len(self._weights) - unused)
        grams, weights = self._grams[..., used, used], self._weights[used]
        gram = grams[0, 0]
        basis = orthonormalising(gram)
        dof = samples - basis.shape[1]
        effect = weights @ basis
        estimable = np.allclose(gram @ basis @ effect, weights, atol=1e-4)
        if dof < MIN_DOF or not estimable:
            return None

        # The bias shrinks as the run grows, so a long run need not find it anew each volume.
        if self._bias is None or samples % (1 + samples // 50) == 0:
            self._bias = ResidualBias(
                np.array(self._history)[:, used] @ basis, np.array(self._samples)
            )
        whitening = _whitening(grams, basis, effect)
        return GlmFit(np.ascontiguousarray(basis.T), self._bias, whitening, dof)

    def _lengthen(self, interval_s: float) -> FloatArray:
        # Polynomials that agree at as many points as they have terms are the same.
        nodes = legendre.leggauss(MAX_DRIFT_ORDER + 1)[0]
        old = legendre.legvander(nodes, MAX_DRIFT_ORDER)
        new = legendre.legvander((nodes + 1) * self._interval_s / interval_s - 1, MAX_DRIFT_ORDER)
        change = np.eye(len(self._weights))
        change[_DRIFT, _DRIFT] = np.linalg.solve(old, new).T
        self._grams = change @ self._grams @ change.T
        self._rows = self._rows @ change.T
        self._history = [change @ row for row in self._history]
        self._interval_s = interval_s
        return change[_DRIFT, _DRIFT]


def _whitening(grams: FloatArray, basis: FloatArray, effect: FloatArray) -> FloatArray:
    """For each rho, rows that make x - rho x' orthonormal, the last being the contrast."""
    # Turned so that only the last column bears on the contrast, which Cholesky then keeps.
    turn = np.linalg.qr(effect[:, None], mode="complete")[0][:, ::-1]
    basis = basis @ turn * np.sign(effect @ turn[:, -1])
    (now, mixed), (_, before) = basis.T @ grams @ basis
    rho = TABLED_RHOS[:, None, None]
    whitened = now - rho * (mixed + mixed.T) + rho**2 * before
    ridge = 1e-12 * np.trace(now + before) * np.eye(len(now))
    return np.linalg.solve(np.linalg.cholesky(whitened + ridge), basis.T)
