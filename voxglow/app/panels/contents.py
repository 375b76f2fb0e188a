"""What panels show of a layer's voxels: their range, their histogram and their unit."""

import math
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from voxglow.app.panels.later import derived
from voxglow.data.summary import channel_samples, summary
from voxglow.data.volume import Array, FloatArray, Volume, finite_float32
from voxglow.scene.masking import Mask, mask_of
from voxglow.scene.recognise import recognise
from voxglow.scene.scene import Scene
from voxglow.scene.tables import Table

_SAMPLES = 150_000
_KINDS = {
    "t1": "T1 MRI",
    "ct": "CT",
    "pet": "PET",
    "statistic": "statistic",
    "fluorescence": "fluorescence",
    "rgb": "colour",
    "em": "density map",
    "labels": "labels",
}


@dataclass(frozen=True, eq=False)
class Contents:
    """Each list has one entry a channel."""

    volume: Volume
    kind: str
    unit: str
    ranges: list[tuple[float, float]]
    values: list[FloatArray]  # sorted; from within the mask, and evened as they are drawn
    samples: list[FloatArray]  # those that the renderer fits tone maps to
    ids: Array  # of a volume of labels
    serial: int = field(
        default_factory=count().__next__
    )  # stands for it, and keeps no voxels alive
    tables: dict[object, Table] = field(default_factory=dict)


def contents_of(scene: Scene, key: str) -> Contents | None:
    """None for the moment that it takes to find them."""
    layer = scene.state.layers[key]
    volume, mask = scene.sources[layer.source].volume, mask_of(scene, layer)
    found = derived(
        f"contents {key}",
        (volume, mask),
        lambda: partial(_find, volume, mask, scene.sources[layer.source].file),
    )
    return found if found and found.volume is volume else None


def _find(volume: Volume, mask: Mask | None, file: Path | None) -> Contents:
    preset = recognise(volume, mask.volume if mask else None, file)
    samples, facts = channel_samples(volume), summary(volume)
    values = samples
    if mask is not None:
        values = [_within(volume.channel(n), mask, facts.background) for n in range(len(samples))]
    values = [np.sort(each[:: 1 + each.size // _SAMPLES]) for each in values]
    ranges = [(float(each.min()), float(each.max())) if each.size else (0, 1) for each in samples]
    ids = np.unique(volume.frame(0).voxels) if preset == "labels" else np.zeros(0)
    return Contents(
        volume,
        _KINDS.get(preset, "MRI" if volume.modality == "mr" else "volume"),
        volume.value_unit or ("HU" if preset == "ct" else "a.u."),
        ranges if volume.channels > 1 else [(facts.low, facts.high)],
        values,
        samples,
        ids[np.isfinite(ids) & (ids != 0)],
    )


def _within(volume: Volume, mask: Mask, background: float) -> FloatArray:
    step = math.ceil((math.prod(volume.shape) / (4 * _SAMPLES)) ** (1 / 3))
    voxels = finite_float32(volume.frame(0).voxels[::step, ::step, ::step])
    grid = Volume(voxels, volume.world_from_voxel @ np.diag([step, step, step, 1]))
    evened = mask.evened(voxels - np.float32(background), grid) + background
    return evened[mask.share_on(grid) > 0.5].astype(float)
