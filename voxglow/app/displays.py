"""Which display a run goes to, and what becomes of the run if that display fails."""

from typing import Literal, TypeAlias

from voxglow.app.headless import run_headless
from voxglow.app.headset import require_headset, run_headset
from voxglow.app.live import LiveRun
from voxglow.errors import VoxglowError, warn
from voxglow.render.context import has_display

Display: TypeAlias = Literal["headset", "window", "pictures"]


def choose_display(vr: bool, headless: bool) -> Display:
    if vr and headless:
        raise VoxglowError("--vr and --headless exclude each other. Give one of them.")
    if vr:
        require_headset()
        return "headset"
    if not headless and not has_display():
        print("There is no display, so pictures are written instead.")
    return "window" if has_display() and not headless else "pictures"


def show_run(run: LiveRun, display: Display) -> None:
    try:
        if display == "headset":
            run_headset(run.scene, run)
        elif display == "window":
            from voxglow.app.window import run_window

            run_window(run.scene, run)
        else:
            run_headless(run)
    except Exception:
        if not run.ended:
            warn("The display has failed. The analysis goes on to the end of the run.")
            run.wait()
        raise
