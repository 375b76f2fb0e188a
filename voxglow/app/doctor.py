"""What this machine offers Voxglow, and what to do about whatever it lacks.

Each check runs in a process of its own, because a broken driver crashes or hangs its caller.
"""

import getpass
import json
import platform
import re
import subprocess
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from importlib import metadata
from pathlib import Path
from typing import Any, TypeAlias

from voxglow import __version__
from voxglow.errors import VoxglowError

Part: TypeAlias = dict[str, Any]  # ok, detail, remedy, and facts of its own

_PATIENCE_S = 120
_LIBRARIES = (
    *("numpy", "scipy", "numba", "nibabel", "nilearn", "SimpleITK", "zarr", "dask"),
    *("PyOpenGL", "glfw", "imgui-bundle", "websockets", "cryptography"),
)
_REINSTALL = "Install Voxglow again, in a new virtual environment."
_DRIVER = "Install or update the graphics driver (on Debian: libegl1 and libgl1-mesa-dri)."


def diagnose() -> dict[str, Part]:
    """A part for each check. It is safe to post: it holds no user name or home folder."""
    return {name: _anonymous(_run_apart(name)) for name in _CHECKS}


def healthy(report: dict[str, Part]) -> bool:
    """Whether Voxglow can analyse and draw. It does both without a display, a headset or CUDA."""
    optional = "display", "headset", "cuda"
    return all(part["ok"] for name, part in report.items() if name not in optional)


def format_report(report: dict[str, Part]) -> str:
    lines = []
    for name, part in report.items():
        absent = healthy({name: part}) and not part.get("device")
        verdict = "ok" if part["ok"] else "absent" if absent else "FAILED"
        lines.append(f"{name:<10}{verdict:<8}{part['detail']}")
        if part["remedy"]:
            lines.append(f"{'':<18}{part['remedy']}")
    return "\n".join(lines)


def _part(ok: bool, detail: str, remedy: str = "", **facts: object) -> Part:
    return {**facts, "ok": ok, "detail": detail, "remedy": remedy}


def _check_versions() -> Part:
    versions = {"voxglow": __version__, "Python": platform.python_version()}
    for library in (*_LIBRARIES, "pyopenxr"):
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    if missing := [library for library in _LIBRARIES if library not in versions]:
        return _part(False, f"Not installed: {', '.join(missing)}", _REINSTALL, versions=versions)
    system = f"{platform.system()} {platform.machine()}"
    detail = f"Voxglow {__version__}, Python {versions['Python']}, {system}"
    return _part(True, detail, versions=versions)


def _check_opengl() -> Part:
    from voxglow.render.context import OffscreenContext, describe_gl

    with closing(OffscreenContext()) as context:
        context.make_current()
        facts = describe_gl()
    slow = "This draws on the CPU: enough for pictures, too slow for a headset. Use a GPU's driver."
    detail = f"{facts['renderer']}, OpenGL {facts['version']}"
    return _part(True, detail, slow if facts["software"] else "", **facts)


def _check_display() -> Part:
    import voxglow.app.panels  # noqa: F401 (the window needs it, and before glfw)
    from voxglow.render.context import has_display, open_window

    if not has_display():
        remedy = "Start Voxglow from a desktop session, or use --headless or voxglow render."
        return _part(False, "There is no display.", remedy)
    open_window((64, 64), "Voxglow", visible=False)  # it closes with this process
    return _part(True, "A window opens.")


def _check_headset() -> Part:
    from voxglow.app.headset import describe_headset

    facts = describe_headset()
    return _part(True, "{headset}, through {runtime} and {binding}".format(**facts), **facts)


def _check_analysis() -> Part:
    from voxglow.signal.kernels.jit import THREADS  # fails if numba does

    return _part(True, f"CPU, {THREADS} threads", device="cpu", threads=THREADS)


def _check_cuda() -> Part:
    from voxglow.signal.cuda.diagnosis import diagnose_cuda

    facts, fault = diagnose_cuda()
    cause, stop, remedy = fault.partition(". ")
    detail = "Device: {}. Compilation: {}. Self-test: {}. ".format(
        facts["device"] or "none", facts["compilation"], facts["self_test"]
    )
    return _part(not fault, (detail + cause + stop).strip(), remedy, **facts)


# Each check, and the remedy for a failure that brings none.
_CHECKS: dict[str, tuple[Callable[[], Part], str]] = {
    "versions": (_check_versions, _REINSTALL),
    "opengl": (_check_opengl, _DRIVER),
    "display": (_check_display, _DRIVER),
    "headset": (_check_headset, "Restart or update the OpenXR runtime."),
    "analysis": (_check_analysis, _REINSTALL),
    "cuda": (_check_cuda, "Update NVIDIA's driver, or analyse with --device cpu."),
}


def _run_here(name: str) -> Part:
    check, remedy = _CHECKS[name]
    try:
        return check()
    except VoxglowError as error:
        cause, stop, advice = str(error).partition(". ")
        return _part(False, cause + stop.strip(), advice or remedy)
    except Exception as error:
        return _part(False, f"{type(error).__name__}: {error}", remedy)


def _run_apart(name: str) -> Part:
    # -P: a signal.py or numpy.py in the user's folder must not stand in for the real one.
    command = [sys.executable, "-P", "-m", __name__, name]
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE_S
        )
    except subprocess.TimeoutExpired:
        detail = f"The check gave no answer in {_PATIENCE_S} s."
    except OSError as error:
        detail = f"The check did not start: {error.strerror}."
    else:
        for line in done.stdout.splitlines():  # drivers write here too
            if line.startswith(b'{"part": '):
                return json.loads(line)["part"]
        detail = f"The check crashed, with status {done.returncode}."
    return _part(False, detail, _CHECKS[name][1])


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


if __name__ == "__main__":
    print("\n" + json.dumps({"part": _run_here(sys.argv[1])}), flush=True)
