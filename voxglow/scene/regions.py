"""Regions of interest, grown from a voxel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from voxglow.data.volume import Array, BoolArray, FloatArray, Volume, transform_points
from voxglow.errors import VoxglowError
from voxglow.scene.activity import glows
from voxglow.scene.edits import Edit, Set, Supply
from voxglow.scene.model import Activity, Layer
from voxglow.scene.picking import Hit
from voxglow.scene.probing import in_place, placed, voxel_at
from voxglow.scene.scene import Scene
from voxglow.scene.transfer import Label, LabelTransfer, ScalarTransfer

_PREFIX = "roi"
_COLORS = "#35e08a", "#e060e0", "#40c8ff", "#f0e040"
_MAX_REACH_VOXELS = 200


@dataclass(frozen=True, eq=False)
class Seed:
    """All that growing needs, so that it can go on while the scene changes."""

    volume: Volume  # 3-D, where the scene shows it
    voxel: tuple[int, int, int]
    belongs: Callable[[Array], BoolArray]


def seed_at(scene: Scene, hit: Hit, tolerance: float) -> Seed:
    """A glowing point grows its cluster, and a label its own id.

    Other tissue grows over values within `tolerance`, a share of the window, of the pointed one.
    """
    state = scene.state
    for point_mm in (hit.point_mm, hit.within_mm):
        if state.activity and glows(scene, point_mm[None])[0]:
            return _active_seed(scene, state.activity, point_mm)
    layer = state.layers.get(hit.layer or "")
    volume = layer and in_place(scene, layer).channel(0).frame(layer.frame)
    if not (layer and volume and (voxel := voxel_at(volume, hit.within_mm))):
        raise VoxglowError("There is no volume there. Point at tissue or at activity.")
    transfer = layer.transfer
    if isinstance(transfer, LabelTransfer):
        label = volume.voxels[voxel]
        return Seed(volume, voxel, lambda values: (values == label) & (values != 0))
    if isinstance(transfer, ScalarTransfer):
        windows = [transfer.window]
    else:
        windows = [channel.window for channel in transfer.channels]
    volumes = [in_place(scene, layer).channel(n).frame(layer.frame) for n in range(len(windows))]
    levels = [np.interp(v.voxels[voxel], w, (0, 1)) for v, w in zip(volumes, windows, strict=True)]
    brightest = int(np.argmax(levels))
    value, (low, high) = np.float64(volumes[brightest].voxels[voxel]), windows[brightest]
    spread = tolerance * (high - low)
    ends = [value - spread, value + spread]
    if layer.in_slices == "colors":  # a hot spot's core belongs to it, however much hotter it is
        cold = getattr(transfer, "signed", False) and value < (low + high) / 2
        ends[0 if cold else 1] = np.float64(-np.inf if cold else np.inf)
    return Seed(volumes[brightest], voxel, lambda values: (values >= ends[0]) & (values <= ends[1]))


def _active_seed(scene: Scene, activity: Activity, point_mm: FloatArray) -> Seed:
    """Glow is blended between voxels, so the strongest of those around the point is the seed."""
    volume = in_place(scene, activity).channel(0).frame(activity.frame)
    low = np.floor(transform_points(np.linalg.inv(volume.world_from_voxel), point_mm))
    around = (low + np.argwhere(np.ones((2, 2, 2)))).clip(0, np.subtract(volume.shape, 1))
    values = np.nan_to_num(volume.voxels[tuple(around.astype(int).T)].astype(float))
    strongest = np.argmax(np.abs(values))
    i, j, k = around[strongest].astype(int).tolist()
    sign = np.sign(values[strongest])
    return Seed(volume, (i, j, k), lambda values: sign * values >= activity.threshold)


def grow(seed: Seed, radius_mm: float) -> Volume:
    """1 in what is joined to the seed by faces within the radius, on a part of the seed's grid."""
    volume, voxel = seed.volume, np.array(seed.voxel)
    linear = volume.world_from_voxel[:3, :3]
    reach = np.ceil(radius_mm * np.linalg.norm(np.linalg.inv(linear), axis=1)) + 1
    if np.minimum(reach, np.divide(volume.shape, 2)).prod() > _MAX_REACH_VOXELS**3:
        raise VoxglowError(
            f"A region may reach about {_MAX_REACH_VOXELS} voxels each way. Lower its radius."
        )
    low = np.maximum(voxel - reach, 0).astype(int)
    part = tuple(map(slice, low, np.minimum(voxel + reach + 1, volume.shape).astype(int)))
    offsets = [
        (axis - at).astype(np.float32) for axis, at in zip(np.ogrid[part], voxel, strict=True)
    ]
    squared_mm = sum(
        sum(float(w) * o for w, o in zip(row, offsets, strict=True)) ** 2 for row in linear
    )
    parts, _ = ndimage.label(seed.belongs(volume.voxels[part]) & (squared_mm <= radius_mm**2))
    if not (number := parts[tuple(voxel - low)]):
        raise VoxglowError("That voxel is empty. Point at tissue or at activity.")
    region = (parts == number).astype(np.uint8)
    # A rim of one empty voxel, where the grid has one, lets the region's faces be shaded.
    box = tuple(slice(max(s.start - 1, 0), s.stop + 1) for s in ndimage.find_objects(region)[0])
    grid_from_part = np.eye(4)
    grid_from_part[:3, 3] = low + [each.start for each in box]
    return Volume(region[box].copy(), volume.world_from_voxel @ grid_from_part, modality="labels")


def region_keys(scene: Scene) -> list[str]:
    return [
        key
        for key in scene.state.layers
        if key.removeprefix(_PREFIX).isdigit() and not key.isdigit()
    ]


def region_edits(scene: Scene, region: Volume) -> list[Edit]:
    taken = {*scene.sources, *scene.state.layers}
    number = next(n for n in range(1, len(taken) + 2) if f"{_PREFIX}{n}" not in taken)
    key, spacing_mm = f"{_PREFIX}{number}", float(region.spacing_mm.min())
    others = Label(color=_COLORS[(number - 1) % len(_COLORS)])
    transfer = LabelTransfer(others=others, extinction_per_mm=3 / spacing_mm)
    layer = Layer(source=key, transfer=transfer, occlusion=False, step_voxels=0.3)
    return [Supply(key, region), Set(f"layers.{key}", layer)]


def whole_region(scene: Scene, key: str) -> Volume:
    """A region in place, on all of the grid that it grew on, which is what other programs want.

    If that volume has since gone or been moved, the region keeps its own small grid.
    """
    region = in_place(scene, scene.state.layers[key])
    grids = [in_place(scene, shown) for shown in placed(scene).values()]
    for grid in sorted(grids, key=lambda each: -np.prod(each.shape)):
        grid_from_region = np.linalg.inv(grid.world_from_voxel) @ region.world_from_voxel
        shift = np.eye(4)
        shift[:3, 3] = low = np.rint(grid_from_region[:3, 3]).astype(int)
        fits = (low >= 0).all() and (low + region.shape <= grid.shape).all()
        if fits and np.allclose(grid_from_region, shift, atol=1e-3):
            voxels = np.zeros(grid.shape, region.voxels.dtype)
            voxels[tuple(map(slice, low, low + region.shape))] = region.channel(0).frame(0).voxels
            return Volume(voxels, grid.world_from_voxel, modality="labels")
    return region
