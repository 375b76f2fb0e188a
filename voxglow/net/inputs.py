"""A link in the place of a file: a copy of the shared scene, as it is at that moment."""

import getpass
from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

from voxglow.net.links import is_link
from voxglow.scene import load
from voxglow.scene.load import PathLike
from voxglow.scene.scene import Scene

T = TypeVar("T")
Progress = Callable[[int, int], None]  # bytes here, of how many


def load_scene(
    *inputs: PathLike, activity: PathLike | None = None, mask: PathLike | bool = True
) -> Scene:
    """Open volume files, or one scene file or review link and any further volumes.

    `activity` is a map of z scores that makes the tissue glow; of a series, the last map is shown.
    With `mask` true, a T1-weighted head is shown without its skull; false keeps the skull, and a
    file masks the first volume.
    """
    return load.load_scene(*map(resolve, inputs), activity=activity, mask=mask)


def resolve(name: T, progress: Progress | None = None) -> T | Scene:
    """A link's scene. Anything else stays as it is."""
    if not is_link(name):
        return name
    from voxglow.net.guest import Guest  # TLS takes a while to import, and files do without it
    from voxglow.net.mirror import arrive

    with closing(Guest(name, f"{own_name()} (copying)")) as guest:
        return arrive(guest, progress).scene


def own_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a container's user may have none
        return "Guest"
