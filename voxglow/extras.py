"""How to add an optional part to the Voxglow that is running."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import Literal


def install_command(extra: Literal["cluster", "cuda", "lsl"]) -> str:
    """A command line that works as it is, from any folder.

    It names this Python, since the `pip` on the user's path may be another's, which would look for
    Voxglow in a package index. This one finds it installed, and adds only what the extra lacks.
    """
    from importlib import metadata  # slow to import, and seldom needed

    quote = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    python = quote([sys.executable])
    try:
        installer, name = metadata.distribution("voxglow").read_text("INSTALLER"), "voxglow"
    except metadata.PackageNotFoundError:  # it runs from a checkout that was never installed
        installer, name = None, str(Path(__file__).resolve().parents[1])
    if (installer or "").strip() == "uv":  # whose environments have no pip
        return f'uv pip install --python {python} "{name}[{extra}]"'
    return f'{python} -m pip install "{name}[{extra}]"'
