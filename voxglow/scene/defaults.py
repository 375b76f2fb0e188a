"""Settings found from the data, so that the first picture needs no tuning."""

import numpy as np

from voxglow.data.resample import resample
from voxglow.data.summary import sample_values, summary
from voxglow.data.volume import FloatArray, Volume
from voxglow.scene.model import Activity, Layer, Transfer

_BRAIN_ML = (300.0, 2500.0)
_BRAIN_WIDTH_MM = 180.0
_BRAIN_EXTINCTION_PER_MM = 2.0
_BRAIN_SMOOTHING_MM = 0.5
_LIGHT_RADIUS_MM = 16.0
_Z_THRESHOLD = 3.09  # p = 0.001


def default_layer(source: str, volume: Volume, mask: Volume | None = None) -> Layer:
    return Layer(
        source=source,
        mask=None if mask is None else f"{source}-mask",
        transfer=_transfer(volume, mask),
        smoothing_mm=_smoothing_mm(volume, mask),
    )


def _transfer(volume: Volume, mask: Volume | None) -> Transfer:
    facts = summary(volume)
    background, extinction = facts.background, _BRAIN_EXTINCTION_PER_MM / _scale(volume)
    if mask is None:
        values = sample_values(volume.frame(0).voxels)
    else:
        inside = sample_values(np.where(mask.frame(0).voxels > 0.5, _on(volume, mask), np.nan))
        values = inside if inside.size else sample_values(volume.frame(0).voxels)
    content = values[values != background]
    if not content.size:  # too sparse for the sample, or constant
        content = np.array([facts.high if facts.high != background else facts.low])
    if background == 0 and -content[content < 0].sum() > 0.1 * content[content > 0].sum():
        return _signed(content, extinction)
    top = float(np.percentile(content, 99.5))
    if not top > background:
        return Transfer(window=(background, background + max(abs(background), 1.0)))
    levels = (values - background) / (top - background)
    brain = _brain_ramp(levels) if mask is not None or _is_bare_brain(volume, levels) else None
    start, full = brain or _object_ramp(levels)
    return Transfer(
        window=(background, top),
        colors="tissue",
        opacity=((0, 0), (round(start, 4), 0), (round(min(full, 1), 4), 1), (1, 1)),
        extinction_per_mm=extinction,
    )


def _smoothing_mm(volume: Volume, mask: Volume | None) -> float:
    """Enough to take the scanner's noise off the surface of a brain. Other volumes get none."""
    values = sample_values(volume.frame(0).voxels)
    brain = mask is not None or (values.size and _is_bare_brain(volume, values))
    return _BRAIN_SMOOTHING_MM if brain else 0.0


def default_activity(source: str, volume: Volume) -> Activity:
    """For z scores, p = 0.001. A map that stays within 1, such as correlations, is scaled."""
    facts = summary(volume)
    peak = max(facts.high, -facts.low)
    if 0 < peak <= 1:
        return Activity(source=source, threshold=0.4 * peak, saturation=peak)
    magnitudes = np.abs(sample_values(volume.voxels))
    active = magnitudes[magnitudes > _Z_THRESHOLD]
    strong = float(np.percentile(active, 99)) if active.size else 0.0
    return Activity(source=source, threshold=_Z_THRESHOLD, saturation=max(round(strong, 2), 6.0))


def default_light_radius_mm(volumes: list[Volume]) -> float:
    return _LIGHT_RADIUS_MM * max(_scale(volume) for volume in volumes)


def _scale(volume: Volume) -> float:
    """1 for anything of about a head's size. Lengths that suit a brain are scaled for the rest."""
    ratio = float((volume.spacing_mm * volume.shape).max()) / _BRAIN_WIDTH_MM
    return ratio if ratio < 1 else max(ratio / 2, 1.0)


def _on(volume: Volume, grid: Volume) -> FloatArray:
    return resample(volume.frame(0), grid.shape, grid.world_from_voxel)


def _signed(content: FloatArray, extinction_per_mm: float) -> Transfer:
    reach = float(np.percentile(np.abs(content), 99.5))
    return Transfer(
        window=(-reach, reach),
        colors="signed",
        opacity=((0, 1), (0.25, 1), (0.32, 0), (0.68, 0), (0.75, 1), (1, 1)),
        extinction_per_mm=extinction_per_mm,
    )


def _is_bare_brain(volume: Volume, levels: FloatArray) -> bool:
    """A brain's worth of tissue in an exactly empty field."""
    field_ml = abs(np.linalg.det(volume.world_from_box[:3, :3])) / 1000
    filled = float((levels != 0).mean())
    return filled < 0.7 and _BRAIN_ML[0] < filled * field_ml < _BRAIN_ML[1]


def _brain_ramp(levels: FloatArray) -> tuple[float, float] | None:
    """Gyri and sulci show only if opacity rises between fluid and grey matter."""
    means = _class_means(levels[levels > 0])
    if means is None:
        return None
    fluid, grey, _ = means
    return fluid + 0.3 * (grey - fluid), fluid + 1.0 * (grey - fluid)


def _object_ramp(levels: FloatArray) -> tuple[float, float]:
    """Opacity rises between the background and the dimmest thing that stands out from it."""
    empty, dim, _ = _class_means(levels) or (0.0, float(levels[levels > 0].min(initial=1.0)), 1.0)
    return empty + 0.35 * (dim - empty), empty + 0.85 * (dim - empty)


def _class_means(levels: FloatArray) -> tuple[float, float, float] | None:
    """The means of the three classes that Otsu's rule finds, or None if there are not three."""
    counts, edges = np.histogram(levels.clip(0, 1), bins=256, range=(0, 1))
    centres = (edges[:-1] + edges[1:]) / 2
    mass = np.concatenate([[0], np.cumsum(counts)])
    moment = np.concatenate([[0], np.cumsum(counts * centres)])
    cuts = np.stack(np.broadcast_arrays(0, *np.triu_indices(256, 1), 256))  # every way to split
    sizes, sums = np.diff(mass[cuts], axis=0), np.diff(moment[cuts], axis=0)
    whole = (sizes > 0).all(axis=0)
    if not whole.any():
        return None
    best = np.argmax(np.where(whole, (sums**2 / sizes.clip(1)).sum(axis=0), -1))
    low, middle, high = (sums[:, best] / sizes[:, best]).tolist()
    return low, middle, high
