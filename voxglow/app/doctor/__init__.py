"""What this machine offers Voxglow, and what to do about whatever it lacks.

Each check runs in a process of its own, because a broken driver crashes or hangs its caller.
"""

import getpass
import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from voxglow.app.doctor.checks import CHECKS
from voxglow.app.doctor.headset import explain_runtime
from voxglow.app.doctor.part import Part, failed

_PATIENCE_S = 120
_OPTIONAL = "display", "headset", "cuda"


def diagnose(*names: str) -> dict[str, Part]:
    """A part for each check, or each named. It is safe to post: it has no user name or home."""
    names = names or tuple(CHECKS)
    with ThreadPoolExecutor(len(names)) as pool:
        return dict(zip(names, map(_anonymous, pool.map(_run_apart, names)), strict=True))


def vital_faults(report: dict[str, Part]) -> list[str]:
    """Voxglow analyses and draws without a display, a headset or CUDA."""
    return [name for name, part in report.items() if not part["ok"] and name not in _OPTIONAL]


def format_report(report: dict[str, Part]) -> str:
    lines = []
    for name, part in report.items():
        verdict = "ok" if part["ok"] else "absent" if part["absent"] else "FAILED"
        lines.append(f"{name:<10}{verdict:<8}{part['detail']}")
        if "log" in part:
            lines.append(f"{'':<18}It said: {part['log']}")
        if part["remedy"]:
            lines.append(f"{'':<18}{part['remedy']}")
    return "\n".join(lines)


def _run_apart(name: str) -> Part:
    # -P: a signal.py or numpy.py in the user's folder must not stand in for the real one.
    command, remedy = [sys.executable, "-P", "-m", __name__, name], CHECKS[name][1]
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE_S
        )
    except subprocess.TimeoutExpired:
        return failed(f"The check gave no answer in {_PATIENCE_S} s.", remedy)
    except OSError as error:
        return failed(f"The check did not start: {error.strerror}.", remedy)
    part = failed(f"The check crashed, with status {done.returncode}.", remedy)
    for line in done.stdout.splitlines():  # drivers write here too
        if line.startswith(b'{"part": '):
            part = json.loads(line)["part"]
    log = done.stderr.decode(errors="replace").strip()
    if name == "headset":
        return explain_runtime(part, log)
    is_broken = not (part["ok"] or part["absent"])
    return part | {"log": log.splitlines()[-1][:500]} if log and is_broken else part


def _anonymous(part: Part) -> Part:
    private = {}
    with suppress(RuntimeError):
        if (home := Path.home()) != home.parent:
            private[re.escape(str(home)).replace(r"\\", r"[\\/]+")] = "~"
    with suppress(OSError, KeyError, ImportError):
        private[rf"\b{re.escape(getpass.getuser())}\b"] = "USER"
    for pattern, stand_in in private.items():
        part = {
            key: re.sub(pattern, stand_in, value) if isinstance(value, str) else value
            for key, value in part.items()
        }
    return part
