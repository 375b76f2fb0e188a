"""Named colours and colour maps, as tables of linear light."""

import re
import warnings
from contextlib import suppress
from functools import lru_cache

import numpy as np

from voxglow.data.volume import FloatArray

TABLE_SIZE = 1024
MAX_STOPS = 256  # of a map that is spelt out
_LONGEST_NAME = 64
_HEX = re.compile(r"#[0-9a-fA-F]{6}")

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
    """(TABLE_SIZE, 3) linear RGB at even positions from 0 to 1.

    One colour fills the table. Colours joined by `+` are the evenly spaced stops of a map.
    """
    parts = name.split("+", MAX_STOPS)
    if len(parts) > MAX_STOPS:
        raise ValueError(f"a colour map joins at most {MAX_STOPS} colours")
    stops = np.concatenate([_stops(part.strip()) for part in parts])
    if len(stops) > len(parts) > 1:
        raise ValueError("+ joins single colours, and no colour maps")
    if len(stops) > 1:
        at, positions = (np.linspace(0, 1, count) for count in (len(stops), TABLE_SIZE))
        stops = np.stack([np.interp(positions, at, part) for part in stops.T], axis=1)
    return np.broadcast_to(linear_from_srgb(stops), (TABLE_SIZE, 3))


def _stops(name: str) -> FloatArray:
    if _HEX.fullmatch(name):  # an atlas has thousands
        return np.array([list(bytes.fromhex(name[1:]))]) / 255
    if name.lower() in _OWN_MAPS:
        return np.array(_OWN_MAPS[name.lower()], float)
    stops = _library_stops(name) if len(name) <= _LONGEST_NAME else None
    if stops is None or not np.isfinite(stops).all():
        raise ValueError(
            f"{name[:_LONGEST_NAME]!r} is neither a colour, such as red or #ff8000, "
            "nor a colour map, such as gray, hot or viridis"
        )
    return stops


def _library_stops(name: str) -> FloatArray | None:
    import cmap  # slow to import, and the default scene does without it

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # several collections may hold a map of the same name
        with suppress(ValueError, TypeError, OverflowError):
            return np.array([cmap.Color(name).rgba[:3]], float)
        with suppress(ValueError, TypeError, OverflowError, KeyError):
            return cmap.Colormap(name)(np.linspace(0, 1, TABLE_SIZE), N=TABLE_SIZE)[:, :3]
    return None
