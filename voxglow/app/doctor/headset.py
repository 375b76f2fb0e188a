"""Whether a headset answers, and if not, why."""

import os
import shlex
from pathlib import Path

from voxglow.app.doctor.part import Part, failed, passed

_INSTALLED_RUNTIMES = Path("/usr/share/openxr/1"), Path("/usr/local/share/openxr/1")


def check_headset() -> Part:
    from voxglow.app.headset import describe_headset

    os.environ["XR_LOADER_DEBUG"] = "error"  # for `explain_runtime`
    facts = describe_headset()
    return passed("{headset}, through {runtime} and {binding}".format(**facts), "", **facts)


def explain_runtime(part: Part, log: str) -> Part:
    """The loader gives one result for every way of lacking a runtime. Its log tells them apart."""
    errors = [line.partition("] : ")[2] for line in log.splitlines() if "OpenXR-Loader] : " in line]
    if not (errors and part["detail"].startswith("No OpenXR runtime answered")):
        return part
    if "failed to load a runtime" not in log:
        remedy = "Start it (SteamVR, Meta Quest Link, WiVRn or monado-service), then Voxglow."
        return failed("An OpenXR runtime is installed and active, but is not running.", remedy)
    if "FindManifestFiles" not in errors[0] and "registry" not in errors[0].lower():
        remedy = "Install the runtime again, or make another the active one."
        if "XR_RUNTIME_JSON" in os.environ:
            remedy = f"XR_RUNTIME_JSON chooses it: correct or unset that. {remedy}"
        return failed(f"The active OpenXR runtime does not load: {errors[0]}", remedy)
    if found := [file for folder in _INSTALLED_RUNTIMES for file in sorted(folder.glob("*.json"))]:
        remedy = (
            f"Start it, and choose it with: export XR_RUNTIME_JSON={shlex.quote(str(found[0]))}"
        )
        return failed("An OpenXR runtime is installed, but none is the active one.", remedy)
    return failed("There is no active OpenXR runtime.", part["remedy"], absent=True)
