"""Where opacity should rise, from the values of a volume."""

import numpy as np

from voxglow.data.volume import FloatArray

Ramp = tuple[float, float]


def brain_ramp(levels: FloatArray) -> Ramp | None:
    """Gyri and sulci show only if opacity rises between fluid and grey matter."""
    means = _class_means(levels[levels > 0])
    if means is None:
        return None
    fluid, grey, _ = means
    return fluid + 0.2 * (grey - fluid), grey


def object_ramp(levels: FloatArray) -> Ramp:
    """Opacity rises between the background and the dimmest thing that stands out from it."""
    empty, dim, _ = _class_means(levels) or (0.0, float(levels[levels > 0].min(initial=1.0)), 1.0)
    return empty + 0.35 * (dim - empty), empty + 0.85 * (dim - empty)


def _class_means(levels: FloatArray) -> tuple[float, float, float] | None:
    """The means of the three classes that Otsu's rule finds in 0 to 1, if there are three."""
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
