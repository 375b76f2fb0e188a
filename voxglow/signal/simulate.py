"""A made-up scan, from the template brain and the motor map that come with nilearn.

The subject presses buttons with the right hand at rest and with the left in each block, so the
right motor cortex rises in a block and the left one falls.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.special import gammainc

from voxglow.data.bundled import motor_map, template
from voxglow.data.files import writing
from voxglow.data.nifti import write_nifti
from voxglow.data.resample import blurred, coarsened, resample
from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import VoxglowError
from voxglow.signal.motion import moved_from_reference

TR_S = 2.0
REST_S = 12.0
TASK_S = 12.0

_SHAPE = (60, 72, 54)
_VOXEL_MM = 3.0
_CENTRE_MM = np.array([0.0, -18.0, 0.0])
# How the head lay in the BOLD scan, against the anatomy: shifts in mm, then turns in radians.
_BETWEEN_SCANS = np.array([3.0, -4.0, 5.0, *np.radians([5.0, -2.0, 3.0])])
_GREY = 1000.0
_PEAK_RESPONSE = 0.04
_THERMAL_NOISE = 0.005 * _GREY
_TISSUE_NOISE = 0.007  # of each voxel's signal
_TISSUE_AR1 = 0.4
_DRIFT_PER_S = 1e-4


@dataclass(frozen=True, eq=False)
class SimulatedScan:
    """The files, and the truth behind them.

    `motion` is (volumes, 6), as in motion.tsv, from the first volume. `response` is each voxel's
    signed change in a long block as a share of its signal, on the first volume's grid.
    """

    anatomy: Path
    bold: Path
    events: Path
    anatomy_from_bold: FloatArray
    motion: FloatArray
    response: Volume


def simulate_scan(folder: Path, volumes: int = 80, seed: int = 0) -> SimulatedScan:
    """Write an anatomy, a BOLD run and its events into `folder`. A seed always gives the same."""
    if volumes < 2:
        raise VoxglowError(f"A run of {volumes} volumes cannot be simulated. Ask for 2 or more.")
    random = np.random.default_rng(seed)
    world_from_voxel = np.diag([-_VOXEL_MM, _VOXEL_MM, _VOXEL_MM, 1.0])
    world_from_voxel[:3, 3] = _CENTRE_MM - world_from_voxel[:3, :3] @ (np.array(_SHAPE) - 1) / 2
    anatomy_from_bold = moved_from_reference(_BETWEEN_SCANS, _CENTRE_MM)
    times_s = TR_S * np.arange(volumes)
    period_s = REST_S + TASK_S
    # Task first: after a first rest with no block before it, CCA needs a further period to settle.
    # A short run is one that was stopped early: its design still has enough blocks to be periodic.
    onsets_s = np.arange(0.0, max(TR_S * volumes, 3 * period_s), period_s)
    motion = _head_motion(volumes, random)
    resting, response = _tissue()

    frames = np.empty((*_SHAPE, volumes), np.int16, order="F")
    wander = _noise(random)
    for index, activity in enumerate(_haemodynamic(onsets_s, times_s)):
        head = Volume(resting.voxels * (1 + activity * response.voxels), resting.world_from_voxel)
        first_from_moved = np.linalg.inv(moved_from_reference(motion[index], _CENTRE_MM))
        signal = resample(head, _SHAPE, anatomy_from_bold @ first_from_moved @ world_from_voxel)
        wander = _TISSUE_AR1 * wander + (1 - _TISSUE_AR1**2) ** 0.5 * _noise(random)
        signal *= 1 + _TISSUE_NOISE * wander - _DRIFT_PER_S * TR_S * index
        # A scanner stores magnitudes, so air is noisy but never negative.
        frames[..., index] = np.rint(np.abs(signal + _THERMAL_NOISE * _noise(random)))

    seen = resample(response, _SHAPE, anatomy_from_bold @ world_from_voxel)
    scan = SimulatedScan(
        anatomy=folder / "simulated_T1w.nii",
        bold=folder / "simulated_bold.nii",
        events=folder / "simulated_events.tsv",
        anatomy_from_bold=anatomy_from_bold,
        motion=motion,
        response=Volume(seen, world_from_voxel),
    )
    write_nifti(scan.anatomy, template())
    write_nifti(scan.bold, Volume(frames, world_from_voxel, TR_S))
    with writing(scan.events) as partial:
        rows = "".join(f"{onset_s:g}\t{TASK_S:g}\tleft_hand\n" for onset_s in onsets_s)
        partial.write_text("onset\tduration\ttrial_type\n" + rows, encoding="utf-8")
    return scan


def _noise(random: np.random.Generator) -> FloatArray:
    return random.standard_normal(_SHAPE[::-1], np.float32).T  # in the voxels' memory order


def _tissue() -> tuple[Volume, Volume]:
    """The T2*-weighted brain at rest and its response, at 2 mm in the anatomy's space."""
    t1 = template()
    # Fluid, grey and white matter are near 70, 165 and 220 in the template; EPI reverses the order.
    brightness = np.interp(np.arange(256), (0, 1, 70, 165, 220), (0, 1.4, 1.4, 1.0, 0.78))
    epi = Volume((_GREY * brightness).astype(np.float32)[t1.voxels], t1.world_from_voxel)
    resting = blurred(coarsened(epi, 2.0), 1.2)
    z = resample(motor_map(), resting.shape, resting.world_from_voxel)
    # The map's values under 2.5 are its own noise.
    share = np.sign(z) * np.clip((np.abs(z) - 2.5) / (np.abs(z).max() - 2.5), 0, 1)
    return resting, Volume(_PEAK_RESPONSE * share, resting.world_from_voxel)


def _haemodynamic(onsets_s: FloatArray, times_s: FloatArray) -> list[float]:
    """The blocks through a double-gamma response (peak near 5 s), reaching 1 in a long block."""

    def after_a_step(since_s: FloatArray) -> FloatArray:
        since_s = np.maximum(since_s, 0)
        return (6 * gammainc(6, since_s) - gammainc(16, since_s)) / 5

    since_s = times_s[:, None] - onsets_s
    return (after_a_step(since_s) - after_a_step(since_s - TASK_S)).sum(axis=1).tolist()


def _head_motion(volumes: int, random: np.random.Generator) -> FloatArray:
    """A slow random walk, and one nod two thirds of the way through."""
    steps = random.standard_normal((volumes, 6)) * np.repeat([0.04, np.radians(0.04)], 3)
    motion = ndimage.gaussian_filter1d(steps, 1.0, axis=0).cumsum(axis=0)
    motion[max(1, 2 * volumes // 3) :] += (0.0, 0.2, -0.4, np.radians(0.5), 0.0, 0.0)
    return motion - motion[0]
