"""Controls that are tied to the scene's settings by their paths."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from imgui_bundle import imgui

from voxglow.app.panels import sliders, widgets
from voxglow.app.panels.screen import Screen
from voxglow.app.workspace import Workspace
from voxglow.scene.edits import Edit, Set


def edit(workspace: Workspace, *edits: Edit) -> bool:
    """All that one press of the button changes, until it is let go, is one step of undo."""
    screen = Screen.current
    screen.dragging = imgui.is_mouse_down(0) or imgui.is_mouse_released(0)
    return workspace.edit(*edits, gesture=(id(screen), screen.presses) if screen.dragging else None)


def end_drag(workspace: Workspace) -> None:
    if Screen.current.dragging and not imgui.is_mouse_down(0):
        Screen.current.dragging = False
        workspace.end_gesture()


class Form:
    """The settings of `record`, which lies at `path` in the scene. It lasts for one frame."""

    def __init__(self, workspace: Workspace, path: str, record: object) -> None:
        self.workspace, self.path, self.record = workspace, path, record

    def get(self, name: str) -> Any:
        return reduce(getattr, name.split("."), self.record)

    def set(self, name: str, value: object) -> None:
        edit(self.workspace, Set(f"{self.path}.{name}".lstrip("."), value))

    def part(self, name: str) -> "Form":
        return Form(self.workspace, f"{self.path}.{name}", self.get(name))

    def slider(self, label: str, name: str, low: float, high: float, **look: Any) -> None:
        if (value := sliders.slider(label, self.get(name), low, high, **look)) is not None:
            self.set(name, value)

    def toggle(self, label: str, name: str, width: float = widgets.FILL) -> None:
        if widgets.toggle(label, self.get(name), width):
            self.set(name, not self.get(name))

    def choice(self, label: str, name: str, options: Mapping[Any, str]) -> None:
        if (picked := widgets.choice(label, options, self.get(name))) is not None:
            self.set(name, picked)
