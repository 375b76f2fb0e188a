"""Which device analyses a run, and what happens when the GPU fails."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError, warn
from voxglow.signal.backend import Backend, Step
from voxglow.signal.cpu import CpuBackend
from voxglow.signal.cuda.backend import CudaBackend
from voxglow.signal.cuda.gpu import Gpu, NoGpuError, describe_fault, is_full
from voxglow.signal.cuda.self_test import SelfTestError, self_test

Answer = TypeVar("Answer")


class Device:
    """The choice for one run. `asked` is auto, cpu or cuda; `model` is cca or glm."""

    def __init__(self, asked: str, model: str) -> None:
        self.may_fall_back = asked == "auto"
        self.name = "cpu"
        self._gpu: Gpu | None = None  # kept after a fault, for unloading a GPU that hangs would too
        self._cause: str | None = None
        if asked == "cpu":
            return
        try:
            self._gpu = Gpu()
            self._gpu.load_kernels()
            self_test(self._gpu, model)
            self.name = "cuda"
        except Exception as error:  # whatever a driver does, the CPU can still do the run
            why = describe_fault(error)
            if not self.may_fall_back:
                raise VoxglowError(
                    f"--device cuda cannot be used here; --device cpu can. {why}"
                ) from None
            if not isinstance(error, NoGpuError):
                self._cause = "self-test" if isinstance(error, SelfTestError) else "unusable"
                warn(f"The analysis runs on the CPU, not the GPU. {why}")

    def facts(self, volume: int) -> dict[str, Any]:
        """For run.json, if any fallback came at `volume`. A driver's own words may hold paths."""
        fallback = self._cause and {"volume": volume, "cause": self._cause}
        return {"device": self.name, "gpu": self._gpu and self._gpu.name, "fallback": fallback}

    def backend(self, cpu: CpuBackend) -> Backend:
        return _Guarded(self, self._gpu, cpu) if self._gpu and self.name == "cuda" else cpu

    def give_up(self, cause: str, why: str) -> None:
        if not self.may_fall_back:
            raise VoxglowError(
                f"The GPU failed during the run. {why} The finished volumes are kept. "
                "With --device auto, the CPU would take over."
            )
        if self._gpu is not None:
            self._gpu.release()
        self.name, self._cause = "cpu", cause
        warn(f"The GPU failed, so the analysis goes on with the CPU. No volume is lost. {why}")


class _Guarded:
    """The CUDA back end, with the CPU's ready to take over in the middle of any volume.

    A lost GPU's sums cannot be read back, and keeping the volumes would take ever more memory and
    time to replay. So a thread adds each finished volume's values to the CPU's sums as well, while
    the map is already on its way.
    """

    def __init__(self, device: Device, gpu: Gpu, cpu: CpuBackend) -> None:
        self._device, self._cpu = device, cpu
        self._spare = ThreadPoolExecutor(1, "voxglow-spare")
        self._absorbing: Future[None] | None = None
        self._voxels: FloatArray | None = None
        self._pose: FloatArray | None = None
        self._cuda: CudaBackend | None = None
        try:
            self._cuda = CudaBackend(gpu, cpu)
            return
        except Exception as error:
            fault = _fault(error)
        self._fall_back(*fault)

    def load(self, voxels: FloatArray) -> None:
        self._voxels, self._pose = voxels, None
        self._call(lambda backend: backend.load(voxels))

    def refine(
        self, pose: FloatArray, scale: int, give_up_below: float
    ) -> tuple[FloatArray, float]:
        return self._call(lambda backend: backend.refine(pose, scale, give_up_below))

    def resample(self, pose: FloatArray) -> None:
        self._pose = pose
        self._call(lambda backend: backend.resample(pose))

    def score(self, step: Step | None) -> tuple[FloatArray, FloatArray | None]:
        values, z = self._call(lambda backend: backend.score(step))
        if self._cuda is not None and self._device.may_fall_back and step is not None:
            self._catch_up()
            self._absorbing = self._spare.submit(self._cpu.sums.absorb, step, values)
        return values, z

    def _call(self, work: Callable[[Backend], Answer]) -> Answer:
        if self._cuda is not None:
            try:
                return work(self._cuda)
            except Exception as error:
                fault = _fault(error)
            self._fall_back(*fault)  # out here, where no traceback holds the GPU's arrays
        return work(self._cpu)

    def _fall_back(self, cause: str, why: str) -> None:
        self._cuda = None
        self._device.give_up(cause, why)
        self._catch_up()
        if self._voxels is not None:
            self._cpu.load(self._voxels)
        if self._pose is not None:
            self._cpu.resample(self._pose)

    def _catch_up(self) -> None:
        if self._absorbing is not None:
            self._absorbing.result()


def _fault(error: Exception) -> tuple[str, str]:
    return "full" if is_full(error) else "lost", describe_fault(error)
