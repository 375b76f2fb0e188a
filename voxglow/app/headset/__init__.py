"""The scene in a VR headset, through OpenXR.

Importing this package loads nothing of OpenXR, which a machine may lack.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from voxglow.errors import VoxglowError

if TYPE_CHECKING:
    from voxglow.app.workspace import Workspace


def run_headset(workspace: "Workspace") -> None:
    """Show the scene in the headset and, on a desktop, in a window too, until the user ends it."""
    _require_loader()
    from voxglow.app.headset.loop import run_sessions

    run_sessions(workspace)


def require_headset() -> None:
    """Raise now what `run_headset` would raise on starting. Shows nothing in the headset."""
    describe_headset()


def describe_headset() -> dict[str, str]:
    """The runtime, headset and graphics binding, from a session that is made and never begun."""
    _require_loader()
    from voxglow.app.headset.connecting import open_session

    with open_session() as session:
        return {
            "runtime": session.runtime.name,
            "headset": session.headset_name,
            "binding": session.graphics.api,
        }


def _require_loader() -> None:
    try:
        import_module("xr")
    except (ImportError, OSError, AttributeError, NotImplementedError) as error:
        raise VoxglowError(
            f"The OpenXR loader did not load ({error}). VR needs Windows or Linux with an OpenGL "
            "driver, and the loader from: pip install --force-reinstall pyopenxr"
        ) from None
