"""The same volumes through two pipelines."""

from functools import partial
from pathlib import Path

import numpy as np

from tests.signal.scans import ar1_noise, head
from voxglow.signal.cuda.backend import CudaBackend
from voxglow.signal.pipeline import Pipeline
from voxglow.signal.plan import make_plan
from voxglow.signal.settings import Analysis

TR_S, BLOCK_S = 5.0, (20, 20)  # a window of 32 volumes, and a new basis for drift at volume 31


def plan_for(model):
    return make_plan(Analysis(Path(), BLOCK_S, model=model, window_s=160), Path(), TR_S, None)


def scan(shape, volumes):
    """(*shape, volumes), with a response in one half."""
    voxels = head(shape)[..., None] + 8 * ar1_noise(shape, volumes, 0.2)
    voxels[shape[0] // 2 :] *= 1 + 0.03 * np.sin(2 * np.pi * (TR_S * np.arange(volumes) - 25) / 40)
    return voxels


def on_cuda(gpu, plan, reference, **settings):
    return Pipeline(plan, reference, to_device=partial(CudaBackend, gpu), **settings)


def assert_like_cpu(gpu, plan, reference, volumes, **settings):
    """`volumes` holds None for a missing one. Gives the results from the GPU."""
    cpu, cuda = Pipeline(plan, reference, **settings), on_cuda(gpu, plan, reference, **settings)
    results, worst = [], np.zeros(2)
    for index, voxels in enumerate(volumes):
        expected, found = cpu.step(index, voxels), cuda.step(index, voxels)
        assert (found.missing, found.tracked) == (expected.missing, expected.tracked)
        if not found.missing:
            np.testing.assert_allclose(found.values, expected.values, 1e-4, 0.5)
        quality = [[each.dvars_percent, each.tsnr] for each in (found, expected)]
        np.testing.assert_allclose(*np.array(quality, float), 1e-2, 1e-3)
        # No point within 100 mm of the centre is further off than this.
        apart_mm = np.abs(found.motion - expected.motion) @ np.repeat([1, 100], 3)
        worst = np.maximum(worst, [apart_mm, np.abs(found.z - expected.z).max()])
        results.append(found)
    print(f"Largest differences: {worst[0]:.1g} mm, {worst[1]:.2g} in z")
    assert (worst <= 0.01).all()
    return results
