"""Each shortcut of the rays against the plain path, and the work that it saves."""

import numpy as np
import pytest
from scipy import ndimage

from tests.app.screen import wait_for
from tests.phantoms import ball, blob, block, cloud, sampled, scene_of
from tests.render.counting import count_fetches, gl_calls, unsteady
from voxglow import Set
from voxglow.data.bundled import template
from voxglow.data.geometry import affine
from voxglow.data.volume import Volume
from voxglow.render import programs
from voxglow.render.bricks import brick_ranges
from voxglow.render.smoothing import smoothed
from voxglow.render.target import Target
from voxglow.scene.camera import Eye
from voxglow.scene.defaults import default_layer
from voxglow.scene.edits import Supply
from voxglow.scene.model import Layer
from voxglow.scene.shapes import Ball, Label

SIDE = 65
CENTRE_MM = np.array([25.5, 25.5, 25.5])


def spots(at=(0, 9, 14)):
    return sampled(
        lambda p: 9 * blob(3, at)(p) - 8 * blob(3, (9, -12, 0))(p), (20,) * 3, 3, CENTRE_MM
    )


@pytest.fixture(scope="module")
def piece():
    settings = default_layer("x", template())
    volume = Volume(template().voxels[40:92, 80:132, 112:164], np.eye(4))
    return volume, {"transfer": settings.transfer, "step_voxels": 0.5, "smoothing_mm": 0.8}


def eye_at(above_mm, tangent=0.3, right_mm=0.0):
    pose = affine(np.eye(3), np.add(CENTRE_MM, (right_mm, 0, above_mm)))
    return Eye(pose, (-tangent, tangent, -tangent, tangent))


def levels(bench, eye, method="rays", head=None, shapes=(), **shortcuts):
    """Indexed [x, y, colour]."""
    head = eye.world_from_eye if head is None else head
    target = Target(bench.target.name, (SIDE, SIDE), **shortcuts)
    bench.pipeline.draw(eye, head, target, method, shapes)
    return 255 * bench.target.textures[0].read()[..., :3]


def fetches(bench, eye, method="rays", **shortcuts):
    return count_fetches(bench.pipeline.device, lambda: levels(bench, eye, method, **shortcuts))


VIEWS = {"outside": eye_at(110), "inside": eye_at(20, 1.2)}
CHANGES = [
    Set("activity.see_through", True),
    Supply("z", spots((-12, 0, 6))),
    Set("activity.threshold", 1),
    Set("activity.placement", affine(np.eye(3), (-20, 8, 0))),
    Set("clip_planes.a", {"point_mm": (26, 26, 30), "normal": (0.5, 0, 1)}),
    Set("activity.see_through_floor", 0),
    Set("layers.a.transfer.opacity", [(0.3, 0), (0.5, 1)]),
    Set("activity.see_through", False),
]


@pytest.mark.parametrize("view", VIEWS)
def test_rays_stay_with_slices_as_maps_planes_and_opacity_change(bench, piece, view):
    scene, last = scene_of(spots(), a=piece), 0
    for edits in [], *([edit] for edit in CHANGES):
        scene.apply(*edits)
        bench.pipeline.finish(scene)
        plain = levels(bench, VIEWS[view], "slices")
        error = np.abs(levels(bench, VIEWS[view]) - plain)
        assert np.abs(plain - last).max() > 20, edits
        assert error.mean() < 1 and error.max() < 12, edits
        last = plain


@pytest.mark.parametrize("view", VIEWS)
def test_skipping_saves_fetches_also_when_seen_through(bench, piece, view):
    scene, counts = scene_of(spots(), a=piece), []
    for edit in CHANGES[-1], CHANGES[0], Set("activity.see_through_floor", 0):
        scene.apply(edit)
        bench.pipeline.finish(scene)
        counts.append(fetches(bench, VIEWS[view]))
    opaque, glass, bare = np.divide(counts, fetches(bench, VIEWS[view], "slices"))
    assert 0 < opaque < 0.2 and glass < 0.5 and bare < 0.7 * glass


def test_the_fetch_counter_counts_each_slab_of_a_plain_fog(bench):
    bench.pipeline.finish(scene_of(a=(block(), cloud(extinction=0.01) | {"step_voxels": 1})))
    eye = Eye(affine(np.eye(3), (0, 0, 100)), (-0.01, 0.01, -0.01, 0.01))
    assert fetches(bench, eye, "slices") == SIDE**2 * block().shape[2]


@pytest.mark.parametrize("sampling, order", [("nearest", 0), ("linear", 1), ("cubic", 3)])
def test_a_bricks_range_holds_all_that_is_sampled_in_it(sampling, order):
    random = np.random.default_rng(0)
    values = np.asfortranarray(random.random((9, 8, 7), np.float32) ** 4)
    ranges, at = (
        brick_ranges(values, values, sampling),
        random.random((3, 50_000)) * [[9], [8], [7]],
    )
    found = ndimage.map_coordinates(values, at - 0.5, order=order, mode="nearest", prefilter=False)
    brick = tuple((at // 2).astype(int))
    assert (ranges.low[brick] <= found + 1e-6).all() and (found <= ranges.high[brick] + 1e-6).all()
    assert ranges.high.mean() < (0.8 if order == 1 else 1)


def test_quick_smoothing_is_scipys():
    values = np.asfortranarray(np.random.default_rng(0).random((70, 64, 5), np.float32))
    for sigma in (0.7, 1.2, 0.9), (0, 0.5, 0.1):
        expected = ndimage.gaussian_filter(values, sigma, mode="nearest", truncate=3)
        assert np.abs(smoothed(values, np.array(sigma)) - expected).max() < 1e-6


def test_foveation_keeps_the_middle_and_the_shapes_and_saves_rays(bench, piece):
    bench.pipeline.finish(scene_of(spots(), a=piece))
    eye, shapes = eye_at(45, 0.9), [Ball(np.add(CENTRE_MM, (10, 10, 30)), 1.5, color=(0, 1, 0))]
    plain, soft = (levels(bench, eye, shapes=shapes, fovea_deg=deg) for deg in (None, 15))
    error = np.abs(soft - plain).max(axis=2)
    off_deg = np.degrees(np.arctan(np.hypot(*(np.indices(error.shape) - 32) / 32.5 * 0.9)))
    green = plain[..., 1] > plain[..., ::2].max(axis=2) + 50
    assert not error[off_deg < 15].any() and green.sum() > 9 and error[green].max() < 1
    assert 0 < np.median(error[(off_deg > 20) & (plain[..., 0] > 0)]) < 6
    for inner_deg in 15, 18, 21:  # no ring where the two meet
        assert abs((soft - plain)[abs(off_deg - inner_deg - 1.5) < 1.5].mean()) < 3
    assert fetches(bench, eye, fovea_deg=15) < 0.6 * fetches(bench, eye)


def test_jitter_trades_rings_for_a_grain_that_both_eyes_share(bench):
    slope = sampled(
        lambda p: np.clip(0.5 - (p[..., 2] + 0.2 * p[..., 1]) / 4, 0, 1), centre=CENTRE_MM
    )
    wall = cloud("gray", 30, opacity=((0.3, 0), (0.32, 1))) | {"step_voxels": 0.1}
    bench.pipeline.finish(scene_of(a=(slope, wall)))
    head, pixel = eye_at(100, 0.1).world_from_eye, 0.2 / SIDE
    shortcuts = {"head": head, "coarseness": 15}

    def errors(right_px, **more):
        """Shifted by the eye's parallax, so that a place is a point of the wall."""
        eye = eye_at(100, 0.1, right_px * pixel * 100)
        coarse = levels(bench, eye, **shortcuts, **more)
        if more:
            assert np.abs(coarse - levels(bench, eye, "slices", **shortcuts, **more)).mean() < 0.3
        return np.roll(coarse - levels(bench, eye, head=head), right_px, 0)[8:-8, 8:-8, 1]

    rings, left, right = errors(0), *(errors(px, jitter_px=1 / pixel) for px in (-3, 3))
    assert left.mean(axis=0).std() < 0.3 * rings.mean(axis=0).std()
    assert np.corrcoef(left.ravel(), right.ravel())[0, 1] > 0.7


def test_a_steady_stereo_frame_makes_few_calls_and_nothing_new(bench, piece):
    scene, shapes = (
        scene_of(spots(), a=piece),
        [Ball(CENTRE_MM, 3, color=(1, 1, 1)), Label("a", CENTRE_MM, 3)],
    )
    bench.pipeline.finish(scene)
    hidden = [[(0.2, 0.2), (9, 0), (0, 9)]] * 60

    def frame(size):
        target = Target(bench.target.name, size, True, (1, 999), 1, hidden, 15, 100)
        assert bench.pipeline.update(scene)
        for eye in eye_at(110, right_mm=-3), eye_at(110, right_mm=3):
            bench.pipeline.draw(eye, eye_at(110).world_from_eye, target, shapes=shapes)

    with gl_calls() as first:
        frame((SIDE, SIDE))
    with gl_calls() as later:
        frame((40, 40))  # as when the governor steps down
    assert unsteady(first) and not unsteady(later) and 20 < later.total() <= 150


def test_the_last_picture_stays_while_a_new_program_compiles(bench, monkeypatch):
    scene, eye = scene_of(a=(sampled(ball(9), centre=CENTRE_MM), cloud("red"))), eye_at(110)
    bench.pipeline.finish(scene)
    before = levels(bench, eye)
    monkeypatch.setattr(bench.pipeline.device, "_programs", dict(bench.pipeline.device._programs))
    for key in [key for key in bench.pipeline.device._programs if "SLOTS 2" in key[1]]:
        del bench.pipeline.device._programs[key]
    scene.apply(Supply("b", block()), Set("layers.b", Layer(source="b", **cloud("blue"))))
    with monkeypatch.context() as slow:
        known = [*bench.pipeline.device._programs.values()]
        slow.setattr(programs.Program, "done", lambda program, *_: program in known)
        with gl_calls() as calls:
            wait_for(lambda: not bench.pipeline.update(scene) and calls["glLinkProgram"])
        assert not bench.pipeline.update(scene) and (levels(bench, eye) == before).all()
    wait_for(lambda: bench.pipeline.update(scene))
    with gl_calls() as calls:
        assert (levels(bench, eye) != before).any()
    assert not calls["glLinkProgram"]
