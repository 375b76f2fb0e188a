"""Ctrl+C and SIGTERM as a KeyboardInterrupt, so that a run is closed properly."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Timer
from traceback import walk_stack
from types import FrameType

_RETRY_S = 0.001


@contextmanager
def interruptible() -> Iterator[None]:
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    for number, handler in before.items():
        if handler != signal.SIG_IGN:  # as a shell leaves it for a job in the background
            signal.signal(number, _interrupt)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _interrupt(number: int, frame: FrameType | None) -> None:
    # ctypes turns whatever is raised while it converts an argument into an ArgumentError. A frame
    # loop spends much of its time there, and would take that for a fault of the display.
    if any(each.f_code.co_name == "from_param" for each, _ in walk_stack(frame)):
        Timer(_RETRY_S, signal.raise_signal, [number]).start()
    else:
        raise KeyboardInterrupt
