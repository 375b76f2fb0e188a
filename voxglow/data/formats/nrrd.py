"""NRRD, with its header attached or in a file of its own."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from voxglow.data.formats.checks import checked_bytes, damaged, positive, too_many_axes
from voxglow.data.formats.nrrd_header import Header, read_header
from voxglow.data.formats.raw import Packing, check_room, magnitude, opened, read_array
from voxglow.data.formats.units import mm_per, seconds_per
from voxglow.data.volume import Array, FloatArray, Modality, Volume
from voxglow.errors import VoxglowError, warn

_PACKINGS: dict[str, Packing] = {"raw": "raw", "gz": "gzip", "gzip": "gzip"}
_PACKINGS |= {"bz2": "bzip2", "bzip2": "bzip2"}
_RAS_SIGNS = {"ras": (1, 1, 1), "las": (-1, 1, 1), "lps": (-1, -1, 1), "3lh": (-1, -1, -1)}
_PLAIN_KINDS = ("domain", "space", "none", "???")
_FRAME_KINDS = (*_PLAIN_KINDS, "time", "list")
_RGB_KINDS = ("rgb-color", "rgba-color", "3-color", "4-color")


def read(path: Path) -> Volume:
    header = read_header(path)
    fields, stored = header.fields, _read_stored(header, path)
    kinds = [kind.lower() for kind in fields.get("kinds", ["none"] * stored.ndim)]
    space = _space_axes(fields, kinds)
    others = [axis for axis in range(stored.ndim) if axis not in space]
    time = [axis for axis in others if kinds[axis] in _FRAME_KINDS][-1:]
    channels = [axis for axis in others if axis not in time]
    if len(space) > 3 or sum(stored.shape[axis] > 1 for axis in channels) > 1:
        raise too_many_axes(path)
    lengths = [[stored.shape[axis] for axis in axes] for axes in (space, time, channels)]
    shape = [*lengths[0], 1, 1, 1][:3] + [math.prod(each) for each in lengths[1:]]
    voxels = stored.transpose(space + time + channels).reshape(shape)

    modality: Modality | None = "labels" if header.is_segmentation else None
    if "complex" in kinds:
        voxels = magnitude(voxels[..., 0] + 1j * voxels[..., 1], path)
    elif set(kinds).intersection(_RGB_KINDS) and shape[4] >= 3:
        voxels, modality = voxels[..., :3], "rgb"
    frame_s = _frame_s(fields, time[0], kinds[time[0]]) if time else None
    return Volume(voxels, _world_from_voxel(fields, space, path), frame_s, modality)


def data_file(path: Path) -> Path:
    return read_header(path).data_file


def _read_stored(header: Header, path: Path) -> Array:
    fields, file, start = header.fields, header.data_file, header.data_start
    shape, encoding = fields["sizes"].tolist(), fields["encoding"].lower()
    if len(shape) != fields["dimension"]:
        raise damaged(path)
    is_text = encoding in ("ascii", "text", "txt")
    if not is_text and encoding not in _PACKINGS:
        raise VoxglowError(f"{path} has an encoding that Voxglow does not read. Save it as gzip.")
    dtype = _dtype(fields["type"].lower())
    if dtype.itemsize > 1 and not is_text:
        dtype = dtype.newbyteorder(fields["endian"].lower())
    size, skip = checked_bytes(path, shape, dtype), fields.get("byteskip", 0)
    with opened(file, "raw", start) as stream:
        if not all(stream.readline(2**20) for _ in range(fields.get("lineskip", 0))):
            raise damaged(file)
        start = stream.tell()
        if is_text:
            check_room(file, shape, np.dtype(np.uint8), skip, "raw", start)
            stream.seek(skip, 1)
            most = min(32 * math.prod(shape) + 4096, file.stat().st_size)
            text = stream.read(most).replace(b",", b" ")
            return np.fromstring(text, dtype, sep=" ").reshape(shape, order="F")
    if skip == -1 and encoding == "raw":  # the voxels are the end of the file
        skip = file.stat().st_size - start - size
    return read_array(file, shape, dtype, skip, _PACKINGS[encoding], start)


def _dtype(name: str) -> np.dtype[Any]:
    """NRRD takes C's names for its types, in most of their spellings."""
    if name in ("float", "double"):
        return np.dtype("f4" if name == "float" else "f8")
    sizes = {"8": 1, "char": 1, "16": 2, "short": 2, "64": 8, "long": 8, "int": 4}
    size = next(size for word, size in sizes.items() if word in name)
    return np.dtype(f"{'u' if name.startswith('u') else 'i'}{size}")


def _space_axes(fields: dict[str, Any], kinds: list[str]) -> list[int]:
    if "spacedirections" in fields:
        moves = np.nan_to_num(fields["spacedirections"][:, :3]).any(axis=1)
        return np.flatnonzero(moves).tolist()
    return [axis for axis, kind in enumerate(kinds) if kind in _PLAIN_KINDS][:3]


def _world_from_voxel(fields: dict[str, Any], space: list[int], path: Path) -> FloatArray:
    matrix = np.eye(4)
    if "spacedirections" in fields:
        steps = fields["spacedirections"][space, :3].T
        matrix[: len(steps), : len(space)] = steps
        origin = np.nan_to_num(fields.get("spaceorigin", np.zeros(3))[:3])
        matrix[: len(origin), 3] = origin
        if len(space) == 2:
            normal = np.cross(matrix[:3, 0], matrix[:3, 1])
            matrix[:3, 2] = normal / np.sqrt(np.linalg.norm(normal))
        units = fields.get("spaceunits", [])
    else:
        sizes = fields.get("spacings", np.full(fields["dimension"], np.nan))[space]
        if not np.isfinite(sizes).all():
            warn(f"{path} gives no voxel size. 1 mm is assumed, so its proportions may be wrong.")
        matrix[range(len(space)), range(len(space))] = np.nan_to_num(sizes, nan=1)
        units = [fields["units"][axis] for axis in space] if "units" in fields else []
    scales = [mm_per(unit or "mm") for unit in [*units, "", "", ""][:3]]
    if None in scales:
        warn(f"{path} has an unknown unit of length. Millimetres are assumed.")

    name = fields.get("space", "").lower()
    initials = "".join(word[0] for word in re.findall(r"\w+", name)) if len(name) > 4 else name
    if initials[:3] not in ("ras", "las", "lps"):
        warn(f"{path} names no anatomical space. LPS is assumed, so left and right may be swapped.")
    signs = _RAS_SIGNS.get(initials[:3], _RAS_SIGNS["lps"])
    return np.diag([*np.multiply(signs, [scale or 1 for scale in scales]), 1]) @ matrix


def _frame_s(fields: dict[str, Any], axis: int, kind: str) -> float | None:
    directions = fields.get("spacedirections")
    if directions is not None and directions.shape[1] == 4:
        step, unit = directions[axis, 3], [*fields.get("spaceunits", []), *[""] * 4][3]
    elif "spacings" in fields:
        step, unit = fields["spacings"][axis], fields["units"][axis] if "units" in fields else ""
        if kind != "time" and not unit:
            return None
    else:
        return None
    return positive(step * (seconds_per(unit or "s") or 0))
