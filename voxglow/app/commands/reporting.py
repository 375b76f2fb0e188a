"""The command that reports on a run."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A folder that a run was written to.")],
) -> None:
    """Write a run's report.html again, also for a run that was killed."""
    from voxglow.signal.report import write_report

    print(f"Wrote {write_report(run)}")


COMMANDS = (report,)
