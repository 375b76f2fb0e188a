"""The command that reports on a run."""

from pathlib import Path
from typing import Annotated

import typer

from voxglow.app.terminal import say


def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A folder that a run was written to.")],
) -> None:
    """Write a run's report.html again, even if it was killed.

    \b
    Examples:
      voxglow report run1
    """
    from voxglow.signal.report import write_report

    say(f"Wrote {write_report(run)}")


COMMANDS = (report,)
