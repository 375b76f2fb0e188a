"""Frames come before the work of other threads."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_NICENESS = 10
_SWITCH_S = 0.0001


def give_way() -> None:
    """Lower the calling thread's priority, and that of any that it starts."""
    if sys.platform == "linux":  # elsewhere this would act on the whole process
        with suppress(OSError):
            os.nice(_NICENESS)


@contextmanager
def short_turns() -> Iterator[None]:
    """Each OpenGL call lets go of Python's lock. A busy thread would keep it for 5 ms each time."""
    before_s = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_S)
    try:
        yield
    finally:
        sys.setswitchinterval(before_s)
