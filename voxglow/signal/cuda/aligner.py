"""Motion on the GPU: the spline, the quadrature filters, the equations and their iteration."""

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.signal import motion
from voxglow.signal.cpu import CpuBackend
from voxglow.signal.cuda.filters import Bands, filter_axis
from voxglow.signal.cuda.gpu import TAP_COST, THREADS, DeviceArray, Gpu
from voxglow.signal.kernels.phase import Level

_COHERENCE, _FINISHED, _STATE = 12, 13, 14  # as in common.cuh
_SUMS = 56
_MAX_BLOCKS = 512  # of a kernel that sums, so that adding up the blocks stays short
_USUAL_ITERATIONS = 3


class _Level:
    def __init__(self, gpu: Gpu, cpu: Level, background: FloatArray) -> None:
        self.i, self.j, self.k = (
            Bands(gpu, [cpu.filters[axis - 1][axis], *np.split(cpu.filters[axis][axis], 2)])
            for axis in range(3)
        )
        self.count = len(cpu.samples)
        # Filters are linear. With the background's response known, the gain can come after them.
        behind = cpu.respond(background)
        complex_parts = cpu.conjugate.real, cpu.conjugate.imag, behind.real, behind.imag
        gradient = cpu.phase_gradient.reshape(27, self.count)
        known = np.vstack([cpu.points, cpu.reference_trust, *complex_parts, gradient])
        self.tables = (
            gpu.constant(cpu.samples, np.int32),
            gpu.constant(known, np.float32),
            gpu.constant(cpu.edge, np.float32),
        )


class CudaAligner:
    def __init__(self, gpu: Gpu, cpu: CpuBackend) -> None:
        reference, aligner = cpu.reference, cpu.aligner
        self._gpu, self._shape = gpu, reference.shape
        self._brightness = np.float32(aligner.brightness)
        self._prefilters = [Bands(gpu, [matrix]) for matrix in aligner.spline.prefilters]
        background = reference.voxels.copy()
        background.reshape(-1)[aligner.head] = 0
        self._levels = {s: _Level(gpu, level, background) for s, level in aligner.levels.items()}
        self._head = gpu.constant(aligner.head, np.int32)
        self._brain = gpu.constant(np.flatnonzero(cpu.brain), np.int32)
        frame = cpu.voxel_from_world[:3], reference.world_from_voxel[:3], reference.centre_mm
        self._frame = gpu.constant(np.concatenate(frame, axis=None), np.float64)

        voxels, padded = background.size, np.prod([bands.rows for bands in self._prefilters])
        self._host_voxels = gpu.pinned(voxels, np.float32)
        self._voxels, self._moved = gpu.zeros(voxels, np.float32), gpu.zeros(voxels, np.float32)
        self._spline, self._half_fitted = (gpu.zeros(padded, np.float32) for _ in range(2))
        _, j, k = self._shape
        levels = self._levels.values()
        self._along_i = gpu.zeros(max(3 * x.i.rows * j * k for x in levels), np.float32)
        self._along_j = gpu.zeros(max(5 * x.i.rows * x.j.rows * k for x in levels), np.float32)
        self._brightnesses = gpu.zeros(_MAX_BLOCKS, np.float32)
        self._sums = gpu.zeros(_MAX_BLOCKS * _SUMS, np.float32)
        self._source_from_reference = gpu.zeros(12, np.float32)
        self._state, self._host_state = (
            gpu.zeros(_STATE, np.float64),
            gpu.pinned(_STATE, np.float64),
        )

    def load(self, voxels: FloatArray) -> None:
        gpu, (i, j, k) = self._gpu, self._prefilters
        self._host_voxels[:] = voxels.reshape(-1)
        gpu.upload(self._voxels, self._host_voxels)
        filter_axis(gpu, self._spline, self._voxels, i, 1, j.size * k.size)
        filter_axis(gpu, self._half_fitted, self._spline, j, i.rows, k.size)
        filter_axis(gpu, self._spline, self._half_fitted, k, i.rows * j.rows, 1)

    def refine(
        self, pose: FloatArray, scale: int, give_up_below: float
    ) -> tuple[FloatArray, float]:
        self._set_pose(pose)
        # Iterations are queued unseen, in two batches. Those that follow the last step do nothing.
        for iteration in range(motion.MAX_ITERATIONS):
            blocks = self._equations(self._levels[scale])
            limits = motion.least_coherence(iteration, give_up_below), motion.settled_mm(scale)
            self._gpu.launch("solve_motion", 1, *self._pose_arguments, self._sums, blocks, *limits)
            if iteration + 1 in (_USUAL_ITERATIONS, motion.MAX_ITERATIONS):
                state = self._gpu.download(self._state, self._host_state)
                if state[_FINISHED]:
                    break
        return np.vstack([state[:_COHERENCE].reshape(3, 4), [0, 0, 0, 1]]), state[_COHERENCE]

    def resample(self, pose: FloatArray, values: DeviceArray) -> None:
        self._set_pose(pose)
        arguments = values, self._brain, self._spline, self._source_from_reference, *self._shape
        self._gpu.for_each("resample_brain", self._brain.size, 64 * TAP_COST, *arguments)

    @property
    def _pose_arguments(self) -> tuple[DeviceArray, ...]:
        return self._state, self._source_from_reference, self._frame

    def _set_pose(self, pose: FloatArray) -> None:
        self._gpu.launch("set_pose", 1, *self._pose_arguments, *pose[:3].ravel().tolist())

    def _equations(self, level: _Level) -> int:
        """Gives the number of blocks that leave their part of the sums."""
        gpu, state, (_, j, k) = self._gpu, self._state, self._shape
        grid = self._source_from_reference, *self._shape
        head_blocks, blocks = _blocks(self._head.size // 4), _blocks(level.count)
        head = self._head, self._head.size, self._spline
        gpu.launch(
            "resample_head", head_blocks, state, self._moved, self._brightnesses, *head, *grid
        )

        once, twice = level.i.rows * j * k, level.i.rows * level.j.rows * k
        along_i = self._along_i, self._moved, *level.i.arguments, j * k, once
        gpu.for_each("quadrature_i", once, level.i.cost, state, *along_i)
        along_j = self._along_j, self._along_i, *level.j.arguments, level.j.rows, k, once, twice
        gpu.for_each("quadrature_j", twice, 2 * level.j.cost, state, *along_j)

        along_k = self._along_j, *level.k.arguments, level.k.rows, twice
        gain = self._brightnesses, head_blocks, self._brightness
        samples = *level.tables, level.count
        gpu.launch("phase_equations", blocks, state, self._sums, *along_k, *gain, *samples, *grid)
        return blocks


def _blocks(threads: int) -> int:
    return min(threads // THREADS + 1, _MAX_BLOCKS)
