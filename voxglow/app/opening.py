"""The scene that a command's arguments describe."""

import json
from pathlib import Path

from voxglow.app.progress import step
from voxglow.data.matrix import read_matrix
from voxglow.errors import VoxglowError
from voxglow.scene.edits import Set
from voxglow.scene.load import load_scene
from voxglow.scene.scene import Scene
from voxglow.signal.settings import ACTIVITY_FILE, ALIGNMENT_FILE


def open_scene(
    inputs: list[Path],
    activity: Path | None,
    alignment: Path | None,
    mask: Path | None,
    keep_skull: bool,
    see_through: bool,
) -> Scene:
    if mask is not None and keep_skull:
        raise VoxglowError("--mask and --keep-skull exclude each other. Give one of them.")
    if alignment is None and activity is not None and activity.name == ACTIVITY_FILE:
        beside = activity.with_name(ALIGNMENT_FILE)
        if beside.is_file():
            alignment = beside
            print(f"The activity is placed by {beside}")
    placement = None if alignment is None else read_matrix(alignment)
    with step("Reading, and looking for a brain"):
        scene = load_scene(*inputs, activity=activity, mask=mask or not keep_skull)
    if scene.state.activity is None and (see_through or placement is not None):
        raise VoxglowError("--see-through and --alignment act on activity. Add --activity FILE.")
    if see_through:
        scene.apply(Set("activity.see_through", True))
    if placement is not None:
        try:
            scene.apply(Set("activity.placement", placement))
        except VoxglowError:
            raise VoxglowError(
                f"{alignment} stretches or mirrors. Use a rigid matrix, as `coregister` writes."
            ) from None
    return scene


def apply_settings(scene: Scene, settings: list[str]) -> None:
    """Each is PATH=VALUE, where the value is JSON or else plain text."""
    edits = []
    for setting in settings:
        path, equals, text = setting.partition("=")
        if not equals:
            raise VoxglowError(f"--set {setting} has no value. Write it as PATH=VALUE.")
        try:
            value = json.loads(text)
        except (ValueError, RecursionError):
            value = text
        edits.append(Set(path.strip(), value))
    scene.apply(*edits)
