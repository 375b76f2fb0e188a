"""Keeping a pipeline up with a scene that somebody is editing."""

from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError
from voxglow.render.pipeline import Pipeline


class Upkeep:
    """A change that cannot be drawn, such as a volume for which there is no room, is undone."""

    def __init__(self, workspace: Workspace, pipeline: Pipeline) -> None:
        self._workspace, self._pipeline = workspace, pipeline
        self._may_undo = True

    def update(self) -> bool:
        """One frame's share of the work. True when all is done."""
        try:
            finished = self._pipeline.update(self._workspace.scene)
        except VoxglowError as error:
            if not (self._may_undo and self._workspace.undo()):
                raise
            self._workspace.notify(f"{error} The last change was undone.", "error")
            self._may_undo = False
            return self.update()
        self._may_undo |= finished
        return finished
