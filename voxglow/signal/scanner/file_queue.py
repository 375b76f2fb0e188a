"""The order in which files are read, so that a flood of others does not hold up a run's."""

import time
from collections import deque
from collections.abc import Iterable

from voxglow.signal.scanner.folder import Landed

_ALIKE = 1.25  # the most that the sizes of a series' files differ by, as a ratio
_LOYAL_S = 10.0


class FileQueue:
    """Files like the one that is preferred come first, and otherwise the earliest."""

    def __init__(self) -> None:
        self._alike: deque[Landed] = deque()
        self._others: deque[Landed] = deque()
        self._preferred: Landed | None = None
        self._preferred_s = 0.0

    def __bool__(self) -> bool:
        return bool(self._alike or self._others)

    @property
    def is_urgent(self) -> bool:
        """If not, look for new files before taking the next."""
        return bool(self._alike)

    def prefer(self, file: Landed) -> None:
        """`file` completed a volume. It is not preferred to a kind that still does so too."""
        if self._is_alike(file) or time.monotonic() - self._preferred_s > _LOYAL_S:
            self._preferred, self._preferred_s = file, time.monotonic()

    def extend(self, files: Iterable[Landed]) -> None:
        for file in files:
            (self._alike if self._is_alike(file) else self._others).append(file)

    def put_first(self, files: list[Landed]) -> None:
        self._alike.extendleft(reversed(files))

    def pop(self) -> Landed:
        # One that was queued before the preference must not be overtaken by its own successors.
        is_next = self._others and self._is_alike(self._others[0])
        return (self._others if is_next or not self._alike else self._alike).popleft()

    def _is_alike(self, file: Landed) -> bool:
        known = self._preferred
        return (
            known is not None
            and file.path.parent == known.path.parent
            and known.size_bytes / _ALIKE <= file.size_bytes <= known.size_bytes * _ALIKE
        )
