"""The arrays and the metadata of the OME-Zarr 0.5 images that Voxglow writes."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import zarr
from zarr.codecs import ZstdCodec

from voxglow.data.pyramid.metadata import RANGES, Extension
from voxglow.data.pyramid.shrinking import halving
from voxglow.data.volume import Array, Volume

CHUNK_SIDE = 64
_MOST_RANGES = 2**22  # of one frame and channel
_UNITS = (0.05, "millimeter", 1.0), (5e-5, "micrometer", 1e-3), (0.0, "nanometer", 1e-6)


@dataclass(frozen=True)
class Layout:
    """`factors` are each level's voxel size, in the finest level's."""

    axes: str
    shapes: list[tuple[int, ...]]
    factors: list[Array]
    range_side: int

    def chunk(self, level: int) -> tuple[int, ...]:
        return tuple(min(CHUNK_SIDE, n) for n in self.shapes[level])


def plan_layout(outline: Volume) -> Layout:
    """Levels go on until one is a single chunk."""
    shapes: list[tuple[int, ...]] = [outline.shape]
    factors = [np.ones(3, int)]
    while max(shapes[-1]) > CHUNK_SIDE:
        factors.append(factors[-1] * halving(shapes[-1], outline.spacing_mm * factors[-1]))
        shapes.append(tuple((-(-np.array(outline.shape) // factors[-1])).tolist()))
    side = 16
    while side < CHUNK_SIDE and math.prod(-(-n // side) for n in outline.shape) > _MOST_RANGES:
        side *= 2
    axes = "t" * (outline.frames > 1) + "c" * (outline.channels > 1) + "zyx"
    return Layout(axes, shapes, factors, side)


def create_levels(folder: Path, outline: Volume, layout: Layout) -> None:
    lead = [n for n in (outline.frames, outline.channels) if n > 1]
    for level, shape in enumerate(layout.shapes):
        _create(
            folder / str(level),
            shape=(*lead, *shape[::-1]),
            chunks=(*[1] * len(lead), *layout.chunk(level)[::-1]),
            dtype=stored_type(outline),
            dimension_names=list(layout.axes),
        )


def create_ranges(folder: Path, outline: Volume, layout: Layout) -> Any:
    """(frames, channels, 2, z, y, x): see `Pyramid.ranges`."""
    cubes = [-(-n // layout.range_side) for n in outline.shape[::-1]]
    return _create(
        folder / RANGES,
        shape=(outline.frames, outline.channels, 2, *cubes),
        chunks=(1, 1, 2, *cubes),
        dtype=stored_type(outline),
        attributes={"side": layout.range_side},
    )


def stored_type(outline: Volume) -> np.dtype[Any]:
    """Many readers know neither booleans nor half floats."""
    dtype = outline.voxels.dtype
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype


def _create(folder: Path, **settings: Any) -> Any:
    codec = ZstdCodec(level=1, checksum=True)  # so that an altered chunk cannot pass for data
    store = zarr.storage.LocalStore(folder)
    return zarr.create_array(store, compressors=codec, fill_value=0, overwrite=True, **settings)


def write_metadata(folder: Path, outline: Volume, layout: Layout, extremes: Array) -> None:
    """This makes the folder an image. `extremes` is each channel's lowest and highest value."""
    directions = outline.world_from_voxel[:3, :3] / outline.spacing_mm
    start_mm = np.linalg.solve(directions, outline.world_from_voxel[:3, 3])
    _, unit, unit_mm = next(each for each in _UNITS if outline.spacing_mm.min() >= each[0])
    described = {
        "t": {"type": "time"} | ({"unit": "second"} if outline.frame_s else {}),
        "c": {"type": "channel"},
    }
    lead = [outline.frame_s or 1.0 if axis == "t" else 1.0 for axis in layout.axes[:-3]]
    datasets = []
    for level, factors in enumerate(layout.factors):
        scale = outline.spacing_mm * factors / unit_mm
        shift = (start_mm + outline.spacing_mm * (factors - 1) / 2) / unit_mm
        transforms = [
            {"type": "scale", "scale": lead + scale[::-1].tolist()},
            {"type": "translation", "translation": [0.0] * len(lead) + shift[::-1].tolist()},
        ]
        datasets.append({"path": str(level), "coordinateTransformations": transforms})
    space = {"type": "space", "unit": unit}
    scales = {
        "name": "image",  # never the input's, which may be a person's
        "type": "mode" if outline.modality == "labels" else "mean",
        "axes": [{"name": axis} | described.get(axis, space) for axis in layout.axes],
        "datasets": datasets,
    }
    ome: dict[str, Any] = {"version": "0.5", "multiscales": [scales]}
    if outline.channel_colors:
        ome["omero"] = {"channels": list(map(_channel, outline.channel_colors, extremes.tolist()))}
    extension = Extension(ras_from_xyz=directions.tolist(), modality=outline.modality)
    attributes = {"ome": ome, "voxglow": msgspec.to_builtins(extension)}
    zarr.open_group(zarr.storage.LocalStore(folder), mode="a").attrs.put(attributes)


def _channel(color: str, extremes: list[float]) -> dict[str, Any]:
    low, high = extremes
    window = {"min": low, "max": high, "start": low, "end": high}
    return {"color": color[1:].upper(), "active": True, "window": window}
