import json
import sys
import tracemalloc

import numpy as np
import pytest
from cupy.cuda.memory import OutOfMemoryError
from cupy.cuda.runtime import CUDARuntimeError

from tests.cuda.device import ILLEGAL_ADDRESS
from tests.cuda.runs import BLOCK_S, TR_S, plan_for, scan
from tests.signal.scans import GRID, analyse, maps, save, table
from voxglow.app import doctor
from voxglow.app.doctor.checks import run_here
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.signal import device
from voxglow.signal.cuda import gpu as gpu_module
from voxglow.signal.cuda.backend import CudaBackend
from voxglow.signal.cuda.gpu import Gpu
from voxglow.signal.messages import Notice
from voxglow.signal.pipeline import Pipeline

VOLUMES = 38
LOST, FULL = CUDARuntimeError(ILLEGAL_ADDRESS), OutOfMemoryError(2**20, 2**30, 0)


@pytest.fixture(scope="module")
def bold(tmp_path_factory):
    return save(
        tmp_path_factory.mktemp("scan") / "bold.nii", scan((13, 14, 11), VOLUMES), tr_s=TR_S
    )


@pytest.fixture(scope="module")
def on_cpu(bold, tmp_path_factory):
    folders = {model: tmp_path_factory.mktemp(model) for model in ("cca", "glm")}
    for model, out in folders.items():
        run(bold, out, model=model, device="cpu")
    return folders


@pytest.fixture
def trusted(any_gpu, monkeypatch):
    monkeypatch.setattr(device, "self_test", lambda gpu, model: None)


def run(bold, out, **settings):
    """The notices."""
    messages = analyse(bold, out, block=BLOCK_S, window_s=160, **settings)
    return [message.text for message in messages if isinstance(message, Notice)]


def facts(out, *names):
    everything = json.loads((out / "run.json").read_text())
    return tuple(everything[name] for name in names)


def assert_same_run(out, expected):
    assert maps(out).shape[3] == VOLUMES and maps(out)[..., -1].max() > 4
    np.testing.assert_allclose(maps(out), maps(expected), atol=0.01, rtol=0)
    motion = (table(folder / "motion.tsv").tolist() for folder in (out, expected))
    np.testing.assert_allclose(*motion, atol=1e-4, rtol=0)


def after(monkeypatch, owner, method, call, fault):
    """Raise or call `fault` once the method has done its work for the `call`th time, from 0."""
    real, calls = getattr(owner, method), iter(range(10**6))

    def failing(*arguments):
        answer = real(*arguments)
        if next(calls) == call:
            if isinstance(fault, Exception):
                raise fault
            fault()
        return answer

    monkeypatch.setattr(owner, method, failing)


def spoil_smoothing(monkeypatch):
    """The GPU gets one table that is 1 % off."""
    constant = Gpu.constant

    def wrong(self, values, dtype):
        weights = dtype is np.float32 and np.ndim(values) == 1 and np.max(values) < 1.1
        return constant(self, 1.01 * values if weights else values, dtype)

    monkeypatch.setattr(Gpu, "constant", wrong)


def test_auto_takes_a_gpu_that_passes_its_self_test(any_gpu, bold, on_cpu, tmp_path):
    assert run(bold, tmp_path) == []
    assert facts(tmp_path, "device", "gpu", "fallback") == ("cuda", Gpu().name, None)
    assert_same_run(tmp_path, on_cpu["cca"])


@pytest.mark.parametrize(
    ("model", "method", "volume", "fault", "cause"),
    [
        ("cca", "score", 34, LOST, "lost"),
        ("glm", "score", 31, FULL, "full"),  # in the very step that changes the drift's basis
        ("glm", "refine", 33, LOST, "lost"),
        ("cca", "load", 5, CUDARuntimeError(2), "full"),
        ("glm", "resample", 3, LOST, "lost"),
        ("cca", "__init__", 0, FULL, "full"),
    ],
)
def test_auto_loses_no_volume(
    trusted, bold, on_cpu, tmp_path, monkeypatch, model, method, volume, fault, cause
):
    after(monkeypatch, CudaBackend, method, volume, fault)
    (notice,) = run(bold, tmp_path, model=model)
    assert "goes on with the CPU" in notice
    fallback = {"volume": volume, "cause": cause}
    assert facts(tmp_path, "status", "device", "fallback") == ("complete", "cpu", fallback)
    assert_same_run(tmp_path, on_cpu[model])


@pytest.mark.parametrize("how", ["IllegalAddress", "no answer", "not numbers"])
def test_a_device_that_goes_wrong_by_itself(
    stand_in, trusted, bold, on_cpu, tmp_path, monkeypatch, how
):
    def hang():
        monkeypatch.setattr(gpu_module, "PATIENCE_S", 0)
        monkeypatch.setattr(stand_in.cuda.Stream, "synchronize", lambda stream: None)

    def drop_copies():
        monkeypatch.setattr(stand_in.cuda.Stream, "synchronize", lambda s: s._queue.clear())

    faults = {
        "IllegalAddress": stand_in._device.process.kill,
        "no answer": hang,
        "not numbers": drop_copies,
    }
    after(monkeypatch, CudaBackend, "score", 3, faults[how])
    assert how in run(bold, tmp_path, model="glm")[0]
    assert facts(tmp_path, "fallback") == ({"volume": 4, "cause": "lost"},)
    assert_same_run(tmp_path, on_cpu["glm"])


def test_being_ready_to_fall_back_keeps_no_volumes(trusted):
    volumes = np.moveaxis(scan((17, 18, 13), 30), 3, 0)
    chosen = device.Device("auto", "glm")
    pipeline = Pipeline(plan_for("glm"), Volume(volumes[0], GRID), to_device=chosen.backend)
    arrays = [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
    held_bytes = []
    try:
        for index, voxels in enumerate(volumes):
            if index == 21:
                tracemalloc.start()
            pipeline.step(index, voxels)
            if index in (22, 29):
                pipeline._backend._catch_up()
                traces = tracemalloc.take_snapshot().filter_traces(arrays).traces
                held_bytes.append(sum(trace.size for trace in traces))
    finally:
        tracemalloc.stop()
    assert chosen.name == "cuda"
    assert held_bytes[1] - held_bytes[0] < pipeline.brain.sum() * 4


def test_cuda_does_not_fall_back_and_keeps_the_finished_volumes(
    trusted, bold, tmp_path, monkeypatch
):
    after(monkeypatch, CudaBackend, "score", 4, LOST)
    with pytest.raises(VoxglowError, match=r"GPU failed.*IllegalAddress.*--device auto"):
        run(bold, tmp_path, device="cuda")
    assert facts(tmp_path, "status", "volumes") == ("failed", 4)


def test_a_gpu_with_wrong_answers_is_not_used(any_gpu, bold, on_cpu, tmp_path, monkeypatch):
    spoil_smoothing(monkeypatch)
    (notice,) = run(bold, tmp_path, model="glm")
    assert "runs on the CPU" in notice and "failed its self-test" in notice
    assert facts(tmp_path, "device", "fallback") == ("cpu", {"volume": 0, "cause": "self-test"})
    np.testing.assert_array_equal(maps(tmp_path), maps(on_cpu["glm"]))


def raising(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize(
    ("properties", "why", "quiet"),
    [
        (raising(CUDARuntimeError(100)), "finds no GPU", True),
        (raising(CUDARuntimeError(35)), "driver is too old", False),
        (raising(CUDARuntimeError(46)), "busy or unavailable", False),
        (lambda _: {"name": b"GTX 1080", "major": 6, "minor": 1}, "GTX 1080 is too old", False),
    ],
)
def test_no_usable_gpu(stand_in, bold, tmp_path, properties, why, quiet):
    stand_in.cuda.runtime.getDeviceProperties = properties
    assert_refused_or_on_cpu(bold, tmp_path / "out", why, quiet)


def test_no_driver_and_no_cupy(bold, tmp_path, monkeypatch):
    monkeypatch.setattr(gpu_module, "CDLL", raising(OSError()))
    assert_refused_or_on_cpu(bold, tmp_path / "a", "There is no NVIDIA driver", quiet=True)
    monkeypatch.setitem(sys.modules, "cupy", None)
    command = r"pip install .*voxglow\[cuda\]"
    assert_refused_or_on_cpu(bold, tmp_path / "b", f"no NVIDIA driver.*{command}", quiet=True)
    monkeypatch.setattr(gpu_module, "CDLL", lambda name: None)
    assert_refused_or_on_cpu(bold, tmp_path / "c", f"not installed. Add.*{command}", quiet=True)


def assert_refused_or_on_cpu(bold, out, why, quiet):
    with pytest.raises(VoxglowError, match=f"--device cuda cannot be used.*{why}"):
        run(bold, out, device="cuda")
    assert not out.exists()
    assert any(why in notice for notice in run(bold, out, volumes=2)) != quiet
    fallback = None if quiet else {"volume": 0, "cause": "unusable"}
    assert facts(out, "device", "fallback") == ("cpu", fallback)


def test_doctor_reports_device_compilation_and_self_test(any_gpu, monkeypatch):
    part, gpu = run_here("cuda"), Gpu()
    assert part["ok"] and not part["remedy"]
    expected = (
        f"Device: {gpu.name}. Compilation: passed for sm_{gpu.architecture}. Self-test: passed"
    )
    assert part["detail"].startswith(expected)

    monkeypatch.setattr(Gpu, "launch", raising(LOST))
    report = {"cuda": run_here("cuda")}
    assert report["cuda"]["self_test"] == "failed" and report["cuda"]["remedy"]
    assert "FAILED" in doctor.format_report(report) and not doctor.vital_faults(report)
