"""The governor against simulated frame costs, and the shortcuts that a headset takes."""

from collections import deque
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest
from OpenGL import GL

from tests.phantoms import blob, block, cloud, sampled, scene_of
from voxglow import Set
from voxglow.render import timers
from voxglow.render.governor import LEVELS, Governor
from voxglow.render.target import Target
from voxglow.render.timers import GpuTimer
from voxglow.scene.camera import Eye

RATE = 90


def simulate(full_cost, seconds, noise=0.05, fixed=0.0, power=1.0):
    """Each frame's level and its cost in periods. The timer answers three frames late."""
    governor, random, pending = Governor(), np.random.default_rng(0), deque()
    levels, costs = [], []
    for frame in range(seconds * RATE):
        levels.append(governor.index)
        cost = fixed + full_cost(frame / RATE) * LEVELS[governor.index].cost ** power
        costs.append(cost * random.lognormal(0, noise))
        pending.append((levels[-1], costs[-1]))
        if len(pending) > 3:
            governor.report(*pending.popleft())
    return np.array(levels), np.array(costs)


def changes(levels):
    return np.count_nonzero(np.diff(levels))


@pytest.mark.parametrize("fixed", [0, 0.2])
@pytest.mark.parametrize("load", np.geomspace(0.3, 6, 25).round(2))
def test_a_steady_load_settles_within_the_period_and_stays(load, fixed):
    levels, costs = simulate(lambda _: load, 20, fixed=fixed)
    assert (costs[RATE // 4 :] < 1).all()
    assert changes(levels[RATE:]) <= 1
    assert levels[-1] == 0 or np.median(costs[-RATE:]) > 0.45  # it is not needlessly coarse


def test_resolution_goes_before_the_step():
    assert all(a.cost > b.cost for a, b in pairwise(LEVELS))
    assert LEVELS[simulate(lambda _: 2.5, 2)[0][-1]] == (0.5, 1)
    assert LEVELS[simulate(lambda _: 5, 2)[0][-1]] == (0.5, 2)


def test_leaning_in_costs_few_frames_and_leaning_back_brings_all_back():
    levels, costs = simulate(lambda s: 3 if 2 < s < 6 else 0.4, 14)
    assert (costs > 1).sum() <= 7
    assert levels[5 * RATE] > 0 == levels[-1]


def test_a_hitch_changes_nothing():
    levels, _ = simulate(lambda s: 20 if round(s * RATE) % 50 == 0 else 0.5, 10)
    assert not levels.any()


def test_a_cost_that_defies_the_model_is_tried_ever_more_rarely():
    """Here the finer level is much dearer than its pixels say, so each rise must be taken back."""
    levels, costs = simulate(lambda _: 0.95, 200, noise=0.01, power=3)
    assert changes(levels[: RATE * 20]) > changes(levels[-RATE * 60 :])
    assert (costs > 0.85).mean() < 0.01


def test_the_timer_gives_each_frames_time_once_and_notices_nonsense(bench, monkeypatch):
    bench.pipeline.finish(scene_of(a=(block(), cloud())))
    eye = Eye(np.eye(4), (-1, 1, -1, 1))

    def frames(timer, count):
        known = []
        for tag in range(count):
            known += timer.begin_frame(tag)
            with timer.timing():
                bench.draw(eye)
            GL.glFinish()
        return known

    with closing(GpuTimer()) as timer:
        tags, times_s = zip(*frames(timer, 6), strict=True)
        assert tags in ((0, 1, 2, 3, 4), (1, 2, 3, 4))  # Mesa's first answer can be nonsense
        assert min(times_s) > 0 and timer.trusted
    with closing(GpuTimer()) as timer:
        monkeypatch.setattr(timers, "_is_ready", lambda _: True)
        monkeypatch.setattr(GL, "glGetQueryObjectuiv", lambda *_: 0)
        assert not frames(timer, 13) and not timer.trusted


@pytest.mark.parametrize("method", ["rays", "slices"])
def test_the_mask_and_a_coarser_step_change_only_what_they_say(bench, method):
    scene = scene_of(a=(sampled(blob(5)), cloud(extinction=0.5)))
    eye = Eye(np.eye(4) + 30 * np.eye(4, k=1) * [0, 0, 0, 1], (-0.3, 0.3, -0.2, 0.4))

    def picture(**shortcuts):
        bench.pipeline.finish(scene)
        target = Target(bench.target.name, (65, 65), False, **shortcuts)
        bench.pipeline.draw(eye, eye.world_from_eye, target, method)
        return bench.target.textures[0].read()[..., 0]

    plain, coarse = picture(), picture(coarseness=8)
    masked = picture(hidden=[[(0, 0), (9, 0), (0, 9)]] * 400)
    assert plain[33:, 22:].max() > 0.5 and not masked[33:, 22:].any()
    assert (masked[:32] == plain[:32]).all() and (masked[:, :21] == plain[:, :21]).all()
    scene.apply(Set("layers.a.step_voxels", 8 * 0.7))
    assert coarse == pytest.approx(picture(), abs=1e-5) and np.abs(coarse - plain).max() > 1e-3
