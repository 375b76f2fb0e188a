"""The checks, in the order of the report."""

import platform
import re
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module, metadata

from voxglow import __version__
from voxglow.app.doctor.headset import check_headset
from voxglow.app.doctor.opengl import DRIVER, check_display, check_opengl
from voxglow.app.doctor.part import Part, failed, failed_by, passed

_REINSTALL = "Install Voxglow again, in a new virtual environment."


def _check_versions() -> Part:
    versions = {"voxglow": __version__, "Python": platform.python_version()}
    requirements: list[str] = []
    with suppress(metadata.PackageNotFoundError):  # a checkout runs without being installed
        requirements = metadata.requires("voxglow") or []
    missing = []
    for requirement in requirements:
        library = re.split(r"[^\w.-]", requirement)[0]
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            if ";" not in requirement:  # else it is for an extra, or for some systems only
                missing.append(library)
    if missing:
        return failed(f"Not installed: {', '.join(missing)}.", _REINSTALL, versions=versions)
    system = f"{platform.system()} {platform.machine()}"
    detail = f"Voxglow {__version__}, Python {versions['Python']}, {system}"
    return passed(detail, versions=versions)


def _check_analysis() -> Part:
    from voxglow.signal.kernels.jit import THREADS  # fails if numba does

    import_module("voxglow.signal.kernels.separable")  # fails with no folder for compiled kernels
    return passed(f"CPU, {THREADS} threads", device="cpu", threads=THREADS)


def _check_cuda() -> Part:
    from voxglow.signal.cuda.diagnosis import diagnose_cuda

    found = diagnose_cuda()
    facts = {"device": found.device, "compilation": found.compilation, "self_test": found.self_test}
    detail = (
        f"Device: {found.device or 'none'}. Compilation: {found.compilation}. "
        f"Self-test: {found.self_test}."
    )
    if not found.fault:
        return passed(detail, "", **facts)
    cause, _, remedy = found.fault.partition(". ")
    return failed(f"{detail} {cause.rstrip('.')}.", remedy, found.is_absent, **facts)


# Each check, and the remedy for a failure that brings none.
CHECKS: dict[str, tuple[Callable[[], Part], str]] = {
    "versions": (_check_versions, _REINSTALL),
    "opengl": (check_opengl, DRIVER),
    "display": (check_display, DRIVER),
    "headset": (check_headset, "Restart or update the OpenXR runtime."),
    "analysis": (_check_analysis, _REINSTALL),
    "cuda": (_check_cuda, "Update NVIDIA's driver, or analyse with --device cpu."),
}


def run_here(name: str) -> Part:
    check, remedy = CHECKS[name]
    try:
        return check()
    except Exception as error:
        return failed_by(error, remedy)
