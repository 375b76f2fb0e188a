"""`info` and `doctor`."""

import json
from pathlib import Path
from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def info(
    file: Annotated[
        Path, typer.Argument(metavar="INPUT", help="A volume, a scene file or a link.")
    ],
    as_json: AsJson = False,
) -> None:
    """Describe a volume's grid and values, or those of each volume in a scene."""
    from voxglow.app.describe import as_text, describe
    from voxglow.net.inputs import resolve

    facts = describe(resolve(file))
    print(json.dumps(facts, indent=2) if as_json else as_text(facts))


def doctor(as_json: AsJson = False) -> None:
    """Check OpenGL, the display, the headset and the analysis, and say what to mend."""
    from voxglow.app.doctor import diagnose, format_report, healthy
    from voxglow.errors import VoxglowError

    report = diagnose()
    print(json.dumps(report, indent=2) if as_json else format_report(report))
    if not healthy(report):
        raise VoxglowError("Voxglow cannot run on this machine yet. The report says what to mend.")


COMMANDS = info, doctor
