"""A short made-up run on the GPU and on the CPU, which must agree before the GPU is trusted."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import VoxglowError
from voxglow.signal.contrast import make_contrast
from voxglow.signal.cuda.backend import CudaBackend
from voxglow.signal.cuda.gpu import Gpu
from voxglow.signal.design import Blocks
from voxglow.signal.motion import displacement_mm
from voxglow.signal.pipeline import Pipeline
from voxglow.signal.plan import CcaPlan, GlmPlan, Plan

TOLERANCE_MM, TOLERANCE_Z = 0.01, 0.01
# Long enough for CCA's window to slide and for the GLM's drift to change its basis.
_SHAPE, _VOLUMES, _TR_S, _PERIOD_VOLUMES, _WINDOW_VOLUMES = (19, 21, 13), 27, 6.0, 8, 24


class SelfTestError(VoxglowError):
    """The GPU runs the kernels, but gets other answers."""


class Difference(NamedTuple):
    """The largest over a run."""

    motion_mm: float
    z: float


def self_test(gpu: Gpu, model: str) -> Difference:
    period_s = _PERIOD_VOLUMES * _TR_S
    design = Blocks(period_s / 2, period_s / 2)
    cca, glm = CcaPlan(period_s, _WINDOW_VOLUMES), GlmPlan(make_contrast(design, None), 6.0)
    plan = Plan(_TR_S, design, cca if model == "cca" else glm)
    scan = list(_scan())
    reference = Volume(scan[0], np.diag([3.0, 3.0, 3.5, 1.0]))
    cpu = Pipeline(plan, reference)
    cuda = Pipeline(plan, reference, to_device=partial(CudaBackend, gpu))
    differences = []
    for index, voxels in enumerate(scan):
        expected, found = cpu.step(index, voxels), cuda.step(index, voxels)
        moved_mm = displacement_mm(found.motion - expected.motion)
        differences.append((moved_mm, np.abs(found.z - expected.z).max()))
    worst = Difference(*np.max(differences, axis=0).tolist())
    if not (worst.motion_mm <= TOLERANCE_MM and worst.z <= TOLERANCE_Z):
        raise SelfTestError(
            f"The {gpu.name} failed its self-test: it differs from the CPU by "
            f"{worst.motion_mm:.2g} mm in motion and {worst.z:.2g} in z. "
            "Update the driver, and report this with the output of voxglow doctor."
        )
    return worst


def _scan() -> Iterator[FloatArray]:
    """A textured head with an active spot. It trembles, and once jumps."""
    rng = np.random.default_rng(0)
    axes = np.meshgrid(*(np.linspace(-1.3, 1.3, size) for size in _SHAPE), indexing="ij")
    inside = ndimage.gaussian_filter(1.0 * (np.linalg.norm(axes, axis=0) < 1), 0.6)
    head = inside * (1000 + 1000 * ndimage.gaussian_filter(rng.standard_normal(_SHAPE), 1.2))
    for index in range(_VOLUMES):
        voxels = head.copy()
        voxels[7:11, 8:12, 5:8] += 20 * np.sin(2 * np.pi * (index - 4.5) / _PERIOD_VOLUMES)
        shift = rng.normal(0, 0.03, 3) + (index >= 10) * np.array([1.5, -1, 0])
        yield ndimage.shift(voxels, shift, mode="nearest") + rng.normal(0, 8, _SHAPE)
