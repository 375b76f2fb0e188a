"""Reading and writing files off the frame loop. A fault is a notice, and the scene stays."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from voxglow.app.panels.later import edit_later
from voxglow.app.panels.layer_choice import choose_layer
from voxglow.app.workspace import Workspace
from voxglow.data.matrix import read_matrix
from voxglow.data.readers import open_volume
from voxglow.data.summary import summary
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.scene.defaults import default_layer
from voxglow.scene.edits import Edit, Set
from voxglow.scene.file import is_scene_file, save_scene
from voxglow.scene.load import activity_edits, free_key, layer_edits, load_scene
from voxglow.scene.masking import Mask, find_mask
from voxglow.scene.model import Layer
from voxglow.scene.overlap import unveiling_edits
from voxglow.scene.recognise import recognise
from voxglow.scene.scene import Scene
from voxglow.signal.settings import ACTIVITY_FILE, ALIGNMENT_FILE

_SAVING = "Saving"


def open_files(workspace: Workspace, paths: Sequence[Path]) -> None:
    """In place of what is shown, which Undo brings back."""
    file = paths[0].resolve() if len(paths) == 1 and is_scene_file(paths[0]) else None

    def read() -> Scene:
        scene = load_scene(*paths)
        for source in scene.sources.values():
            summary(source.volume)  # or the frame loop would do it
        return scene

    workspace.start("Opening", read, lambda scene: workspace.replace_scene(scene, file))


def add_layers(workspace: Workspace, paths: Sequence[Path]) -> None:
    if not workspace.scene.state.source_keys() and not workspace.busy:
        return open_files(workspace, paths)
    for path in paths:
        add_volume(workspace, "Reading", partial(_read_volume, path), path)
    return None


def add_volume(
    workspace: Workspace, what: str, make: Callable[[], Volume], file: Path | None = None
) -> None:
    """Show what `make` returns as a new layer. Any layer that would hide it turns to glass."""
    before = copy(workspace.scene)

    def prepare() -> tuple[Volume, Mask | None, Layer, list[Set]]:
        volume, key = make(), free_key(before)
        mask = find_mask(volume) if file else None
        preset = recognise(volume, mask.volume if mask else None, file)
        layer = default_layer(key, volume, mask, preset)
        before.apply(*layer_edits(layer, volume, file, mask))
        # What is glass already must not fade again.
        solid = [k for k, each in before.state.layers.items() if each.occlusion and k != key]
        unveiling = unveiling_edits(before, solid)
        before.apply(*unveiling_edits(before, [key]))
        for source in before.sources.values():
            summary(source.volume)
        return volume, mask, before.state.layers[key], unveiling

    def show(found: tuple[Volume, Mask | None, Layer, list[Set]]) -> None:
        volume, mask, layer, unveiling = found
        key, layers = free_key(workspace.scene), workspace.scene.state.layers
        names = {
            "mask": layer.mask and f"{key}-mask",
            "coil_gain": layer.coil_gain and f"{key}-gain",
        }
        layer = replace(layer, source=key, **names)
        others = [each for each in unveiling if each.path.split(".")[1] in layers]
        if workspace.edit(*layer_edits(layer, volume, file and file.resolve(), mask), *others):
            choose_layer(workspace, key)

    workspace.start(what, prepare, show)


def add_activity(workspace: Workspace, paths: Sequence[Path]) -> None:
    """The first of `paths`. A run's maps are placed by the alignment in its folder."""
    path = paths[0]

    def read(_: Scene) -> list[Edit]:
        edits = activity_edits(_read_volume(path), path.resolve())
        if path.name == ACTIVITY_FILE and (beside := path.with_name(ALIGNMENT_FILE)).is_file():
            edits.append(Set("activity.placement", read_matrix(beside)))
        return edits

    edit_later(workspace, "Reading", read)


def save(workspace: Workspace, path: Path) -> None:
    if _SAVING in workspace.busy:
        workspace.notify("The last save is still under way. Save again after it.", "warning")
        return
    scene = copy(workspace.scene)

    def saved(_: None) -> None:
        # Another scene may have been opened meanwhile, and must not take over this file.
        if {*scene.sources.values()} & {*workspace.scene.sources.values()}:
            workspace.file = path
            workspace.unsaved &= workspace.scene.state != scene.state
        workspace.notify("The scene is saved.")

    workspace.start(_SAVING, lambda: save_scene(scene, path), saved)


def _read_volume(path: Path) -> Volume:
    if is_scene_file(path):
        raise VoxglowError(f"{path} is not a volume. If it is a scene, use Open.")
    return open_volume(path)
