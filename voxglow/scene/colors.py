"""Named colours and colour maps, as tables of linear light."""

import warnings
from functools import lru_cache

import numpy as np

from voxglow.data.volume import FloatArray

TABLE_SIZE = 1024

# Evenly spaced sRGB stops.
_OWN_MAPS = {
    "glow": ((1.00, 0.24, 0.04), (1.00, 0.46, 0.04), (1.00, 0.70, 0.14), (1.00, 0.90, 0.48)),
    "glow-cold": ((0.08, 0.36, 1.00), (0.05, 0.54, 1.00), (0.14, 0.76, 1.00), (0.55, 0.95, 1.00)),
    "signed": ((0.3, 0.9, 1), (0.05, 0.3, 1), (0.3, 0.1, 0.3), (1, 0.25, 0.02), (1, 0.9, 0.3)),
    "heat": ((0, 0, 0), (0.7, 0.05, 0.05), (1, 0.35, 0.02), (1, 0.72, 0.1), (1, 0.97, 0.7)),
    "bone-and-flesh": (
        (0.7, 0.5, 0.44),
        (0.75, 0.55, 0.48),
        (0.8, 0.6, 0.52),
        (0.9, 0.85, 0.74),
        (0.94, 0.91, 0.83),
        (0.97, 0.95, 0.9),
        (1.0, 1.0, 1.0),
    ),
    "tissue": ((0.3, 0.27, 0.26), (0.72, 0.68, 0.66), (0.82, 0.79, 0.77), (0.98, 0.97, 0.95)),
    "gray": ((0.0, 0.0, 0.0), (1.0, 1.0, 1.0)),
}

_FURTHER = ("#ff8000", "#ffffff")
# The colours of up to eight channels.
SCHEMES = {
    "rgb": ("#ff0000", "#00ff00", "#0000ff", "#00ffff", "#ff00ff", "#ffff00", *_FURTHER),
    "cmy": ("#00ffff", "#ff00ff", "#ffff00", "#ff0000", "#00ff00", "#0000ff", *_FURTHER),
    "gm": ("#00ff00", "#ff00ff", "#00ffff", "#ffff00", "#0000ff", "#ff0000", *_FURTHER),
}


def linear_from_srgb(srgb: FloatArray) -> FloatArray:
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


@lru_cache(maxsize=256)
def color_table(name: str) -> FloatArray:
    """(TABLE_SIZE, 3) linear RGB at even positions from 0 to 1. One colour fills the table."""
    positions = np.linspace(0, 1, TABLE_SIZE)
    srgb: FloatArray
    if stops := _OWN_MAPS.get(name.lower()):
        at = np.linspace(0, 1, len(stops))
        srgb = np.stack([np.interp(positions, at, part) for part in np.transpose(stops)], axis=1)
    else:
        srgb = _library_colors(name, positions)
    table = linear_from_srgb(srgb)
    table.flags.writeable = False
    return table


def _library_colors(name: str, positions: FloatArray) -> FloatArray:
    import cmap  # slow to import, and the default scene does without it

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # several collections may hold a map of the same name
        try:
            return np.tile(cmap.Color(name).rgba[:3], (len(positions), 1))
        except (ValueError, TypeError):
            pass
        try:
            return cmap.Colormap(name)(positions, N=len(positions))[:, :3]
        except (ValueError, TypeError, KeyError):
            raise ValueError(
                f"{name!r} is neither a colour, such as red or #ff8000, "
                "nor a colour map, such as gray, hot or viridis"
            ) from None
