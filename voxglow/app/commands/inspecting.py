"""`info` and `doctor`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from voxglow.app.terminal import say
from voxglow.errors import VoxglowError

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def info(
    file: Annotated[
        Path, typer.Argument(metavar="INPUT", help="A volume, a scene file or a link.")
    ],
    as_json: AsJson = False,
) -> None:
    """Describe a volume, or each volume of a scene.

    \b
    Examples:
      voxglow info T1w.nii.gz
      voxglow info scan_folder --json
    """
    from voxglow.app.describe import as_text, describe
    from voxglow.net.inputs import resolve

    facts = describe(resolve(file))
    print(json.dumps(facts, indent=2) if as_json else as_text(facts))


def doctor(as_json: AsJson = False) -> None:
    """Check this machine, and say what to mend.

    It tries OpenGL, a window, the OpenXR runtime, the analysis and CUDA. The status is 0 if Voxglow
    can draw and analyse, which it does without a display, a headset or CUDA.

    \b
    Examples:
      voxglow doctor
      voxglow doctor --json
    """
    from voxglow.app.doctor import diagnose, format_report, vital_faults

    report = diagnose()
    say(json.dumps(report, indent=2) if as_json else format_report(report))
    if faults := vital_faults(report):
        raise VoxglowError(
            f"This machine fails the check of {' and '.join(faults)}. The report says what to mend."
        )


COMMANDS = info, doctor
