"""Local phase from quadrature filters, and the equations for the motion that aligns it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from voxglow.data.volume import Array, BoolArray, FloatArray, Volume, transform_points
from voxglow.signal.kernels.separable import apply_filters, filter_matrix, gaussian_taps
from voxglow.signal.kernels.spline import Spline

SCALES = (1, 2, 4)  # of the filters, fine to coarse
_FINEST_STEP_MM = 3.0  # smaller voxels get filters of the same size in millimetres
_HEAD_MARGIN_MM = 9.0


class Equations(NamedTuple):
    """`matrix @ step = vector`, for three each of translation (mm), rotation (rad) and shading."""

    matrix: FloatArray
    vector: FloatArray
    coherence: float  # 1 where the phases agree everywhere, near 0 for unrelated volumes


class Aligner:
    """Compares one volume at a time with the reference, and resamples it onto its grid."""

    def __init__(self, reference: Volume, brain: BoolArray) -> None:
        self._reference = reference.voxels
        self.spline = Spline(reference.shape)
        self.spline.fit(reference.voxels)
        reach = np.ceil(_HEAD_MARGIN_MM / reference.spacing_mm).astype(int)
        head = ndimage.maximum_filter(brain, size=2 * np.minimum(reach, brain.shape) + 1)
        self.head, self._head_points = np.flatnonzero(head), _points(head)
        self._brain_points = _points(brain)
        self._head_reference = self._reference.take(self.head)
        self.brightness = np.abs(self._head_reference).sum()
        self._moved = self._reference.copy()
        changes = self._changes(reference, head)
        self.levels = {scale: Level(reference, head, changes, scale) for scale in SCALES}

    def load(self, voxels: FloatArray) -> None:
        self.spline.fit(voxels)

    def equations(self, source_from_reference: FloatArray, scale: int) -> Equations:
        """For the motion that is left once the loaded volume is sampled through this matrix."""
        values = self.spline.sample(source_from_reference, self._head_points)
        # Equal brightness leaves no false edge against the reference, which fills the background.
        values *= self.brightness / (np.abs(values).sum() or 1)
        self._moved.reshape(-1)[self.head] = values
        return self.levels[scale].equations(self._moved, source_from_reference)

    def brain_values(self, source_from_reference: FloatArray) -> FloatArray:
        return self.spline.sample(source_from_reference, self._brain_points)

    def _changes(self, reference: Volume, head: BoolArray) -> list[FloatArray]:
        """How the reference changes with each of the six parameters of the head's motion.

        Three more follow, for shading that slopes along each axis. Phase is nearly blind to
        shading; fitting it as well removes most of the error that is left.
        """
        per_voxel = np.stack([self.spline.gradient(axis)[head] for axis in range(3)], axis=1)
        per_mm = per_voxel @ np.linalg.inv(reference.world_from_voxel[:3, :3])
        position_mm = transform_points(reference.world_from_voxel, self._head_points.T)
        per_radian = np.cross(position_mm - reference.centre_mm, per_mm)
        shading = (position_mm - position_mm.mean(axis=0)) * self._head_reference[:, None]
        changes = np.zeros((9, *reference.shape), np.float32)
        changes[:, head] = np.hstack([-per_mm, -per_radian, shading]).T
        return list(changes)


class Level:
    """One quadrature filter an axis, at one scale, sampled three times a wave."""

    def __init__(
        self, reference: Volume, head: BoolArray, changes: Iterable[FloatArray], scale: int
    ) -> None:
        steps = scale * np.clip(_FINEST_STEP_MM / reference.spacing_mm, 1, 8)  # in voxels
        kept = [
            np.arange((size - 1) % round(2 * step) // 2, size, round(2 * step))
            for size, step in zip(reference.shape, steps, strict=True)
        ]
        gaussians, gabors = zip(*map(_filters, reference.shape, steps, kept), strict=True)
        self.filters = [[(gabors if a == b else gaussians)[b] for b in range(3)] for a in range(3)]
        near_head = head[np.ix_(*kept)]
        self.samples = np.flatnonzero(near_head)
        self.points = np.array([k[at] for k, at in zip(kept, np.nonzero(near_head), strict=True)])
        self.points = self.points.astype(np.float32)
        self._last = np.array(reference.shape, np.float32)[:, None] - 1
        # What enters the field of view is unknown, so samples near its faces count for less.
        self.edge = np.minimum(4 * steps[:, None], self._last / 4).astype(np.float32)
        self.reference_trust = self._trust(self.points)

        self.conjugate = self.respond(reference.voxels).conj()
        power = np.abs(self.conjugate) ** 2
        power += 1e-6 * power.max(initial=0) + 1e-20
        # The derivative of arg(q) is Im(q' conj q) / |q|^2.
        self.phase_gradient = np.array(
            [((self.respond(change) * self.conjugate).imag / power).ravel() for change in changes]
        )

    def equations(self, moved: FloatArray, source_from_reference: FloatArray) -> Equations:
        matrix = source_from_reference.astype(np.float32)
        trust = self.reference_trust * self._trust(matrix[:3, :3] @ self.points + matrix[:3, 3:])
        product = (self.respond(moved) * self.conjugate * trust).ravel()
        strength, agreement = np.abs(product), product.real.copy()
        difference = np.arctan2(product.imag.copy(), agreement)
        certainty = (strength + agreement) / 2  # |q1 q2| cos^2(d / 2)
        weighted = self.phase_gradient * certainty
        return Equations(
            (weighted @ self.phase_gradient.T).astype(np.float64),
            (weighted @ difference).astype(np.float64),
            float(agreement.sum() / (strength.sum() or 1)),
        )

    def respond(self, voxels: FloatArray) -> Array:
        response = np.empty((3, len(self.samples)), np.complex64)
        for axis, matrices in enumerate(self.filters):
            even, odd = np.split(apply_filters(voxels, matrices), 2, axis)
            response[axis].real = even.take(self.samples)
            response[axis].imag = odd.take(self.samples)
        return response

    def _trust(self, points: FloatArray) -> FloatArray:
        depth = np.minimum(points, self._last - points) + np.float32(0.5)
        return np.clip(depth / (self.edge + np.float32(0.5)), 0, 1).prod(axis=0) ** 2


def _filters(size: int, step: float, rows: Array) -> tuple[FloatArray, FloatArray]:
    """A Gaussian, and the even and odd halves of a Gabor filter six steps long a wave."""
    reach = round(4 * step)
    envelope = gaussian_taps(2 * step, reach)
    gabor = envelope * np.exp(1j * np.pi / 3 * np.arange(-reach, reach + 1) / step)
    gabor -= envelope * gabor.sum()  # blind to brightness itself
    halves = [filter_matrix(size, taps)[rows] for taps in (gabor.real, gabor.imag)]
    return filter_matrix(size, gaussian_taps(0.7 * step, reach))[rows], np.vstack(halves)


def _points(mask: BoolArray) -> FloatArray:
    return np.array(np.nonzero(mask), np.float32)
