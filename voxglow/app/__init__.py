"""Commands, the desktop window and the headset."""

import os

# No OpenXR runtime takes a Wayland context, so a Wayland desktop serves us through XWayland.
# glfw picks its library when it is imported.
os.environ.setdefault("PYGLFW_LIBRARY_VARIANT", "x11")
