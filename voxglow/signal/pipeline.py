"""One volume's way from raw voxels to an activity map."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from time import perf_counter

import numpy as np

from voxglow.data.volume import Array, FloatArray, Volume, finite_float32
from voxglow.signal.backend import Backend, Step
from voxglow.signal.cca import Cca
from voxglow.signal.contrast import make_contrast
from voxglow.signal.cpu import CpuBackend
from voxglow.signal.design import Blocks
from voxglow.signal.glm import Glm
from voxglow.signal.masks import epi_brain_mask
from voxglow.signal.motion import MotionTracker, displacement_mm
from voxglow.signal.plan import CcaPlan, GlmPlan, Plan
from voxglow.signal.quality import Quality

STAGES = ("prepare_ms", "motion_ms", "resample_ms", "model_ms")
_BLANK_FRACTION = 0.1  # of the reference's brightness


@dataclass(frozen=True, eq=False)
class Result:
    index: int
    z: FloatArray  # float32, on the BOLD grid
    motion: FloatArray  # three translations in mm, three rotations in radians
    framewise_displacement_mm: float
    stages_ms: tuple[float, ...]
    missing: bool  # never came, or was blank: motion and map repeat the last ones
    tracked: bool  # false if it matched the reference in no pose: motion repeats the last
    steady: bool = True  # false for dummy scans and others before the first steady volume
    values: FloatArray | None = None  # motion-corrected, at the brain's voxels; None if missing
    dvars_percent: float | None = None
    tsnr: float | None = None

    @property
    def process_ms(self) -> float:
        return sum(self.stages_ms)


class Pipeline:
    """Takes volumes in rising order of index. Those before `first_steady` stay out of the model.

    `to_device` is given the CPU's back end, set up for this run, and gives the one to use.
    """

    def __init__(
        self,
        plan: Plan,
        reference: Volume,
        first_steady: int = 0,
        to_device: Callable[[CpuBackend], Backend] = lambda cpu: cpu,
    ) -> None:
        voxels = np.ascontiguousarray(finite_float32(reference.voxels))
        self.brain = epi_brain_mask(voxels)
        self._inside = np.flatnonzero(self.brain)
        self._brightness = np.abs(voxels.take(self._inside)).mean()
        self._model = _make_model(plan)
        sums = self._model.make_sums(self.brain, reference.spacing_mm, voxels.take(self._inside))
        cpu = CpuBackend(Volume(voxels, reference.world_from_voxel), self.brain, sums)
        self._backend = to_device(cpu)
        self._tracker = MotionTracker(self._backend, reference.centre_mm)
        self._first_steady, self._last_voxels = max(first_steady, plan.dummies), voxels
        self._quality = Quality(voxels.take(self._inside))
        self._tsnr: float | None = None
        self._z = np.zeros(reference.shape, np.float32)
        self._motion: FloatArray | None = None

    def step(self, index: int, raw: Array | None) -> Result:
        """`raw` is None for a volume that never came."""
        times = [perf_counter()]
        voxels = None if raw is None else self._prepare(raw)
        times.append(perf_counter())
        tracked = voxels is None or self._tracker.track(voxels)
        motion = self._tracker.motion
        moved_mm = 0.0 if self._motion is None else displacement_mm(motion - self._motion)
        self._motion = motion
        times.append(perf_counter())
        if voxels is not None:
            self._backend.resample(self._tracker.pose)
        times.append(perf_counter())
        steady, values, dvars_percent = index >= self._first_steady, None, None
        if voxels is not None:
            values = self._score(self._model.advance(index, motion) if steady else None)
            if steady:
                dvars_percent, self._tsnr = self._quality.add(index, values)
        times.append(perf_counter())
        stages_ms = tuple(1000 * np.diff(times))
        return Result(
            index,
            self._z,
            motion,
            moved_mm,
            stages_ms,
            missing=voxels is None,
            tracked=tracked,
            steady=steady,
            values=values,
            dvars_percent=dvars_percent,
            tsnr=self._tsnr,
        )

    def _prepare(self, raw: Array) -> FloatArray | None:
        with np.errstate(over="ignore"):
            voxels = raw.astype(np.float32, order="C")
        # Far past any real signal, products of two values would overflow.
        usable = np.abs(voxels) < 1e4 * self._brightness
        seen = np.abs(voxels.take(self._inside)).sum(where=usable.take(self._inside))
        if seen < _BLANK_FRACTION * self._brightness * len(self._inside):
            return None
        if not usable.all():
            # A zero would be an edge to the motion filters and a spike to the model.
            np.copyto(voxels, self._last_voxels, where=~usable)
        self._last_voxels = voxels
        return voxels

    def _score(self, step: Step | None) -> FloatArray:
        """Bring the map up to date, and give the brain's values."""
        values, z = self._backend.score(step)
        self._z = np.zeros_like(self._z)
        if z is not None:
            self._z.reshape(-1)[self._inside] = z
        return values


def _make_model(plan: Plan) -> Cca | Glm:
    if isinstance(plan.model, CcaPlan):
        return Cca(plan.model.period_s / plan.tr_s, plan.model.window_volumes)
    return Glm(plan.model.contrast, plan.tr_s, plan.model.smoothing_mm)


def compile_kernels(plan: Plan) -> None:
    """Run a tiny made-up scan, so that no real volume waits for the compiler."""
    _warm_up(isinstance(plan.model, CcaPlan))


@cache
def _warm_up(cca: bool) -> None:
    design = Blocks(4, 4)
    model = CcaPlan(8, 16) if cca else GlmPlan(make_contrast(design, None), 0)
    scan = np.random.default_rng(0).normal(100, 1, (24, 4, 4, 4))
    scan += 50 * np.random.default_rng(1).random((4, 4, 4))
    pipeline = Pipeline(Plan(1, design, model), Volume(scan[0], np.diag([3.0, 3, 3, 1])))
    for index, voxels in enumerate(scan):
        pipeline.step(index, voxels)
