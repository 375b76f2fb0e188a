"""What `info` tells. No free text from a header is in it, since that may name a person."""

from pathlib import Path
from typing import Any

from nibabel.orientations import aff2axcodes

from voxglow.data.readers import read_volume
from voxglow.data.summary import summary
from voxglow.data.volume import Volume
from voxglow.scene.file import is_scene_file, read_scene


def describe(path: Path) -> dict[str, Any]:
    if not is_scene_file(path):
        return _facts(read_volume(path))
    return {"volumes": {key: _facts(s.volume) for key, s in read_scene(path).sources.items()}}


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
    return "\n".join(f"{name:12} {value}" for name, value in lines.items())


def _facts(volume: Volume) -> dict[str, Any]:
    summaries = [summary(volume.channel(index)) for index in range(volume.channels)]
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
        "min": min(each.low for each in summaries),
        "max": max(each.high for each in summaries),
    }
