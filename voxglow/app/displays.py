"""Which display a run goes to, and what becomes of the run if that display fails."""

import time
from typing import Literal, TypeAlias

from voxglow.app.commands.room_options import RoomOptions
from voxglow.app.live import LiveRun
from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError, warn

Display: TypeAlias = Literal["headset", "window", "pictures", "none"]
_POLL_S = 0.02


def choose_display(room: RoomOptions) -> Display:
    """Raises for a display that is not there, so that no run begins without it."""
    if room.no_pictures:
        return "none"
    from voxglow.app.headset import require_headset
    from voxglow.render.context import has_display

    place = room.subject_place
    if place is not None and not has_display():
        raise VoxglowError("--subject needs a desktop, and there is no display. Check DISPLAY.")
    if room.vr or place == "headset":
        require_headset()
    if isinstance(place, int):
        from voxglow.app.subject.screen import require_monitor

        require_monitor(place)
    if room.vr:
        return "headset"
    if not room.headless and not has_display():
        print("There is no display, so pictures are written instead.")
    return "window" if has_display() and not room.headless else "pictures"


def show_run(run: LiveRun, workspace: Workspace, display: Display) -> None:
    try:
        if display == "headset":
            from voxglow.app.headset import run_headset

            run_headset(workspace)
        elif display == "window":
            from voxglow.app.window import run_window

            run_window(workspace)
        elif display == "pictures":
            from voxglow.app.headless import run_headless

            run_headless(run, workspace.advance)
        else:
            _wait(run, workspace)
    except Exception as error:
        if not run.ended:
            warn(
                f"The display has failed ({str(error).rstrip('.') or type(error).__name__}). "
                "The analysis goes on until it ends, or until Ctrl+C."
            )
            _wait(run, workspace)
        raise


def _wait(run: LiveRun, workspace: Workspace) -> None:
    while not run.done:
        time.sleep(_POLL_S)
        workspace.advance()
