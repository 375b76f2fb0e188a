"""Eyes in the world, and where to put them so that a scene is in view."""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError
from voxglow.scene.model import Orbit

FIELD_OF_VIEW_DEG = 30.0  # across the shorter side of a flat picture
_MARGIN = 1.04
_EYE_SPACING = 1 / 30  # of the distance to the scene: the usual comfortable depth on a screen

# (azimuth, elevation). From above and below, anterior is up.
VIEWS = {
    "left": (90.0, 0.0),
    "right": (-90.0, 0.0),
    "anterior": (0.0, 0.0),
    "posterior": (180.0, 0.0),
    "superior": (180.0, 90.0),
    "inferior": (0.0, -90.0),
}


@dataclass(frozen=True, eq=False)
class Sphere:
    centre_mm: FloatArray
    radius_mm: float


@dataclass(frozen=True, eq=False)
class Eye:
    """An eye looks along its -z, with +y up. Its matrix may carry a uniform scale.

    `tangents` are those of the angles to the picture's left, right, lower and upper edge.
    """

    world_from_eye: FloatArray
    tangents: tuple[float, float, float, float]


def orbit_eye(orbit: Orbit, bounds: Sphere, size: tuple[int, int], side: int = 0) -> Eye:
    """The eye for a picture of (width, height). `side` is -1 or 1 for a left or right eye."""
    azimuth, elevation = math.radians(orbit.azimuth_deg), math.radians(orbit.elevation_deg)
    level = np.array([-math.sin(azimuth), math.cos(azimuth), 0.0])
    back = math.cos(elevation) * level + [0.0, 0.0, math.sin(elevation)]
    right = np.cross([0.0, 0.0, 1.0], level)
    half_angle = math.radians(FIELD_OF_VIEW_DEG / 2)
    distance_mm = _MARGIN * bounds.radius_mm / math.sin(half_angle) / orbit.zoom
    offset = side * _EYE_SPACING / 2

    world_from_eye = np.eye(4)
    world_from_eye[:3, :3] = np.column_stack([right, np.cross(back, right), back])
    world_from_eye[:3, 3] = bounds.centre_mm + orbit.pan_mm + distance_mm * (back + offset * right)
    x, y = (math.tan(half_angle) * pixels / min(size) for pixels in size)
    # Parallel eyes with shifted frustums put the scene's centre in the plane of the screen.
    return Eye(world_from_eye, (-x - offset, x - offset, -y, y))


def turned(orbit: Orbit, view: str | None, azimuth: float, elevation: float) -> Orbit:
    """An orbit moved to a named view, if one is given, and then by some degrees."""
    if view is not None:
        if view not in VIEWS:
            raise VoxglowError(f"There is no view {view!r}. Use one of: {', '.join(VIEWS)}.")
        orbit = replace(orbit, azimuth_deg=VIEWS[view][0], elevation_deg=VIEWS[view][1])
    if not np.isfinite([azimuth, elevation]).all():
        raise VoxglowError("Azimuth and elevation must be finite numbers of degrees.")
    return replace(
        orbit,
        azimuth_deg=orbit.azimuth_deg + azimuth,
        elevation_deg=orbit.elevation_deg + elevation,
    )
