"""What `--colors` means for a layer: colours or maps by name, or from a colour table's file."""

from pathlib import Path

import numpy as np

from voxglow.data.color_files import read_colors
from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError
from voxglow.scene.colors import MAX_STOPS
from voxglow.scene.edits import Set
from voxglow.scene.scene import Scene
from voxglow.scene.styling import color_edits
from voxglow.scene.transfer import LabelTransfer, ScalarTransfer


def chosen_color_edits(scene: Scene, key: str, choice: str) -> list[Set]:
    """As `color_edits`, where a name may also be a file's. Channels each take their own."""
    transfer, path = scene.state.layers[key].transfer, f"layers.{key}.transfer"
    if not _is_file(choice):
        return color_edits(scene, key, choice)
    if isinstance(transfer, LabelTransfer):
        return [Set(f"{path}.labels", _labels(Path(choice).expanduser()))]
    if isinstance(transfer, ScalarTransfer):
        return color_edits(scene, key, _map(choice))
    return [Set(it.path, _map(it.value)) for it in color_edits(scene, key, choice)]


def _is_file(name: str) -> bool:
    """No colour's name has an ending or a folder."""
    return any(mark in name for mark in "./\\") and not name.endswith(")")  # as rgb(0 0 0 / 1) does


def _labels(file: Path) -> dict[str, dict[str, object]]:
    colors = read_colors(file)
    indices, opacities = colors.indices(whole=True), colors.opacity.round(4).tolist()
    shades = [None if np.isnan(srgb).any() else _hex(srgb) for srgb in colors.srgb]
    return {
        str(int(label)): {"color": color, "opacity": opacity, "name": name}
        for label, color, opacity, name in zip(
            indices, shades, opacities, colors.names(), strict=True
        )
        if label  # 0 is always empty
    }


def _map(name: str) -> str:
    """A file's colours are spelt out, so that a scene or a review needs no file."""
    if not _is_file(name):
        return name
    colors = read_colors(Path(name).expanduser())
    if colors.is_named:
        raise VoxglowError(
            f"{name} has the colours of labels, and its volume is not shown as labels. "
            "Add --presets labels, or give a colour map."
        )
    places = np.array(colors.indices(whole=False))
    order = np.argsort(places)
    is_even = len(places) <= MAX_STOPS and len(set(np.diff(places[order]))) <= 1
    at = np.linspace(places.min(), places.max(), len(places) if is_even else MAX_STOPS)
    stops = np.transpose([np.interp(at, places[order], part[order]) for part in colors.srgb.T])
    return "+".join(map(_hex, stops))


def _hex(srgb: FloatArray) -> str:
    return "#" + bytes(np.rint(255 * srgb).astype(np.uint8)).hex()
