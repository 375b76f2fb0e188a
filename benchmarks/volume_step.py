"""Our whole step for a volume, against python-rtspm's realign and reslice alone.

Run it from the project's root: `python -m benchmarks.volume_step`. It measures the CPU path,
and the CUDA path too wherever there is a GPU.
"""

import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from rtspm import spm_realign_rt, spm_reslice_rt
from threadpoolctl import threadpool_limits

from benchmarks.common import PAPERS_FMRI, judged, real_data, regridded
from tests.signal.scans import disturbed, error_mm, rigid
from voxglow.data.readers import read_volume
from voxglow.data.volume import Array, FloatArray, Volume
from voxglow.signal.device import Device
from voxglow.signal.pipeline import STAGES, Pipeline, compile_kernels
from voxglow.signal.plan import make_plan
from voxglow.signal.settings import Analysis

TIMED_VOLUMES = range(60, 100)  # the CCA window is full by then
KNOWN_MOTIONS = 8


class Peer:
    """python-rtspm with OpenNFT's settings."""

    def __init__(self, reference: Volume) -> None:
        common = {"quality": 0.9, "fwhm": 5, "sep": 4, "interp": 4, "wrap": np.zeros((3, 1))}
        self._realign = common | {"rtm": 0, "PW": "", "lkp": np.arange(6)}
        self._reslice = common | {"mask": 1, "mean": 0, "which": 2}
        from_one = np.eye(4)
        from_one[:3, 3] = -1  # SPM counts voxels from 1
        self._world = reference.world_from_voxel @ from_one
        self._reference = self._image(reference.voxels)
        self._state: list[object] = [None] * 6
        self._count = 0
        self.step(reference.voxels)

    def step(self, voxels: Array) -> FloatArray:
        """Realign and reslice, and give the head's motion as a 4x4 matrix."""
        self._count += 1
        pair = [self._reference, self._image(voxels)]
        pair, *self._state, _ = spm_realign_rt(pair, self._realign, self._count, 1, *self._state)
        spm_reslice_rt(pair, self._reslice)
        return self._world @ np.linalg.inv(pair[1]["mat"])

    def _image(self, voxels: Array) -> dict[str, Array]:
        values = np.asfortranarray(voxels, dtype=float)
        return {"Vol": values, "mat": self._world.copy(), "dim": np.array(voxels.shape)}


def main() -> bool:
    folder = real_data("studyforrest")
    bold = read_volume(folder / "bold.nii.gz")
    # One BLAS thread, as in a run. It suits the peer's thin matrices too.
    with threadpool_limits(1, "blas"):
        gpu = Device("auto", "cca").facts(0)
        print(f"GPU: {gpu['gpu'] or 'none'}")
        devices = ["cpu", "cuda"] if gpu["gpu"] else ["cpu"]
        ratio = _compare_speed(bold, folder, devices)
        fast = judged("A volume's step, times as fast as python-rtspm", ratio, least=5)
        _compare_speed(regridded(bold, PAPERS_FMRI), folder, devices)
        accurate = [_compare_accuracy(bold, folder, device) for device in devices]
        return fast and all(accurate)


def _pipeline(bold: Volume, folder: Path, model: str, device: str) -> Pipeline:
    analysis = Analysis(Path(), events=folder / "events.tsv", model=model)
    plan = make_plan(analysis, folder, bold.frame_s, bold.frames)
    compile_kernels(plan)
    return Pipeline(plan, bold.frame(0), to_device=Device(device, model).backend)


def _compare_speed(bold: Volume, folder: Path, devices: list[str]) -> float:
    ours = {
        f"{model.upper()} on {device.upper()}": _pipeline(bold, folder, model, device)
        for device in devices
        for model in ("cca", "glm")
    }
    peer = Peer(bold.frame(0))
    stages_ms: dict[str, list[tuple[float, ...]]] = {model: [] for model in ours}
    peer_ms = []
    # In turns, so that other load on the machine falls on all alike.
    for index in range(TIMED_VOLUMES.stop):
        voxels = bold.frame(index).voxels
        results = {model: pipeline.step(index, voxels) for model, pipeline in ours.items()}
        if index in TIMED_VOLUMES:
            start = perf_counter()
            peer.step(voxels)
            peer_ms.append(1000 * (perf_counter() - start))
            for model, result in results.items():
                stages_ms[model].append(result.stages_ms)

    size = "x".join(map(str, bold.shape))
    print(f"A volume of the real run ({size}), median of {len(TIMED_VOLUMES)}:")
    print(f"  python-rtspm, realign and reslice  {np.median(peer_ms):6.1f} ms")
    ratios = {}
    for model, rows in stages_ms.items():
        whole_ms = np.median(np.sum(rows, axis=1))
        ratios[model] = np.median(peer_ms) / whole_ms
        stages = zip(STAGES, np.median(rows, axis=0), strict=True)
        print(
            f"  Voxglow, whole step, {model:13} {whole_ms:6.1f} ms, "
            f"{ratios[model]:.1f} times as fast: "
            + ", ".join(f"{name.removesuffix('_ms')} {ms:.1f}" for name, ms in stages)
        )
    return min(ratios.values())


def _compare_accuracy(bold: Volume, folder: Path, device: str) -> bool:
    reference, rng = bold.frame(0), np.random.default_rng(0)
    print("Error on known motion (2 mm and 2 degrees on each axis, 2 % noise), mean and worst:")
    worst_mm = against_peer = 0.0
    for label, shading in (("even shading", 0.0), ("changing shading", 0.15)):
        ours, peer = _pipeline(bold, folder, "cca", device), Peer(reference)
        errors_mm = []
        for index in range(KNOWN_MOTIONS):
            motion = rng.choice([-1, 1], 6) * np.repeat([2, np.radians(2)], 3)
            voxels = disturbed(reference, motion, rng, shading)
            found = rigid(ours.step(index, voxels).motion, reference), peer.step(voxels)
            errors_mm.append([error_mm(one, rigid(motion, reference), reference) for one in found])
        mean, worst = np.mean(errors_mm, axis=0), np.max(errors_mm, axis=0)
        print(
            f"  {label:17} Voxglow on {device.upper()} {mean[0]:.3f}, {worst[0]:.3f} mm; "
            f"python-rtspm {mean[1]:.3f}, {worst[1]:.3f} mm"
        )
        worst_mm = max(worst_mm, worst[0])
        against_peer = max(against_peer, mean[0] / mean[1])
    met = [
        judged(f"Its mean error on {device.upper()}, times python-rtspm's", against_peer, most=1),
        judged("Its worst error, mm", worst_mm, most=0.1),
    ]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
