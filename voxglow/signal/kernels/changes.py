"""What the models sum: each voxel's change from the reference, in a unit set by the image."""

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.signal.masks import bright_level

BRIGHT_UNITS = 2**19
_ROUNDING_UNITS = 2


def change_unit(baseline: FloatArray) -> float:
    return bright_level(baseline) / BRIGHT_UNITS


def changes(values: FloatArray, baseline: FloatArray, unit: float) -> FloatArray:
    """Shrunk a little towards zero, so that a constant voxel's rounding errors are no signal."""
    change = (values - baseline) / unit
    return change - np.clip(change, -_ROUNDING_UNITS, _ROUNDING_UNITS)
