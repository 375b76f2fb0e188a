"""Writes in order, which wait in memory while the disk refuses them."""

from collections import deque
from collections.abc import Callable
from pathlib import Path

from voxglow.errors import VoxglowError
from voxglow.signal.alarms import Alarms
from voxglow.signal.recording.folders import unwritable

MAX_WAITING_BYTES = 2**29


class Backlog:
    """With no `alarms` nobody is waiting for feedback, and a write that fails raises."""

    def __init__(self, folder: Path, alarms: Alarms | None) -> None:
        self._folder, self._alarms = folder, alarms
        self._writes: deque[tuple[Callable[[], object], int]] = deque()
        self._bytes = 0

    @property
    def is_empty(self) -> bool:
        return not self._writes

    @property
    def is_full(self) -> bool:
        return self._bytes > MAX_WAITING_BYTES

    def add(self, write: Callable[[], object], size_bytes: int = 0) -> None:
        """A write that fails must leave nothing behind, for it will be tried again."""
        self._writes.append((write, size_bytes))
        self._bytes += size_bytes
        self.flush()

    def flush(self) -> None:
        while self._writes:
            write, size_bytes = self._writes.popleft()
            try:
                write()
            except (OSError, VoxglowError) as error:
                cause = error if isinstance(error, OSError) else error.__context__
                if not isinstance(cause, OSError):
                    raise
                if self._alarms is None:
                    raise unwritable(self._folder, cause) from None
                self._writes.appendleft((write, size_bytes))
                self._alarms.sound(
                    "disk",
                    f"The disk is full or has failed ({cause.strerror or cause}). Feedback goes "
                    f"on, and the results wait in memory. Make room for {self._folder}.",
                )
                return
            self._bytes -= size_bytes
        if self._alarms is not None:
            self._alarms.clear("disk", "The disk has room again, and the results are written.")
