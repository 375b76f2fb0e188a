"""The layer that panels and tools work on."""

from weakref import WeakKeyDictionary

from voxglow.app.panels import widgets
from voxglow.app.panels.contents import contents_of
from voxglow.app.panels.form import Form
from voxglow.app.workspace import Workspace
from voxglow.scene.scene import Scene

_chosen: WeakKeyDictionary[Workspace, str] = WeakKeyDictionary()


def chosen_layer(workspace: Workspace) -> str | None:
    layers, key = workspace.scene.state.layers, _chosen.get(workspace)
    return key if key in layers else next(iter(layers), None)


def choose_layer(workspace: Workspace, key: str) -> None:
    _chosen[workspace] = key


def has_layers(workspace: Workspace) -> bool:
    return bool(workspace.scene.state.layers)


def layer_form(workspace: Workspace, key: str) -> Form:
    return Form(workspace, f"layers.{key}", workspace.scene.state.layers[key])


def layer_title(scene: Scene, key: str) -> str:
    """By key and kind. A file's name may be a person's."""
    contents = contents_of(scene, key)
    return f"{key} · {contents.kind}" if contents and contents.kind != "volume" else key


def pick_layer(workspace: Workspace, among: list[str] | None = None) -> str:
    """A button a layer, where there are several. Returns the one to work on in this frame."""
    keys, key = among or list(workspace.scene.state.layers), chosen_layer(workspace)
    key = key if key in keys else keys[0]
    if len(workspace.scene.state.layers) > 1:
        titles = {each: layer_title(workspace.scene, each) for each in keys}
        if picked := widgets.choice("Layer", titles, key, by_key=True):
            choose_layer(workspace, picked)
    return key
