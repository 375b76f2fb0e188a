"""An OME-Zarr image's levels and its place in the world, found from its metadata."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from voxglow.data.formats.checks import damaged, positive, spans_space, tells_channels_apart
from voxglow.data.formats.units import UNCALIBRATED_MM, mm_per, seconds_per
from voxglow.data.pyramid.grids import blank, trimmed
from voxglow.data.pyramid.levels import Level, Pyramid
from voxglow.data.pyramid.metadata import (
    RANGES,
    Extension,
    Image,
    Multiscale,
    attributes,
    find_image,
)
from voxglow.data.pyramid.unpacking import open_array
from voxglow.data.volume import Array, FloatArray, Volume
from voxglow.errors import VoxglowError, warn

_MAX_CHUNK_BYTES = 2**31
_MAX_VOXELS = 2**44


def find_pyramid(path: Path) -> tuple[Volume, Pyramid]:
    """The finest level's outline, and the levels. No chunk is read."""
    folder, image = find_image(path)
    scales = image.multiscales[0]
    axes = _axes(scales, folder)
    levels, steps_mm, starts_mm = _levels(folder, scales, axes)
    in_labels = folder.resolve().parent.name == "labels"
    extension = image.voxglow or _inherited(folder, in_labels)
    world_from_voxel = np.eye(4)
    directions = np.array(extension.ras_from_xyz, float)
    world_from_voxel[:3] = np.column_stack([directions * steps_mm, directions @ starts_mm])
    if not spans_space(world_from_voxel):
        raise damaged(path, "its voxel size or orientation is not valid")
    shape = levels[0].along("xyztc", levels[0].array.shape)
    labels = in_labels or image.image_label is not None or extension.modality == "labels"
    outline = Volume(
        trimmed(blank(shape, levels[0].array.dtype.newbyteorder("="))),
        world_from_voxel,
        _frame_s(scales, axes) if shape[3] > 1 else None,
        "labels" if labels else extension.modality,
        _channel_colors(image, shape[4]),
    )
    ranges = _open(folder, RANGES) if image.voxglow and (folder / RANGES).is_dir() else None
    return outline, Pyramid(levels, labels, ranges)


def _axes(scales: Multiscale, folder: Path) -> str:
    """A letter for each. Those of space go by their names, or else are z, y and x in order."""
    by_name = {"t": "time", "c": "channel", "z": "space", "y": "space", "x": "space"}
    kinds = [axis.type or by_name.get(axis.name.lower()) for axis in scales.axes]
    names = [a.name.lower() for a, kind in zip(scales.axes, kinds, strict=True) if kind == "space"]
    if sorted(names) not in (["x", "y"], ["x", "y", "z"]):
        names = list("zyx"[-len(names) :])
    space = iter(names)
    axes = "".join(next(space, "x") if k == "space" else "t" if k == "time" else "c" for k in kinds)
    if len(set(axes)) < len(axes) or not {"x", "y"} <= set(axes):
        raise VoxglowError(
            f"{folder} has other axes than space, time and channels. Save each part on its own."
        )
    return axes


def _levels(folder: Path, scales: Multiscale, axes: str) -> tuple[list[Level], Array, Array]:
    """The levels that get coarser, and the finest one's voxel size and first centre, in mm."""
    units = [mm_per(scales.axes[axes.index(axis)].unit) for axis in "xyz" if axis in axes]
    if not all(units):
        warn(f"{folder} gives no unit of length for some axes. Micrometres are assumed.")
    mm = np.array([unit or UNCALIBRATED_MM for unit in units])

    def placing_mm(index: int) -> tuple[FloatArray, FloatArray]:
        step, start = (
            each[[axes.index(axis) for axis in "xyz" if axis in axes]] * mm
            for each in scales.placing(scales.datasets[index])
        )
        if "z" in axes:
            return step, start
        return np.append(step, abs(step[0]) if index == 0 else first_step[2]), np.append(start, 0)

    first_step, first_start = placing_mm(0)
    levels: list[Level] = []
    for index, dataset in enumerate(scales.datasets):
        level = Level(_open(folder, dataset.path), axes, folder / dataset.path)
        finest = levels[0] if levels else level
        _check(level, finest)
        step, start = placing_mm(index)
        scale = finest.shape * first_step / step
        shift = (first_start - first_step / 2 - start) / step + 0.5
        if not (np.isfinite(scale + shift).all() and (scale > 0).all()):
            raise damaged(folder, "its voxel size or orientation is not valid")
        slack = 2 + 0.1 * np.array(level.shape)
        if (np.abs([shift, scale + shift - level.shape]) > slack).any():
            warn(f"{folder}: a level's scale or offset is wrong. It is taken to span the finest.")
            scale, shift = np.array(level.shape, float), np.zeros(3)
        if not levels or math.prod(level.shape) < math.prod(levels[-1].shape):
            levels.append(replace(level, scale=scale, shift=shift))
    return levels, first_step, first_start


def _open(folder: Path, name: str) -> Any:
    """A name from the metadata cannot lead out of the image's folder."""
    if not re.fullmatch(r"[^./\\:][^/\\:]*(/[^./\\:][^/\\:]*)*", name):
        raise damaged(folder, "the path of a level is not valid")
    if not (folder / name).is_dir():
        raise damaged(folder, "a level that it lists is missing")
    return open_array(folder / name)


def _check(level: Level, finest: Level) -> None:
    array = level.array
    if array.ndim != len(level.axes) or min(array.shape) < 1 or array.dtype.kind not in "biuf":
        raise damaged(level.path, "it holds no voxels along the axes that are listed")
    if level.along("tc", array.shape) != finest.along("tc", finest.array.shape):
        raise damaged(level.path, "its frames or channels differ from the finest level's")
    chunk_bytes = math.prod(array.chunks) * array.dtype.itemsize
    if chunk_bytes > _MAX_CHUNK_BYTES or math.prod(array.shape) > _MAX_VOXELS:
        raise VoxglowError(
            f"{level.path} is past the limits of 2 GiB a chunk and 2^44 values. "
            "Save it in smaller chunks, or in parts."
        )


def _inherited(folder: Path, in_labels: bool) -> Extension:
    """Labels that another program added to one of Voxglow's images lie as that image does."""
    parent = folder.resolve().parent.parent
    if in_labels and "voxglow" in attributes(parent):
        return find_image(parent)[1].voxglow or Extension()
    return Extension()


def _frame_s(scales: Multiscale, axes: str) -> float | None:
    step = scales.placing(scales.datasets[0])[0][axes.index("t")]
    return positive(step * (seconds_per(scales.axes[axes.index("t")].unit) or 0))


def _channel_colors(image: Image, channels: int) -> tuple[str, ...]:
    with suppress(KeyError, TypeError, AttributeError):
        colors = tuple("#" + each["color"].lower().lstrip("#") for each in image.omero["channels"])
        telling = tells_channels_apart(colors, channels)
        if telling and all(re.fullmatch("#[0-9a-f]{6}", color) for color in colors):
            return colors
    return ()
