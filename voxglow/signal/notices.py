"""Voxglow's warnings, taken as notices by whoever has somewhere to show them."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from voxglow.errors import VoxglowWarning

_REPEAT_S = 10.0
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


@contextmanager
def warnings_to(notify: Callable[[str], None], also_shown: bool = False) -> Iterator[None]:
    """Each time that one is raised: Python would drop the second run's "no ROI" as a repeat.

    With `also_shown` they go on to where they went before, but for a flood of one text.
    """
    shown_s: dict[str, float] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("always", VoxglowWarning)
        show_before = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any) -> None:
            text, now_s = str(message), time.monotonic()
            if not issubclass(category, VoxglowWarning):
                show_before(message, category, *rest)
            elif (held := _held.get()) is not None:
                held.append(text)
            else:
                notify(text)
                if also_shown:
                    last_s, shown_s[text] = shown_s.get(text), now_s
                    if last_s is None or now_s - last_s > _REPEAT_S:
                        show_before(message, category, *rest)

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
