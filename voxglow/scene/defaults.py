"""Presets: settings found from the data, so that the first picture needs no tuning."""

import numpy as np
from msgspec.structs import replace

from voxglow.data.resample import resample
from voxglow.data.summary import sample_values, summary
from voxglow.data.volume import FloatArray, Volume
from voxglow.errors import warn
from voxglow.scene.colors import SCHEMES
from voxglow.scene.histogram import brain_ramp, object_ramp
from voxglow.scene.masking import Mask
from voxglow.scene.model import Activity, Layer
from voxglow.scene.recognise import Preset, recognise
from voxglow.scene.transfer import (
    MAX_CHANNELS,
    Channel,
    ChannelTransfer,
    Curve,
    LabelTransfer,
    ScalarTransfer,
    Transfer,
)

# Lengths suit a brain, and are scaled for volumes of other sizes.
_BRAIN_WIDTH_MM = 180.0
_SOLID_PER_MM = 2.0
_CLOUD_PER_MM = 0.25
_LIGHT_RADIUS_MM = 16.0
_NOISE_SIGMA_MM = 0.5  # takes the scanner's noise off the cortex
_EDGE_SIGMA_MM = 0.8  # and the stairs off a brain that was stripped with a hard mask
_LARGE_MASK_VOXELS = 2**21
_Z_THRESHOLD = 3.09  # p = 0.001


def default_layer(
    source: str,
    volume: Volume,
    mask: Mask | None = None,
    preset: Preset | None = None,
) -> Layer:
    preset = preset or recognise(volume, mask.volume if mask else None)
    scale = _scale(volume)
    shines = preset in ("pet", "fluorescence", "rgb")
    extinction = (_CLOUD_PER_MM if shines else _SOLID_PER_MM) / scale
    # Past this, a surface is sharper than the voxels can show, and gets rings.
    extinction = min(extinction, 3 / float(volume.finest.spacing_mm.min()))
    return Layer(
        source=source,
        mask=None if mask is None else f"{source}-mask",
        coil_gain=f"{source}-gain" if mask and mask.coil_gain else None,
        transfer=replace(_transfer(preset, volume, mask), extinction_per_mm=extinction),
        frame=volume.frames - 1 if preset == "pet" else 0,  # a tracer takes time to arrive
        smoothing_mm=0.0 if preset != "t1" else _NOISE_SIGMA_MM if mask else _EDGE_SIGMA_MM,
        step_voxels=_step_voxels(volume.finest, extinction),
        interpolation="cubic" if preset == "em" and max(volume.finest.shape) < 100 else "linear",
        shading="emission" if shines else "mixed",
        occlusion=not shines and preset != "labels",
        light_radius_mm=max(_LIGHT_RADIUS_MM * scale, 4 * float(volume.spacing_mm.min())),
        in_slices="gray" if preset in ("t1", "ct", "em", "solid") else "colors",
    )


def default_activity(source: str, volume: Volume) -> Activity:
    """For z scores, p = 0.001. A map that stays within 1, such as correlations, is scaled."""
    facts = summary(volume)
    peak = max(facts.high, -facts.low)
    if 1e-20 < peak <= 1:
        return Activity(source=source, threshold=0.4 * peak, saturation=peak)
    magnitudes = np.abs(sample_values(volume.voxels))
    active = magnitudes[magnitudes > _Z_THRESHOLD]
    strong = float(np.percentile(active, 99)) if active.size else 0.0
    return Activity(source=source, threshold=_Z_THRESHOLD, saturation=max(round(strong, 2), 6.0))


def _step_voxels(volume: Volume, extinction_per_mm: float) -> float:
    """A step of more than one optical depth leaves rings on a surface, like wood grain."""
    most = 0.7 if max(volume.shape) > 100 else 0.5
    return round(min(most, 1 / (extinction_per_mm * float(volume.spacing_mm.min()))), 2)


def _scale(volume: Volume) -> float:
    """1 for anything of about a head's size."""
    ratio = float(volume.extent_mm.max()) / _BRAIN_WIDTH_MM
    return ratio if ratio < 1 else max(ratio / 2, 1.0)


def _transfer(preset: Preset, volume: Volume, mask: Mask | None) -> Transfer:
    match preset:
        case "labels":
            return LabelTransfer()
        case "fluorescence" | "rgb":
            return _channels(volume, preset == "rgb")
        case "statistic":
            return _statistic(volume.channel(0))
        case "ct":
            # The skin, where air turns to fat, is a faint veil over opaque bone.
            veil = ((0.02, 0.0), (0.08, 0.012), (0.15, 0.0), (0.37, 0.0), (0.5, 1.0))
            return ScalarTransfer(window=(-500, 1300), colors="bone-and-flesh", opacity=veil)
        case "em":
            # Density maps are contoured at a multiple of their spread above the mean.
            values = sample_values(volume.channel(0).voxels)
            low, high = _window(volume, summary(volume).low, values, 100)
            level = (values.mean() + 0.8 * values.std() - low) / (high - low) if values.size else 0
            ramp = (float(np.clip(level - 0.03, 0, 0.9)), 0), (float(min(level + 0.03, 1)), 1)
            return ScalarTransfer(window=(low, high), colors="tissue", opacity=ramp)
        case "pet":
            values = sample_values(volume.channel(0).voxels)
            window = _window(volume, 0.0, values[values > values.mean()], 99.8)
            return ScalarTransfer(window=window, colors="heat", opacity=((0.2, 0), (1, 1)))
    return _anatomy(volume.channel(0), mask, preset == "t1")


def _window(volume: Volume, low: float, content: FloatArray, percent: float) -> tuple[float, float]:
    """From `low` to a percentile of the content. It is never empty."""
    tops = [np.percentile(content, percent) if content.size else low, summary(volume).high]
    return low, next((float(top) for top in tops if top - low > 1e-30), low + max(abs(low), 1.0))


def _anatomy(volume: Volume, mask: Mask | None, brain: bool) -> ScalarTransfer:
    values, background = sample_values(volume.voxels), summary(volume).background
    if mask is not None:
        grid = _every_other(mask.volume.channel(0).frame(0))
        on_grid = resample(volume.frame(0), grid.shape, grid.world_from_voxel)
        on_grid = mask.evened(on_grid - background, grid) + background
        inside = sample_values(np.where(grid.voxels > 0.5, on_grid, np.nan))
        values = inside if inside.size else values
    low, high = _window(volume, background, values[values > background], 99.5)
    levels = (values - low) / (high - low)
    start, full = (brain and brain_ramp(levels)) or object_ramp(levels)
    ramp = (round(min(start, 0.9), 4), 0.0), (round(min(full, 1.0), 4), 1.0)
    return ScalarTransfer(window=(low, high), colors="tissue", opacity=ramp)


def _every_other(grid: Volume) -> Volume:
    """For a large grid, an eighth of its voxels tell as much of a histogram."""
    if grid.voxels.size < _LARGE_MASK_VOXELS:
        return grid
    return Volume(grid.voxels[::2, ::2, ::2], grid.world_from_voxel @ np.diag([2, 2, 2, 1]))


def _statistic(volume: Volume) -> ScalarTransfer:
    """Both signs, from the threshold of an activity map or else from 40 % of the strong values."""
    magnitudes = np.abs(sample_values(volume.voxels))
    facts = summary(volume)
    content = magnitudes[magnitudes > 0] if magnitudes.any() else np.abs([facts.low, facts.high])
    reach = _window(volume, 0.0, content, 99.8)[1]
    start = _Z_THRESHOLD / reach if 4 < reach < 15 else 0.4
    edge, full = round(start / 2, 4), round(start / 2 + 0.04, 4)
    opacity = (0.5 - full, 1.0), (0.5 - edge, 0.0), (0.5 + edge, 0.0), (0.5 + full, 1.0)
    return ScalarTransfer(window=(-reach, reach), signed=True, colors="signed", opacity=opacity)


def _channels(volume: Volume, rgb: bool) -> ChannelTransfer:
    if volume.channels > MAX_CHANNELS:
        warn(
            f"A volume has {volume.channels} channels, and the first {MAX_CHANNELS} are shown. "
            "Save the others as a file of their own, and open both."
        )
    count = min(volume.channels, MAX_CHANNELS)
    # Pure blue is too dark to see on black.
    colors = tuple("#2870ff" if color == "#0000ff" else color for color in volume.channel_colors)
    if rgb or len(set(colors)) < count:
        colors = SCHEMES["rgb" if rgb else "gm"]
    channels = []
    for index, color in zip(range(count), colors, strict=False):
        values = sample_values(volume.channel(index).voxels)
        # Most of a fluorescence stack is the camera's offset and haze.
        low = 0.0 if rgb or not values.size else float(np.percentile(values, 30))
        signal = values[:0] if rgb or not values.size else values[values > values.mean()]
        window = _window(volume, low, signal, 99.7)
        channels.append(Channel(window=window, color=color, curve=Curve(gamma=2.2 if rgb else 1.3)))
    return ChannelTransfer(channels=tuple(channels), opacity=((0.02, 0), (0.12, 0.06), (0.5, 1)))
