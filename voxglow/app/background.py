"""One slow call in a process of its own, where it holds up no frame and leaves no memory behind."""

import multiprocessing
import signal
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from typing import Any, Generic, TypeVar

from voxglow.errors import VoxglowError, VoxglowWarning, warn

T = TypeVar("T")


class Background(Generic[T]):
    """Starts `function(*arguments)`. `what` names the work in messages."""

    def __init__(self, what: str, function: Callable[..., T], *arguments: Any) -> None:
        self._what = what
        self._outcome: Future[tuple[T | VoxglowError, list[str]]] = Future()
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=[theirs], daemon=True)
        self._process.start()
        theirs.close()
        Thread(target=self._exchange, args=[function, arguments], daemon=True).start()

    def done(self) -> bool:
        return self._outcome.done()

    def result(self) -> T:
        """Wait for the value. The call's warnings and error are passed on."""
        value, notes = self._outcome.result()
        for note in notes:
            warn(note)
        if isinstance(value, VoxglowError):
            raise value
        return value

    def cancel(self) -> None:
        self._process.kill()
        self._process.join()

    def _exchange(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> None:
        try:
            with self._pipe:
                self._pipe.send((function, arguments))
                self._outcome.set_result(self._pipe.recv())
        except (EOFError, OSError):
            text = f"{self._what} ended unexpectedly. Check free memory, then start again."
            self._outcome.set_result((VoxglowError(text), []))


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    with suppress(EOFError, BrokenPipeError), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", VoxglowWarning)
        function, arguments = pipe.recv()
        try:
            value = function(*arguments)
        except VoxglowError as error:
            value = error
        except Exception as error:
            value = VoxglowError(f"Voxglow met a fault of its own ({error!r}). Please report it.")
        pipe.send((value, [str(w.message) for w in caught if w.category is VoxglowWarning]))
