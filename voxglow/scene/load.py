"""From files to a scene that is ready to look at."""

import os
from pathlib import Path
from typing import TypeAlias

from voxglow.data.pyramid.metadata import label_folders
from voxglow.data.readers import open_volume
from voxglow.data.summary import extent, summary
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError, warn
from voxglow.scene.defaults import default_activity, default_layer
from voxglow.scene.edits import Edit, Set, Supply
from voxglow.scene.file import is_scene_file, read_scene
from voxglow.scene.masking import Mask, find_mask
from voxglow.scene.model import Layer, Orbit
from voxglow.scene.overlap import unveiling_edits
from voxglow.scene.recognise import recognise
from voxglow.scene.scene import Scene

PathLike: TypeAlias = str | os.PathLike[str]

_FROM_THE_OBJECTIVE = Orbit(azimuth_deg=180, elevation_deg=70)  # a stack is poorest from its side


def load_scene(
    *inputs: PathLike | Scene, activity: PathLike | None = None, mask: PathLike | bool = True
) -> Scene:
    """Open volume files, or one scene or scene file and any further volumes.

    `activity` is a map of z scores that makes the tissue glow; of a series, the last map is shown.
    With `mask` true, a T1-weighted head is shown without its skull; false keeps the skull, and a
    file masks the first volume.
    """
    paths = [Path(name) for name in inputs if not isinstance(name, Scene)]
    scenes = [each for each in inputs if isinstance(each, Scene)]
    scene_files = [path for path in paths if is_scene_file(path)]
    if not inputs or len(scenes) + len(scene_files) > 1:
        raise VoxglowError("Name at least one volume or scene file, and at most one scene file.")
    if not isinstance(mask, bool) and len(paths) == len(scene_files):
        raise VoxglowError(
            f"{mask} masks the first volume file, and only a scene is named. Leave the mask out."
        )
    scene = read_scene(scene_files[0]) if scene_files else scenes[0] if scenes else Scene()
    # All are read before the slow search for a brain, so that a bad file is reported at once.
    volumes = [(open_volume(path), path.resolve()) for path in paths if path not in scene_files]
    _mention_labels([file for _, file in volumes])
    if activity is not None:
        scene.apply(*activity_edits(open_volume(Path(activity)), Path(activity).resolve()))
    keys = []
    for index, (volume, file) in enumerate(volumes):
        if isinstance(mask, bool) or index > 0:
            found = find_mask(volume) if mask is not False else None
        else:
            found = _read_mask(Path(mask))
        keys.append(free_key(scene))
        preset = recognise(volume, found.volume if found else None, file)
        # A mask is a label on something else. Alone, it is a shape to look at.
        if preset == "labels" and len(inputs) == 1 and summary(volume).high == 1:
            preset = "solid"
        layer = default_layer(keys[-1], volume, found, preset)
        scene.apply(*layer_edits(layer, volume, file, found))
    scene.apply(*unveiling_edits(scene, keys))
    kinds = {volume.modality for volume, _ in volumes} - {"labels"}
    if len(volumes) == len(inputs) and kinds and kinds <= {"fluorescence", "rgb"}:
        scene.apply(Set("viewer.orbit", _FROM_THE_OBJECTIVE))
    return scene


def layer_edits(
    layer: Layer,
    volume: Volume,
    file: Path | None = None,
    mask: Mask | None = None,
) -> list[Edit]:
    """The edits that show a volume as a layer, named as its source is."""
    extent(mask.volume if mask and layer.mask else volume)  # or the next frame would wait for it
    edits: list[Edit] = [Supply(layer.source, volume, file), Set(f"layers.{layer.source}", layer)]
    if mask and layer.mask:
        edits.append(Supply(layer.mask, mask.volume, mask.file))
    if mask and layer.coil_gain:
        edits.append(Supply(layer.coil_gain, mask.coil_gain))
    return edits


def activity_edits(volume: Volume, file: Path | None = None) -> list[Edit]:
    return [
        Supply("activity", volume, file),
        Set("activity", default_activity("activity", volume)),
        Set("activity.frame", volume.frames - 1),
    ]


def _mention_labels(files: list[Path]) -> None:
    """They are not opened unasked, since they would hide the image."""
    for file in files:
        if (labels := label_folders(file)) and not set(labels) & set(files):
            warn(f"{file} has labels. To see them, open {' or '.join(map(str, labels[:3]))} too.")


def _read_mask(path: Path) -> Mask:
    mask = open_volume(path)
    if not (mask.voxels > 0).any():
        raise VoxglowError(f"{path} masks everything: no voxel is above zero. Use another mask.")
    return Mask(mask, file=path.resolve())


def free_key(scene: Scene) -> str:
    """Layers are numbered, because a file's name may be a person's."""
    taken = {*scene.sources, *scene.state.layers}
    return next(key for n in range(1, len(taken) + 2) if (key := f"volume{n}") not in taken)
