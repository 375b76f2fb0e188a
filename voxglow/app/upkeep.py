"""Keeping a pipeline up with a scene that somebody is editing."""

from msgspec.structs import replace

from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError
from voxglow.render.pipeline import Pipeline
from voxglow.scene.model import Viewer


class Upkeep:
    """A scene that cannot be drawn, such as one with no room on the card, ends no display.

    The last picture stays until the scene changes again. Nothing is undone, since the change may
    be a guest's or a run's.
    """

    def __init__(self, workspace: Workspace, pipeline: Pipeline) -> None:
        self._workspace, self._pipeline = workspace, pipeline
        self._refused: object = None

    def update(self) -> bool:
        """One frame's share of the work. True when there is no more to do."""
        if self._refused is not None and self._refused == self._contents():
            return True
        self._refused = None
        try:
            return self._pipeline.update(self._workspace.scene)
        except VoxglowError as error:
            self._refused = self._contents()
            text = f"{error} The picture stands still until that layer is hidden or removed."
            self._workspace.notify(text, "error")
            return True

    def _contents(self) -> object:
        scene = self._workspace.scene
        return replace(scene.state, viewer=Viewer()), dict(scene.sources)
