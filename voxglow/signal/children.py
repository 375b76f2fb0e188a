"""How the package starts one of its own modules as a process."""

import os
import subprocess
import sys
from typing import Any


def start_module(name: str, *arguments: object, **options: Any) -> subprocess.Popen[bytes]:
    """With pipes for its input and output. It imports what this process would, from any folder."""
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-u", "-m", name, *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": path},
        **options,
    )
