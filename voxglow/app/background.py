"""One slow call in a process of its own, where it holds up no frame and leaves no memory behind."""

import multiprocessing
import signal
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from threading import Thread
from typing import Any, Generic, TypeVar

from voxglow.errors import VoxglowError, warn
from voxglow.signal.notices import warnings_to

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
    notes: list[str] = []
    with suppress(EOFError, BrokenPipeError), warnings_to(notes.append):
        function, arguments = pipe.recv()
        try:
            value = function(*arguments)
        except VoxglowError as error:
            value = error
        except MemoryError:
            value = VoxglowError("Memory ran out. Close other programs, or use smaller volumes.")
        except Exception as error:
            value = VoxglowError(f"Voxglow met a fault of its own ({error!r}). Please report it.")
        pipe.send((value, notes))
