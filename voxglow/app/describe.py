"""What `info` tells. No free text from a header is in it, since that may name a person."""

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.orientations import aff2axcodes

from voxglow.data.formats.kinds import is_zarr
from voxglow.data.pyramid.grids import HeldGrid, Stored, blocks_in_order
from voxglow.data.readers import open_volume, stored_volume
from voxglow.data.volume import Volume
from voxglow.scene.file import is_scene_file, read_scene
from voxglow.scene.scene import Scene


def describe(what: Path | Scene) -> dict[str, Any]:
    if isinstance(what, Scene):
        return {"volumes": {key: _facts(_held(s.volume)) for key, s in what.sources.items()}}
    if is_scene_file(what):
        return describe(read_scene(what))
    source = stored_volume(what)
    if not is_zarr(what):
        return _facts(source)
    from voxglow.data.pyramid.ome_zarr import sample_if_slow  # zarr takes a while to import

    if (sample := sample_if_slow(what)) is None:
        return _facts(_held(open_volume(what)))
    return _facts(source, _held(Volume(sample, source.outline.world_from_voxel)))


def as_text(facts: dict[str, Any]) -> str:
    if "volumes" in facts:
        return "\n\n".join(f"{key}\n{as_text(each)}" for key, each in facts["volumes"].items())
    apart = f", {facts['tr_s']:g} s apart" if facts["tr_s"] else ""
    lines = {
        "voxels": " x ".join(map(str, facts["shape"])),
        "voxel size": " x ".join(f"{size:.4g}" for size in facts["voxel_size_mm"]) + " mm",
        "frames": f"{facts['frames']}{apart}",
        "channels": " ".join([str(facts["channels"]), *facts["channel_colors"]]),
        "modality": facts["modality"] or "not stated",
        "axes run to": facts["orientation"],
        "centre": ", ".join(f"{at:.4g}" for at in facts["centre_mm"]) + " mm (RAS)",
        "values": f"{facts['min']:.6g} to {facts['max']:.6g}, {facts['dtype']}",
    }
    if not facts["range_is_exact"]:
        lines["values"] += ", in a coarse level or a sample"
    return "\n".join(f"{name:12} {value}" for name, value in lines.items())


def _held(volume: Volume) -> Stored:
    return Stored(volume, HeldGrid(Path(), volume))


def _facts(source: Stored, sample: Stored | None = None) -> dict[str, Any]:
    volume = source.outline.finest
    low, high, exact = _extremes(sample or source)
    return {
        "shape": list(volume.shape),
        "voxel_size_mm": [float(f"{size:.6g}") for size in volume.spacing_mm],
        "frames": volume.frames,
        "tr_s": volume.frame_s,
        "channels": volume.channels,
        "channel_colors": list(volume.channel_colors),
        "modality": volume.modality,
        "orientation": "".join(aff2axcodes(volume.world_from_voxel)),
        "centre_mm": volume.centre_mm.tolist(),
        "world_from_voxel": volume.world_from_voxel.tolist(),
        "dtype": volume.voxels.dtype.name,
        "min": low,
        "max": high,
        "range_is_exact": exact and sample is None,
    }


def _extremes(source: Stored) -> tuple[float, float, bool]:
    """Of the finite values. A pyramid's finest level is not read for them."""
    volume, ends, exact = source.outline, [], True
    with source.grid.reading() as read:
        for channel, frame in product(range(volume.channels), range(volume.frames)):
            ranges = volume.detail.ranges(frame, channel) if volume.detail else None
            exact &= not volume.is_coarse or ranges is not None
            boxes = blocks_in_order(volume.shape)
            for values in ranges[:2] if ranges else (read(box, frame, channel) for box in boxes):
                if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
                    values = values[finite]
                ends += [float(values.min()), float(values.max())] if values.size else []
    return min(ends, default=0.0), max(ends, default=0.0), exact
