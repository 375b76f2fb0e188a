"""Warnings, as a run's notices."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from voxglow.errors import VoxglowWarning

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


@contextmanager
def warnings_to(notify: Callable[[str], None]) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("always", VoxglowWarning)
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            if not issubclass(category, VoxglowWarning):
                show_other(message, category, *rest)
            elif (held := _held.get()) is not None:
                held.append(str(message))
            else:
                notify(str(message))

        warnings.showwarning = show  # type: ignore[assignment]
        yield


@contextmanager
def collected() -> Iterator[list[str]]:
    """Within `warnings_to`, holds back this thread's warnings, which may name a patient's file."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
