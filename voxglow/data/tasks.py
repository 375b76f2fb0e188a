"""Independent tasks on Dask: in this process's threads, or on a dask.distributed cluster."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any, Protocol
from uuid import uuid4

from voxglow.errors import VoxglowError, warn
from voxglow.extras import install_command

_CONNECT_S = 10
_IN_FLIGHT = 2000  # a graph of millions of tasks would fill the scheduler's memory


class Progress(Protocol):
    def __call__(self, text: str, done: int = 0, total: int | None = None) -> None: ...


def no_progress(text: str, done: int = 0, total: int | None = None) -> None:
    pass


class Runner(Protocol):
    def __call__(self, tasks: Sequence[Callable[[], Any]], done: Callable[[Any], None]) -> None:
        """`done` gets each result, in this thread. A cluster may run a task more than once."""


@contextmanager
def task_runner(scheduler: str | None, threads: int, shared: Sequence[Path]) -> Iterator[Runner]:
    """`threads` counts without a scheduler. With one, the workers must see the `shared` paths."""
    if scheduler is None:
        pool = ThreadPoolExecutor(threads, "voxglow-task")
        try:
            yield partial(_run_here, pool)
        finally:
            pool.shutdown(cancel_futures=True)
        return
    with _connect(scheduler) as client:
        if not client.nthreads():
            warn("The cluster has no workers yet. Voxglow waits for one.")
        check = partial(_check_worker, version("voxglow"), [path.resolve() for path in shared])
        _run_there(client, [check], lambda _: None)
        yield partial(_run_there, client)


def _run_here(
    pool: ThreadPoolExecutor, tasks: Sequence[Callable[[], Any]], done: Callable[[Any], None]
) -> None:
    from dask.threaded import get

    callbacks = [(None, None, None, lambda _key, result, *_: done(result), None)]
    for first in range(0, len(tasks), _IN_FLIGHT):
        graph = {("task", n): (task,) for n, task in enumerate(tasks[first : first + _IN_FLIGHT])}
        get(graph, list(graph), pool=pool, callbacks=callbacks)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise VoxglowError(
            f"--scheduler needs the cluster extra. Install it with: {install_command('cluster')}"
        ) from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs tracebacks
    try:
        if address.strip():  # with none, Dask would start a cluster of its own
            return Client(address.strip(), timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        pass
    raise VoxglowError(
        f"No Dask scheduler answers at {address!r}. Give the address that `dask scheduler` "
        "prints, such as tcp://HOST:8786."
    )


def _run_there(
    client: Any, tasks: Sequence[Callable[[], Any]], done: Callable[[Any], None]
) -> None:
    from distributed import KilledWorker, as_completed

    # Dask would name a task by its paths, which may name a person, and log that.
    waiting = (client.submit(task, key=f"voxglow-{uuid4().hex}") for task in tasks)
    try:
        running = as_completed(list(islice(waiting, _IN_FLIGHT)), loop=client.loop)
        for future in running:
            done(future.result())
            future.release()
            running.update(list(islice(waiting, 1)))
    except (KilledWorker, CancelledError, ImportError, RuntimeError, OSError) as error:
        raise VoxglowError(
            f"The cluster lost its scheduler, or its workers cannot run a task "
            f"({type(error).__name__}). Check that each has Voxglow and enough memory, and run "
            "the same command again: what is finished is kept."
        ) from None


def _check_worker(release: str, shared: list[Path]) -> None:
    if version("voxglow") != release:
        raise VoxglowError(f"The workers have another Voxglow. Install {release} on each.")
    for path in shared:
        if not path.exists():
            raise VoxglowError(
                f"The workers cannot see {path}. Put the input and the output on a file system "
                "that all of them mount at the same place."
            )
