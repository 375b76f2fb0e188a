"""Keeps the warnings and log lines of parsing libraries, which quote headers, out of the output.

`warnings.catch_warnings` would do it for all threads at once, and files are read in the background.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from voxglow.errors import VoxglowWarning

_LOGGERS = ("nibabel.global", "pydicom", "pydicom.pixels.decoders.base", "tifffile")
_held: ContextVar[list[logging.LogRecord] | None] = ContextVar("held", default=None)


class _MatchesWhileQuiet(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _held.get() is not None and not issubclass(category, VoxglowWarning)


class _ForeignWarning(Warning, metaclass=_MatchesWhileQuiet):
    """In a filter, stands for every warning but Voxglow's, in threads that are inside `quiet`."""


def _passes(record: logging.LogRecord) -> bool:
    held = _held.get()
    if held is not None:
        held.append(record)
    return held is None


@contextmanager
def quiet() -> Iterator[list[logging.LogRecord]]:
    """Yields the log records that are held back."""
    if not warnings.filters or warnings.filters[0][2] is not _ForeignWarning:
        warnings.simplefilter("ignore", _ForeignWarning)
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_passes)
    held: list[logging.LogRecord] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
