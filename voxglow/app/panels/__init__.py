"""Panels, drawn with Dear ImGui by the same code in the window and in the headset.

Import this before glfw: imgui-bundle brings its own libglfw, and tells the glfw package to use it.
"""

import imgui_bundle  # noqa: F401
