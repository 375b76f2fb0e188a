"""Work that is too slow for a frame."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from copy import copy
from dataclasses import dataclass
from threading import Thread
from typing import Any, TypeVar

from voxglow.app.panels.screen import Screen
from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError
from voxglow.scene.edits import Edit
from voxglow.scene.scene import Scene

T = TypeVar("T")
_MAX_THREADS = 3  # a scene may have hundreds of layers


def edit_later(workspace: Workspace, what: str, find: Callable[[Scene], Sequence[Edit]]) -> None:
    """Find edits on a thread, from the scene as it is now, and then make them."""
    scene = copy(workspace.scene)
    workspace.start(what, lambda: find(scene), lambda edits: workspace.edit(*edits))


@dataclass
class Derived:
    inputs: object = None
    running: Future[Any] | None = None
    value: Any = None
    used: int = 0  # the frame that last asked for it


def derived(name: str, inputs: object, prepare: Callable[[], Callable[[], T]]) -> T | None:
    """Something to show, made on a thread by what `prepare` returns, when `inputs` have changed.

    The last value stands until the next is ready. With none yet, or after a fault, it is None.
    """
    screen = Screen.current
    held = screen.derived.setdefault(name, Derived())
    held.used = screen.frames
    if held.running and held.running.done():
        outcome, held.running, held.value = held.running, None, None
        held.value = outcome.result()
    if held.running is None and held.inputs != inputs and _threads(screen) < _MAX_THREADS:
        held.inputs, held.running = inputs, Future()
        Thread(target=_run, args=[prepare(), held.running], daemon=True).start()
    return held.value


def _threads(screen: Screen) -> int:
    wanted = (each for each in screen.derived.values() if each.used >= screen.frames - 1)
    return sum(each.running is not None for each in wanted)


def _run(work: Callable[[], T], outcome: Future[T]) -> None:
    try:
        outcome.set_result(work())
    except VoxglowError as error:
        outcome.set_exception(error)
    except Exception as error:  # a preview must not end a run
        outcome.set_exception(VoxglowError(f"A preview failed with {error!r}. Please report it."))
