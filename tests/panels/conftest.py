from contextlib import ExitStack, closing

import numpy as np
import pytest

from tests.panels.user import User
from tests.phantoms import ball, blob, cloud, sampled, scene_of, solid
from voxglow.data.volume import Volume


@pytest.fixture
def seat(context):
    """Puts a user in front of a scene."""
    with ExitStack() as users:
        context.make_current()
        yield lambda scene, **more: users.enter_context(closing(User(scene, **more)))
        context.make_current()


@pytest.fixture
def user(seat):
    """A red ball, a green spot that grows over five frames, and activity."""
    spot = sampled(blob(4))
    series = Volume(spot.voxels[..., None] * np.arange(1, 6) / 5, spot.world_from_voxel, 2.0)
    activity = sampled(lambda p: 8 * blob(3)(p))
    layers = {"ball": (sampled(ball(8)), solid("red")), "spot": (series, cloud("#00ff00"))}
    return seat(scene_of(activity, **layers))
