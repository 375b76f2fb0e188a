"""The desktop window: the 3-D view, slices and panels, for a mouse and a keyboard."""

import voxglow.app.panels  # noqa: F401 (it must come before glfw)
from voxglow.app.window.window import Window, run_window

__all__ = ["Window", "run_window"]
