"""Work that is cut into pieces, so that no frame waits for it."""

from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from voxglow.render.priority import give_way

T = TypeVar("T")


class Later(Protocol):
    def done(self, patient: bool = False) -> bool:
        """For the patient it is always true, though they may have to wait for that."""


# A job yields the cost of each piece that it has sent to the GPU, in texture fetches, or
# something whose end it needs next.
Job: TypeAlias = Generator[float | Later, None, T]


def background_threads(name: str) -> ThreadPoolExecutor:
    """Where cores are short, these give way to the frames."""
    return ThreadPoolExecutor(2, f"voxglow-{name}", initializer=give_way)


_threads = background_threads("prepare")


class _Task(Generic[T]):
    def __init__(self, work: Callable[[], T]) -> None:
        self._work = work
        self._future: Future[T] | None = None

    def done(self, patient: bool = False) -> bool:
        if self._future is None and not patient:
            self._future = _threads.submit(self._work)
        return self._future is None or bool(wait([self._future], None if patient else 0).done)

    def result(self) -> T:
        return self._work() if self._future is None else self._future.result()


def off_thread(function: Callable[..., T], *arguments: Any) -> Job[T]:
    """A patient budget has no frames to spare, and does the work on its own thread."""
    task = _Task(partial(function, *arguments))
    yield task
    return task.result()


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
        self._waiting_for: Later | None = None

    def refresh(self, inputs: object, start: Callable[[], Job[T]], budget: Budget) -> bool:
        """Work towards the value for `inputs`, within the budget. True once that is the value."""
        while self._job is not None or inputs != self._inputs:
            if self._waiting_for is not None:
                if not self._waiting_for.done(budget.patient):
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
            if isinstance(piece, float | int):
                budget.fetches -= piece
            else:
                self._waiting_for = piece
