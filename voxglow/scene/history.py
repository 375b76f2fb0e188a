"""Undo and redo of one person's edits."""

from collections import deque
from collections.abc import Hashable, Sequence

from voxglow.scene.edits import Edit, Set
from voxglow.scene.scene import Scene

MAX_STEPS = 200


class History:
    """What others do to the scene meanwhile, such as a live run or a colleague, stays as it is."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.past: deque[list[Edit]] = deque(maxlen=MAX_STEPS)
        self.future: deque[list[Edit]] = deque(maxlen=MAX_STEPS)
        self.gesture: Hashable | None = None

    def apply(self, edits: Sequence[Edit], gesture: Hashable | None = None) -> None:
        """Edits in a row with the same gesture, such as those of one drag, make one step."""
        before = self._scene.state, self._scene.sources
        undo = self._scene.apply(*edits)
        if (self._scene.state, self._scene.sources) == before:
            return
        self.future.clear()
        if gesture is None or gesture != self.gesture or not self.past:
            self.past.append(undo)
        elif not _covers(self.past[-1], undo):
            self.past[-1] = undo + self.past[-1]
        self.gesture = gesture

    def undo(self) -> None:
        self._move(self.past, self.future)

    def redo(self) -> None:
        self._move(self.future, self.past)

    def _move(self, source: deque[list[Edit]], target: deque[list[Edit]]) -> None:
        """A step that no longer fits the scene raises, and is dropped."""
        self.gesture = None
        if source:
            target.append(self._scene.apply(*source.pop()))


def _covers(step: list[Edit], undo: Sequence[Edit]) -> bool:
    """Whether `step` already does all that `undo` would."""
    paths = {edit.path for edit in step if isinstance(edit, Set)}
    return all(isinstance(edit, Set) and edit.path in paths for edit in undo)
