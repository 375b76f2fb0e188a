"""Builds the rig: a Debian 13 folder with Monado, and Voxglow's dependencies for its Python.

Debian 12 has no Monado, and a folder keeps a system-wide OpenXR runtime off the host.
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
SUITE, PYTHON_VERSION = "trixie", "3.13"
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
PACKAGES = (
    *("monado-service", "monado-cli", "libopenxr1-monado", "mesa-vulkan-drivers", "xvfb"),
    *("libgl1", "libegl1", "libopengl0", "libglx-mesa0", "libegl-mesa0", "libgl1-mesa-dri"),
    *("libxcursor1", "libxi6", "libxinerama1", "libxrandr2", "libgomp1", "iproute2", "python3"),
)
_KEPT_UNUSED_S = 24 * 3600  # each is about 1 GB, and another checkout may still be using it


class RigUnavailable(Exception):
    """This machine cannot build or run the rig."""


def cache_folder():
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("VOXGLOW_RIG") or cache / "voxglow" / "monado").absolute()


def build_rig():
    """The rig's root folder and its folder of Python packages, each built unless it is there."""
    _require_host()
    import fcntl  # Linux only

    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    cache = cache_folder()
    cache.mkdir(parents=True, exist_ok=True)
    with (cache / "lock").open("w") as lock, ThreadPoolExecutor() as pool:
        fcntl.flock(lock, fcntl.LOCK_EX)
        system = pool.submit(built_once, cache / "debian", PACKAGES, _install_system)
        python = pool.submit(built_once, cache / "python", project["dependencies"], _install_python)
        return system.result(), python.result()


def built_once(stem, packages, install):
    """A folder named for its packages. It gets that name only when whole, in one rename."""
    digest = hashlib.sha256(repr((SUITE, sorted(packages))).encode()).hexdigest()[:12]
    folder, partial = Path(f"{stem}-{digest}"), Path(f"{stem}-partial")
    if not folder.exists():
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir()
        install(partial, packages)
        partial.rename(folder)
    folder.touch()
    for other in list(stem.parent.glob(f"{stem.name}-{'?' * len(digest)}")):
        if time.time() - other.stat().st_mtime > _KEPT_UNUSED_S:
            shutil.rmtree(partial, ignore_errors=True)
            shutil.rmtree(other.rename(partial))
    return folder


def _require_host():
    if sys.platform != "linux" or platform.freedesktop_os_release()["ID"] != "debian":
        raise RigUnavailable("the rig is built from a Debian machine's package sources")
    if os.geteuid() != 0:
        raise RigUnavailable("the rig needs root, for its namespaces")
    _run("unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "true")


def _install_system(root, packages):
    _run("apt-get", "update")
    tools = "mmdebstrap", "debian-archive-keyring"
    _run("apt-get", "install", "--yes", "--no-install-recommends", *tools)
    proxies = _run("apt-config", "dump", "Acquire::http::Proxy", "Acquire::https::Proxy")
    # In a namespace of its own, an interrupted build leaves nothing mounted or running.
    _run(
        *("unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"),
        *("mmdebstrap", "--mode=root", "--variant=essential", f"--include={','.join(packages)}"),
        *("--dpkgopt=force-unsafe-io", "--dpkgopt=path-exclude=/usr/share/doc/*"),
        *(f"--aptopt={line}" for line in proxies.splitlines()),
        *(SUITE, root, f"deb [signed-by={KEYRING}] {_host_mirror()} {SUITE} main"),
    )


def _host_mirror():
    release = platform.freedesktop_os_release().get("VERSION_CODENAME")
    sources = _run("apt-get", "indextargets", "--format", "$(RELEASE) $(REPO_URI)", "Label: Debian")
    for suite, mirror in map(str.split, sources.splitlines()):
        if suite in (release, "stable", "oldstable"):
            return mirror
    raise RigUnavailable("apt's sources name no Debian mirror")


def _install_python(folder, requirements):
    _run(
        *(sys.executable, "-m", "pip", "install", "--target", folder, "--no-compile"),
        *("--python-version", PYTHON_VERSION, "--only-binary=:all:", *requirements),
    )


def _run(*command):
    if not shutil.which(command[0]):
        raise RigUnavailable(f"{command[0]} is not installed")
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        env=os.environ | {"DEBIAN_FRONTEND": "noninteractive", "LC_ALL": "C.UTF-8"},
    )
    if done.returncode:
        raise RigUnavailable(f"{' '.join(map(str, command))} failed:\n{done.stderr[-2000:]}")
    return done.stdout


if __name__ == "__main__":
    with suppress(RigUnavailable):  # the tests try again, and say why it fails
        build_rig()
