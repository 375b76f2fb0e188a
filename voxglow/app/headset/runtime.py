"""Finding the OpenXR runtime and its headset, and saying what to do when either is missing."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xr

from voxglow.errors import VoxglowError

OPENGL_EXTENSION = "XR_KHR_opengl_enable"
EGL_EXTENSION = "XR_MNDX_egl_enable"
DEPTH_EXTENSION = "XR_KHR_composition_layer_depth"
MASK_EXTENSION = "XR_KHR_visibility_mask"

_RUNTIMES = "SteamVR or Meta Quest Link" if sys.platform == "win32" else "Monado, WiVRn or SteamVR"


@dataclass(frozen=True)
class Runtime:
    instance: Any
    name: str
    extensions: frozenset[str]


_never_destroyed: list[Runtime] = []


@contextmanager
def open_runtime() -> Iterator[Runtime]:
    runtime = _kept() or _connect()
    try:
        yield runtime
    finally:
        if sys.platform == "linux" and runtime.name.startswith("SteamVR"):
            # xrDestroyInstance can hang there (ValveSoftware/SteamVR-for-Linux#422), and the
            # loader allows only one instance at a time, so the next session gets this one.
            _never_destroyed.append(runtime)
        else:
            destroy(xr.destroy_instance, runtime.instance)


def find_headset(runtime: Runtime) -> Any:
    """The system id of the runtime's headset."""
    try:
        return xr.get_system(runtime.instance, xr.SystemGetInfo(xr.FormFactor.HEAD_MOUNTED_DISPLAY))
    except (xr.FormFactorUnavailableError, xr.FormFactorUnsupportedError):
        raise VoxglowError(
            f"{runtime.name} finds no headset. Connect it, switch it on, "
            "and wait until the runtime's own window shows it as ready."
        ) from None


def destroy(function: Any, handle: Any) -> None:
    """Free a handle. That fails once the runtime is gone, which must not hide the first error."""
    with _quiet(), suppress(xr.XrException):
        function(handle)


def result_name(error: Any) -> str:
    """The specification's name for what a call returned, which a user can search for."""
    result = error.get_result_enum()
    return str(error) if result is None else f"XR_{result.name}"


def _kept() -> Runtime | None:
    """The instance that was never destroyed, unless its runtime has gone since."""
    if not _never_destroyed:
        return None
    runtime = _never_destroyed.pop()
    try:
        xr.get_instance_properties(runtime.instance)
    except xr.XrException:
        destroy(xr.destroy_instance, runtime.instance)
        return None
    return runtime


def _connect() -> Runtime:
    try:
        with _quiet():
            offered = xr.enumerate_instance_extension_properties()
            names = {extension.extension_name.decode() for extension in offered}
            if OPENGL_EXTENSION not in names:
                raise VoxglowError(
                    "The active OpenXR runtime does not take OpenGL. "
                    f"Make {_RUNTIMES} the active runtime, in that program's settings."
                )
            wanted = {OPENGL_EXTENSION, EGL_EXTENSION, DEPTH_EXTENSION, MASK_EXTENSION}
            extensions = frozenset(names & wanted)
            instance = xr.create_instance(
                xr.InstanceCreateInfo(
                    application_info=xr.ApplicationInfo(application_name="Voxglow"),
                    enabled_extension_names=sorted(extensions),
                )
            )
        properties = xr.get_instance_properties(instance)
    except xr.XrException as error:
        raise VoxglowError(
            f"No OpenXR runtime answered ({result_name(error)}). Install {_RUNTIMES}, make it the "
            "active OpenXR runtime and start it; or leave out --vr to use a window."
        ) from None
    name = properties.runtime_name.decode(errors="replace")
    return Runtime(instance, f"{name} {xr.Version(properties.runtime_version)}", extensions)


@contextmanager
def _quiet() -> Iterator[None]:
    """Drop what the loader and runtime write to standard error, unless XR_LOADER_DEBUG asks."""
    if "XR_LOADER_DEBUG" in os.environ or sys.__stderr__ is None:
        yield
        return
    sys.__stderr__.flush()
    with ExitStack() as stack:
        stderr = stack.enter_context(os.fdopen(os.dup(2), "w", 1, errors="backslashreplace"))
        if sys.stderr is sys.__stderr__:  # what Python's other threads say still gets out
            stack.enter_context(redirect_stderr(stderr))
        stack.callback(os.dup2, stderr.fileno(), 2)
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
