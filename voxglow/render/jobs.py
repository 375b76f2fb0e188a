"""Work that is cut into pieces, so that no frame waits for it."""

from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

T = TypeVar("T")

# A job yields the cost of each piece that it has sent to the GPU, in texture fetches, or a
# future whose result it needs next.
Job: TypeAlias = Generator[float | Future[Any], None, T]

_threads = ThreadPoolExecutor(max_workers=2, thread_name_prefix="voxglow-prepare")


def off_thread(function: Callable[..., T], *arguments: Any) -> Job[T]:
    future = _threads.submit(function, *arguments)
    yield future
    return future.result()


@dataclass
class Budget:
    """What is left of one frame's share of work. A patient budget also waits for other threads."""

    fetches: float
    patient: bool = False


class Cache(Generic[T]):
    """The result of a job, made again when its inputs change and swapped in when whole.

    A job that has begun is finished before the next starts, so inputs that change every frame
    still get results.
    """

    def __init__(self) -> None:
        self.value: T | None = None
        self._inputs: object = None
        self._job: Job[T] | None = None
        self._waiting_for: Future[Any] | None = None

    def refresh(self, inputs: object, start: Callable[[], Job[T]], budget: Budget) -> bool:
        """Work towards the value for `inputs`, within the budget. True once that is the value."""
        while self._job is not None or inputs != self._inputs:
            if self._waiting_for is not None:
                wait([self._waiting_for], timeout=None if budget.patient else 0)
                if not self._waiting_for.done():
                    return False
                self._waiting_for = None
            if budget.fetches <= 0:
                return False
            if self._job is None:
                self._job, self._inputs = start(), inputs
            self._step(self._job, budget)
        return True

    def _step(self, job: Job[T], budget: Budget) -> None:
        try:
            piece = next(job)
        except StopIteration as finished:
            self.value, self._job = finished.value, None
        except BaseException:
            self._job = self._inputs = None
            raise
        else:
            if isinstance(piece, Future):
                self._waiting_for = piece
            else:
                budget.fetches -= piece
