"""The scene that a command's arguments describe."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from voxglow.app.progress import Step, step
from voxglow.app.terminal import say
from voxglow.data.matrix import read_matrix
from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError
from voxglow.net.inputs import Progress, resolve
from voxglow.net.links import is_link
from voxglow.scene.color_choice import chosen_color_edits
from voxglow.scene.edits import Set
from voxglow.scene.file import is_scene_file
from voxglow.scene.load import load_scene
from voxglow.scene.model import Blend
from voxglow.scene.recognise import Preset
from voxglow.scene.scene import Scene
from voxglow.scene.styling import (
    plain_window_edits,
    preset_edits,
    projection_edits,
    tone_map_edits,
)
from voxglow.scene.time import frame_edits
from voxglow.scene.transfer import Operator
from voxglow.signal.settings import ACTIVITY_FILE, ALIGNMENT_FILE


@dataclass(frozen=True)
class Style:
    """The options that change how a scene looks, as they were typed."""

    see_through: bool = False
    blend: Blend | None = None
    tone_map: str | None = None
    plain_window: bool = False
    colors: str | None = None
    presets: str | None = None
    frame: int | None = None
    settings: list[str] | None = None


def open_scene(
    inputs: Sequence[Path | str],
    activity: Path | None,
    alignment: Path | None,
    mask: Path | None,
    keep_skull: bool,
    style: Style,
) -> Scene:
    if mask is not None and keep_skull:
        raise VoxglowError("--mask and --keep-skull exclude each other. Give one of them.")
    operator = style.tone_map and _one_of("--tone-map", style.tone_map, get_args(Operator))
    settings = [_setting(text) for text in style.settings or ()]
    if alignment is None and activity is not None and activity.name == ACTIVITY_FILE:
        beside = activity.with_name(ALIGNMENT_FILE)
        if beside.is_file():
            alignment = beside
            say(f"The activity is placed by {beside}")
    placement = None if alignment is None else read_matrix(alignment)
    with step(
        "Joining" if any(map(is_link, inputs)) else "Reading, and looking for a brain"
    ) as bar:
        found = [resolve(each, receiving(bar)) for each in inputs]
        scene = load_scene(*found, activity=activity, mask=mask or not keep_skull)
    composed = any(is_link(each) or is_scene_file(Path(each)) for each in inputs)

    _style_activity(scene, style.see_through, placement, alignment)
    keys = list(scene.state.layers)
    for key, name in _for_each_layer("--presets", style.presets, keys):
        scene.apply(*preset_edits(scene, key, _one_of("--presets", name, get_args(Preset))))
    for key, name in _for_each_layer("--colors", style.colors, keys):
        scene.apply(*chosen_color_edits(scene, key, name))
    if style.blend:
        scene.apply(Set("blend", style.blend))
    for key in keys:
        # A scene file's opacity is its author's choice.
        if style.blend in ("mip", "xray") and not composed:
            scene.apply(*projection_edits(scene, key))
        if operator:
            scene.apply(*tone_map_edits(scene, key, operator))
        if style.plain_window:
            scene.apply(*plain_window_edits(scene, key))
    if style.frame is not None:
        scene.apply(*frame_edits(scene, style.frame))
    scene.apply(*settings)
    return scene


def receiving(bar: Step) -> Progress:
    return lambda here, total: bar.update(
        "Receiving volumes, in MB", -(-here // 10**6), -(-total // 10**6)
    )


def _style_activity(
    scene: Scene, see_through: bool, placement: FloatArray | None, file: Path | None
) -> None:
    if scene.state.activity is None and (see_through or placement is not None):
        raise VoxglowError("--see-through and --alignment act on activity. Add --activity FILE.")
    if see_through:
        scene.apply(Set("activity.see_through", True))
    if placement is not None:
        try:
            scene.apply(Set("activity.placement", placement))
        except VoxglowError:
            raise VoxglowError(
                f"{file} stretches or mirrors. Use a rigid matrix, as `coregister` writes."
            ) from None


def _one_of(option: str, name: str, names: tuple[str, ...]) -> Any:
    if name.lower() not in names:
        raise VoxglowError(f"{option} knows no {name!r}. Use one of: {', '.join(names)}.")
    return name.lower()


def _for_each_layer(option: str, text: str | None, keys: list[str]) -> list[tuple[str, str]]:
    if text is None:
        return []
    is_one_file = len(keys) == 1 and os.path.isfile(text)  # noqa: PTH113  never raises
    names = [text] if is_one_file else [name.strip() for name in text.split(",")]
    if len(names) != len(keys):
        raise VoxglowError(
            f"{option} has {len(names)} names for {len(keys)} volumes. Give one for each, and "
            "auto where the default should stay. A volume's channels are joined by +."
        )
    return [pair for pair in zip(keys, names, strict=True) if pair[1].lower() not in ("", "auto")]


def _setting(setting: str) -> Set:
    """PATH=VALUE, where the value is JSON or else plain text."""
    path, equals, text = setting.partition("=")
    if not equals:
        raise VoxglowError(f"--set {setting} has no value. Write it as PATH=VALUE.")
    try:
        return Set(path.strip(), json.loads(text))
    except (ValueError, RecursionError):
        return Set(path.strip(), text)
