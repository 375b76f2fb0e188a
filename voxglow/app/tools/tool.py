"""What all tools have in common."""

from collections.abc import Callable
from typing import ClassVar, TypeAlias

from voxglow.app.tools.pointer import Drag, Pointer
from voxglow.app.workspace import Workspace
from voxglow.scene.edits import Edit
from voxglow.scene.picking import Hit
from voxglow.scene.shapes import Shape

# Called as the pointer moves, with what it now points at.
Follow: TypeAlias = Callable[[Drag, Hit | None], object]


class Tool:
    name: ClassVar[str]
    label: ClassVar[str]
    hint: ClassVar[str]
    picks: ClassVar[bool] = False  # whether a drag needs to know what is pointed at

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.scene = workspace, workspace.scene

    def press(self, pointer: Pointer, hit: Hit | None) -> Follow | None:
        """Act at once, and return what follows the drag, if the tool has taken hold."""
        return None

    def release(self) -> None:
        """The drag has ended."""

    def remove(self, pointer: Pointer | None) -> None:
        """Take away the thing of this tool's that is pointed at, or else its newest."""

    def shapes(self, pointer: Pointer | None) -> list[Shape]:
        return []

    @property
    def readout(self) -> str:
        """The values that a drag changes."""
        return ""

    def edit(self, *edits: Edit) -> bool:
        """All from a press to its release is one step of undo."""
        return self.workspace.edit(*edits, gesture=self)

    def save(self, what: str, write: Callable[[], None]) -> None:
        self.workspace.start(
            f"Saving {what}", write, lambda _: self.workspace.notify(f"Saved {what}.")
        )

    def take_back(self) -> None:
        """Undo the drag in progress, and leave nothing of it to redo."""
        history = self.workspace.history
        if history.gesture is self and self.workspace.undo():
            history.future.pop()
