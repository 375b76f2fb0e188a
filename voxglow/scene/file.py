"""Saving and opening a scene with its volumes. `file_text` has the file's own form."""

import hashlib
import os
import unicodedata
from collections.abc import Mapping
from functools import cache
from pathlib import Path, PurePath

import numpy as np

from voxglow.data.files import writing
from voxglow.data.nifti import write_nifti
from voxglow.data.readers import open_volume
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.scene.edits import Set, Supply
from voxglow.scene.file_text import REMEDY, read_stored, require_replaceable, scene_bytes
from voxglow.scene.model import State
from voxglow.scene.scene import Scene, Source


def is_scene_file(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def save_scene(scene: Scene, path: str | os.PathLike[str]) -> None:
    """Write a scene file, whose name ends in .json. It replaces only a scene, and only when whole.

    Volumes that have no file, such as a brain mask or a live map, go into a folder beside it.
    """
    path = Path(path)
    if not is_scene_file(path):
        raise VoxglowError(f"{path}: a scene file's name must end in .json. Choose such a name.")
    require_replaceable(path)
    volumes = {}
    for key in sorted(scene.state.source_keys()):
        source = scene.sources[key]
        file = source.file
        if file is None:
            # Named by content, so that the older scene file stays true until it is replaced.
            name = f"{key}-{_digest(source.volume)}.nii.gz"
            file = path.with_name(f"{path.stem}.volumes") / name
            if not file.is_file():
                write_nifti(file, source.volume)
        volumes[key] = _relative(file, path.parent).as_posix()
    text = scene_bytes(scene.state, volumes, path)
    with writing(path) as partial:
        partial.write_bytes(text)


def save_volume(scene: Scene, layer: str, path: str | os.PathLike[str]) -> None:
    """Write a layer's voxels as .nii or .nii.gz, in the place where the layer is shown."""
    if layer not in scene.state.layers:
        raise VoxglowError(
            f"There is no layer {layer}. Name one of: {', '.join(scene.state.layers)}."
        )
    shown = scene.state.layers[layer]
    save_nifti(scene.sources[shown.source].volume.moved(shown.placement), Path(path), scene.sources)


def save_nifti(volume: Volume, path: Path, sources: Mapping[str, Source]) -> None:
    if not path.name.lower().endswith((".nii", ".nii.gz")):
        raise VoxglowError(f"{path} is not the name of a NIfTI file. End it in .nii or .nii.gz.")
    if volume.is_coarse:
        raise VoxglowError(
            f"{path} would hold only a coarse level of this volume. Use `voxglow convert`."
        )
    require_not_open(path, sources)
    write_nifti(path, volume)


def require_not_open(path: Path, sources: Mapping[str, Source]) -> None:
    """Writing over one of a scene's own volumes would change or break the scene."""
    if any(source.file and source.file.resolve() == path.resolve() for source in sources.values()):
        raise VoxglowError(f"{path} is open in this scene. Give the result a name of its own.")


def read_scene(path: Path) -> Scene:
    stored, scene = read_stored(path), Scene()
    opened = cache(open_volume)  # several keys may name one file
    try:
        used = stored.scene.source_keys()
        files = {key: _found(path.parent, it) for key, it in stored.volumes.items() if key in used}
        scene.apply(
            *(Supply(key, opened(file), file) for key, file in files.items()),
            *(Set(name, getattr(stored.scene, name)) for name in State.__struct_fields__),
        )
    except VoxglowError as error:
        raise VoxglowError(f"The scene {path} cannot be opened. {error}") from None
    except (ValueError, OSError, RuntimeError):
        raise VoxglowError(f"{path} names a volume by an impossible path. {REMEDY}") from None
    return scene


def _found(folder: Path, name: str) -> Path:
    """Windows turns the slashes of a path, and macOS may take its accents off their letters."""
    turned = name.replace("\\", "/")
    spellings = turned, name, *(unicodedata.normalize(form, turned) for form in ("NFC", "NFD"))
    files = [folder / spelling for spelling in spellings]
    return next((file for file in files if file.exists()), files[0]).resolve()


def _relative(file: Path, folder: Path) -> PurePath:
    try:
        return PurePath(os.path.relpath(file.resolve(), folder.resolve()))
    except ValueError:  # on another Windows drive
        return file.resolve()


def _digest(volume: Volume) -> str:
    digest = hashlib.sha256(np.ascontiguousarray(volume.voxels.T).data)
    digest.update(repr((volume.voxels.shape, volume.world_from_voxel.tolist())).encode())
    return digest.hexdigest()[:12]
