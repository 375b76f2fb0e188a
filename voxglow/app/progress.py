"""Shows that a long step is under way: as a moving line on a terminal, else as plain lines."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from voxglow.app.terminal import printable, say


class Step:
    def __init__(self, progress: Progress, text: str) -> None:
        self._progress, self._task = progress, progress.add_task(text, total=None)
        self._last_line: object = None
        self.update(text)

    def update(self, text: str, done: int = 0, total: int | None = None) -> None:
        counted = printable(f"{text}: {done} of {total}" if total else text)
        self._progress.update(self._task, description=counted, completed=done, total=total)
        line = text, total and 10 * done // total  # a log gets a line for each tenth
        if self._progress.disable and line != self._last_line:
            self._last_line = line
            say(counted)


@contextmanager
def step(text: str) -> Iterator[Step]:
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn()
    with Progress(
        *columns,
        TimeElapsedColumn(),
        console=Console(markup=False, highlight=False),
        transient=True,
        refresh_per_second=4,
        redirect_stderr=sys.stderr.isatty(),
        disable=not sys.stdout.isatty(),
    ) as progress:
        yield Step(progress, text)
