"""What the volumes hold at a point of the world."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from voxglow.data.volume import Array, BoolArray, FloatArray, Volume, transform_points
from voxglow.scene.model import Activity, Layer
from voxglow.scene.scene import Scene
from voxglow.scene.transfer import LabelTransfer

ACTIVITY = "activity"


@dataclass(frozen=True, eq=False)
class Reading:
    """One voxel, as its file has it: not masked, smoothed or blended with its neighbours."""

    path: str  # of the layer or the activity map, in the scene
    voxel: tuple[int, int, int]
    course: Array  # (frames, channels)
    frame: int
    frame_s: float | None
    unit: str
    coarse: bool  # from a pyramid's level in memory, and not from its finest
    name: str  # of the label, if it has one

    @property
    def text(self) -> str:
        words = values_text(self.course[self.frame]), self.name or self.unit
        return " ".join(filter(None, [*words, "(coarse)" * self.coarse]))


def values_text(values: Array) -> str:
    """Whole numbers in full, since they may be labels."""
    return ", ".join(
        str(int(v)) if float(v).is_integer() and abs(v) < 1e20 else f"{v:.5g}"
        for v in values.tolist()
    )


def placed(scene: Scene) -> dict[str, Layer | Activity]:
    """The layers and the activity map, by their paths in the scene."""
    state = scene.state
    layers: dict[str, Layer | Activity] = {f"layers.{k}": v for k, v in state.layers.items()}
    return layers | ({ACTIVITY: state.activity} if state.activity else {})


def in_place(scene: Scene, shown: Layer | Activity, source: str | None = None) -> Volume:
    """A layer's volume, or another `source` that goes with it, where the scene shows it."""
    return scene.sources[source or shown.source].volume.moved(shown.placement)


def voxel_at(volume: Volume, point_mm: FloatArray) -> tuple[int, int, int] | None:
    voxel = np.floor(transform_points(np.linalg.inv(volume.world_from_voxel), point_mm) + 0.5)
    if (voxel < 0).any() or (voxel >= volume.shape).any():
        return None
    return int(voxel[0]), int(voxel[1]), int(voxel[2])


def readings(scene: Scene, point_mm: FloatArray) -> list[Reading]:
    """One for each volume whose field of view holds the point, whether it is hidden or not."""
    found = []
    for path, shown in placed(scene).items():
        volume = in_place(scene, shown)
        if (voxel := voxel_at(volume, point_mm)) is not None:
            course = np.reshape(volume.voxels[voxel], (volume.frames, volume.channels))
            facts = shown.frame, volume.frame_s, volume.value_unit, volume.is_coarse
            name = _label_name(shown, course[shown.frame, 0].item())
            found.append(Reading(path, voxel, course, *facts, name))
    return found


def _label_name(shown: Layer | Activity, value: float) -> str:
    transfer = getattr(shown, "transfer", None)
    if not (isinstance(transfer, LabelTransfer) and math.isfinite(value)):
        return ""
    return transfer.labels.get(str(round(value)), transfer.others).name if round(value) else ""


def finest_values(volume: Volume, frame: int, point_mm: FloatArray) -> Array:
    """Each channel's value in the finest level of a pyramid. This reads from the disk."""
    voxel = voxel_at(volume.finest, point_mm)
    if volume.detail is None or voxel is None:
        return np.empty(0)
    box = tuple(slice(index, index + 1) for index in voxel)
    return np.ravel([volume.detail.read(0, [box], frame, n)[0] for n in range(volume.channels)])


def inside(volume: Volume, points_mm: FloatArray) -> BoolArray:
    return _located(volume, points_mm)[1].reshape(points_mm.shape[:-1])


def values_at(
    volume: Volume, points_mm: FloatArray, empty: float = 0.0, nearest: bool = False
) -> Array:
    """Of a 3-D volume at (..., 3) points. Outside it, and where it is not finite, it is `empty`."""
    at, within = _located(volume, points_mm)

    def fetch(*indices: Array) -> Array:
        values = volume.voxels[indices]
        return np.where(np.isfinite(values), values, empty) if values.dtype.kind == "f" else values

    if nearest:
        values = fetch(*np.rint(at).astype(np.intp))
    else:
        ends = np.array([np.floor(at), np.ceil(at)])
        i, j, k = ends.astype(np.intp).swapaxes(0, 1)
        values = fetch(i[:, None, None], j[:, None], k)  # (2, 2, 2, points)
        for share in at - ends[0]:
            values = (1 - share) * values[0] + share * values[1]
    values = np.where(within, values, np.array(empty).astype(values.dtype))
    return values.reshape(points_mm.shape[:-1])


def _located(volume: Volume, points_mm: FloatArray) -> tuple[FloatArray, BoolArray]:
    """(3, points) voxel positions, held to the grid, and which points are in the field of view."""
    voxel_from_world = np.linalg.inv(volume.world_from_voxel)
    at = voxel_from_world[:3, :3] @ points_mm.reshape(-1, 3).T + voxel_from_world[:3, 3:]
    held = np.minimum(np.maximum(at, 0), np.array(volume.shape)[:, None] - 1.0)
    return held, (np.abs(at - held) <= 0.5 + 1e-6).all(axis=0)


def unit_for(scale_mm: float) -> tuple[str, float]:
    """The unit that suits a length, and how many of it make a millimetre."""
    if scale_mm >= 1:
        return "mm", 1
    return ("\N{MICRO SIGN}m", 1e3) if scale_mm >= 1e-3 else ("nm", 1e6)


def lengths_text(lengths_mm: Iterable[float], scale_mm: float) -> str:
    """In the unit that suits things of about `scale_mm`, to a thousandth of that or finer."""
    unit, per_mm = unit_for(scale_mm)
    decimals = 1 if scale_mm * per_mm >= 20 else 2
    return ", ".join(f"{mm * per_mm:z.{decimals}f}" for mm in lengths_mm) + f" {unit}"
