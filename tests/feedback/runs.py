"""A small head with two regions whose change is known exactly."""

import numpy as np

from tests.signal.scans import ar1_noise, head, save, table
from voxglow.signal.design import Blocks

SHAPE, TR_S = (20, 22, 12), 2.0
RISING, FALLING = np.s_[11:14, 8:11, 5:8], np.s_[5:8, 11:14, 4:7]


def responding_run(volumes=64, rise=0.02, fall=0.01, late_s=0.0, seed=0):
    """20 s of rest and 20 s of task, from `late_s` on."""
    run = head(SHAPE)[..., None] * np.ones(volumes, np.float32)
    response = np.array([Blocks(20, 20).response(TR_S * n - late_s) for n in range(volumes)])
    run[RISING] *= 1 + rise * response
    run[FALLING] *= 1 - fall * response
    return run + ar1_noise(SHAPE, volumes, 0.2, seed)


def mask(region):
    voxels = np.zeros(SHAPE, np.uint8)
    voxels[region] = 1
    return voxels


def save_mask(path, region):
    return save(path, mask(region))


def feedback(out):
    return table(out / "feedback.tsv")
