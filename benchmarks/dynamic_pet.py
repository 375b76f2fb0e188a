"""A PET series simulated from a static scan: python -m benchmarks.dynamic_pet STATIC OUT.nii.gz"""

import sys
from pathlib import Path

import numpy as np

from voxglow.data.nifti import write_nifti
from voxglow.data.readers import read_volume
from voxglow.data.resample import upright
from voxglow.data.volume import Volume


def simulate_series(static: Volume, frames: int = 60, noise: float = 0.0) -> Volume:
    """A minute a frame, on 2 mm voxels, ending in the static scan.

    Tissue takes the tracer up the longer, the more of it it holds in the end. A bolus passes
    through all of it first. `noise` is each value's relative standard deviation.
    """
    fine = upright(static, 2.0)
    final, random = np.maximum(fine.voxels, 0), np.random.default_rng(0)
    rise_min = 2 + 3 * final / final[final > final.mean()].mean()
    series = np.empty((*final.shape, frames), np.float32, order="F")
    for frame in range(frames):
        minutes = frame + 0.5
        taken_up = np.expm1(-minutes / rise_min) / np.expm1(-(frames - 0.5) / rise_min)
        bolus = np.minimum(final, 0.8) * minutes * np.exp(1 - minutes)
        series[..., frame] = (final * taken_up + bolus) * random.normal(1, noise, final.shape)
    return Volume(series, fine.world_from_voxel, 60.0, "pet")


if __name__ == "__main__":
    write_nifti(Path(sys.argv[2]), simulate_series(read_volume(Path(sys.argv[1]))))
