"""Where things must appear in the compositor's picture, from the optics of Monado's headset."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from tests.app.balls import BALLS, RADIUS_MM
from tests.app.screen import assert_disc
from tests.xr.rig import EYE_SIZE

# Each eye has a 65 by 70 mm panel, 85 degrees wide.
FOCAL_PX = np.array(EYE_SIZE) / [65, 70] * 32.5 / math.tan(math.radians(85 / 2))
EYE_SPACING_M = 0.063
HEAD_M = np.array([0.0, 1.6, 0.0])  # above the floor: the origin of the application's room


def ball_in(head_from_world, name):
    """A ball's centre and radius, in metres."""
    centre_m = (head_from_world @ [*BALLS[name].centre_mm, 1])[:3]
    return centre_m, RADIUS_MM * np.linalg.norm(head_from_world[:3, 0])


def in_eye(point_m, side, cant=0.0):
    """From the head's space to that of the left (-1) or right eye, turned outwards by `cant`."""
    eye_from_head = Rotation.from_rotvec([0, side * cant, 0])
    return eye_from_head.apply(np.subtract(point_m, [side * EYE_SPACING_M / 2, 0, 0]))


def pixel_of(point_m, side, cant=0.0):
    x, y, z = in_eye(point_m, side, cant)
    return np.divide(EYE_SIZE, 2) + FOCAL_PX * [x, -y] / -z


def colors_at(eyes, point_m, reach_px=0):
    """Each eye's pixels around a point."""
    for side, image in zip((-1, 1), eyes, strict=True):
        column, row = pixel_of(point_m, side).astype(int)
        around = (slice(at - reach_px, at + reach_px + 1) for at in (row, column))
        yield image[tuple(around)].reshape(-1, 3).astype(int)


def assert_color(eyes, point_m, color, tolerance=3):
    for (seen,) in colors_at(eyes, point_m):
        np.testing.assert_allclose(seen, color, atol=tolerance)


def assert_balls(eyes, head_from_world, names=tuple(BALLS), cant=0.0):
    """Each eye shows the balls in their place, size and colour."""
    for side, image in zip((-1, 1), eyes, strict=True):
        for name in names:
            centre_m, radius_m = ball_in(head_from_world, name)
            x, y, z = in_eye(centre_m, side, cant)
            stretch = math.sqrt(math.hypot(x, y, z) / -z)  # off the axis, it is an ellipse
            radius_px = stretch * FOCAL_PX.mean() * radius_m / -z
            outwards = z**2 / (z**2 - radius_m**2)  # and its middle is further out
            centre_px = np.divide(EYE_SIZE, 2) + outwards * FOCAL_PX * [x, -y] / -z
            # Further off, a controller's lettering may have much the same colour.
            left, top = corner = np.maximum(centre_px - 1.3 * radius_px, 0).astype(int)
            right, bottom = (centre_px + 1.3 * radius_px).astype(int) + 1
            near = image[top:bottom, left:right]
            assert_disc(near, BALLS[name].color, centre_px - corner, radius_px)
