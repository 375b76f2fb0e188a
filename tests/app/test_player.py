import numpy as np
import pytest

from tests.phantoms import cloud, scene_of
from voxglow import Set
from voxglow.app.feed import Player
from voxglow.data.volume import Volume


def series(frames):
    return Volume(np.zeros((2, 2, 2, frames), np.float32), np.eye(4))


@pytest.mark.parametrize(("step", "expected"), [(1, [0, 1, 2, 6]), (-3, [0, 7, 4, 2])])
def test_playback_keeps_its_pace_in_a_loop(step, expected):
    scene, now = scene_of(series(10), short=(series(4), cloud())), [0.0]
    player = Player(scene, lambda: now[0])
    now[0] = 100.0  # time that passes before playing counts for nothing
    player.advance()
    scene.apply(Set("playback", {"playing": True, "steps_per_s": 2, "step": step}))
    for now[0], frame in zip((100.4, 100.7, 101.1, 103.2), expected, strict=True):
        assert player.advance()
        assert (scene.state.activity.frame, scene.state.layers["short"].frame) == (
            frame,
            min(frame, 3),
        )
