"""How long the GPU took over each frame, read without ever waiting for it."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from OpenGL import GL

T = TypeVar("T")
_MOST_PENDING = 16  # frames; a driver that is further behind is not going to answer
_MOST_NONSENSE = 10  # answers in a row


@dataclass
class _Frame(Generic[T]):
    tag: T
    began_s: float
    queries: list[int] = field(default_factory=list)


class GpuTimer(Generic[T]):
    """`trusted` turns false for a driver that gives no times, or impossible ones."""

    def __init__(self) -> None:
        self.trusted = bool(GL.glGetQueryiv(GL.GL_TIME_ELAPSED, GL.GL_QUERY_COUNTER_BITS))
        self._pending: deque[_Frame[T]] = deque()
        self._spare: list[int] = []
        self._nonsense = 0

    def begin_frame(self, tag: T) -> list[tuple[T, float]]:
        """The tag and the seconds of each earlier frame whose time has become known."""
        self.trusted &= len(self._pending) < _MOST_PENDING and self._nonsense < _MOST_NONSENSE
        if not self.trusted:
            return []
        known = []
        while self._pending and all(map(_is_ready, self._pending[0].queries)):
            frame = self._pending.popleft()
            taken_s = 1e-9 * sum(
                int(GL.glGetQueryObjectuiv(query, GL.GL_QUERY_RESULT)) for query in frame.queries
            )
            self._spare += frame.queries
            possible = 0 < taken_s <= time.perf_counter() - frame.began_s
            self._nonsense = 0 if possible else self._nonsense + 1
            known += [(frame.tag, taken_s)] if possible else []
        self._pending.append(_Frame(tag, time.perf_counter()))
        return known

    @contextmanager
    def timing(self) -> Iterator[None]:
        """What is drawn inside counts towards the present frame."""
        if not self.trusted:
            yield
            return
        query = self._spare.pop() if self._spare else int(GL.glGenQueries(1)[0])
        self._pending[-1].queries.append(query)
        GL.glBeginQuery(GL.GL_TIME_ELAPSED, query)
        try:
            yield
        finally:
            GL.glEndQuery(GL.GL_TIME_ELAPSED)

    def close(self) -> None:
        for query in (*self._spare, *(q for frame in self._pending for q in frame.queries)):
            GL.glDeleteQueries(1, [query])


def _is_ready(query: int) -> bool:
    return bool(GL.glGetQueryObjectuiv(query, GL.GL_QUERY_RESULT_AVAILABLE))
