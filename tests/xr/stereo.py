"""Where the balls must appear in the compositor's picture, from the optics of Monado's headset."""

import math
from subprocess import PIPE

import numpy as np
from scipy.spatial.transform import Rotation

from tests.app.balls import BALLS, RADIUS_MM
from tests.app.puppet import Puppet
from tests.app.screen import assert_disc, wait_for
from tests.xr.rig import EYE_SIZE

# Each eye has a 65 by 70 mm panel, 85 degrees wide.
FOCAL_PX = np.array(EYE_SIZE) / [65, 70] * 32.5 / math.tan(math.radians(85 / 2))
EYE_SPACING_M = 0.063
HEAD_M = np.array([0.0, 1.6, 0.0])  # above the floor: the origin of the application's room


def start_puppet(rig, *options, env=None):
    command = "python3", "-m", "tests.app.puppet", "headset", *options
    return Puppet(rig.start(*command, env=env, stdin=PIPE, stdout=PIPE, stderr=PIPE))


def ball_in(head_from_world, name):
    """A ball's centre and radius, in metres."""
    centre_m = (head_from_world @ [*BALLS[name].centre_mm, 1])[:3]
    return centre_m, RADIUS_MM * np.linalg.norm(head_from_world[:3, 0])


def wait_for_balls(rig, head_from_world, cant=0.0):
    """Both eyes' pictures, once each shows every ball in its place, size and colour.

    `cant` turns each eye outwards, in radians.
    """

    def shown():
        eyes = rig.eyes()
        for side, image in zip((-1, 1), eyes, strict=True):
            for name, ball in BALLS.items():
                centre_m, radius_m = ball_in(head_from_world, name)
                eye_from_head = Rotation.from_rotvec([0, side * cant, 0])
                x, y, z = eye_from_head.apply(centre_m - [side * EYE_SPACING_M / 2, 0, 0])
                centre_px = np.divide(EYE_SIZE, 2) + FOCAL_PX * [x, -y] / -z
                stretch = math.sqrt(math.hypot(x, y, z) / -z)  # off the axis, it is an ellipse
                radius_px = stretch * FOCAL_PX.mean() * radius_m / -z
                assert_disc(image, ball.color, centre_px, radius_px)
        return eyes

    return wait_for(shown)
