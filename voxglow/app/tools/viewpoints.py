"""Points of view that are kept with the scene."""

from voxglow.app.workspace import Workspace
from voxglow.scene.edits import Set
from voxglow.scene.keys import new_key, new_name
from voxglow.scene.model import Viewpoint


def save_viewpoint(workspace: Workspace) -> None:
    state = workspace.scene.state
    name = new_name("View", (each.name for each in state.viewpoints.values()))
    workspace.edit(Set(f"viewpoints.{new_key('view')}", Viewpoint(viewer=state.viewer, name=name)))


def go_to_viewpoint(workspace: Workspace, key: str) -> None:
    workspace.edit(Set("viewer", workspace.scene.state.viewpoints[key].viewer), undoable=False)
