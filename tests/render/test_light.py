"""The light caches: what they hold, when they are made, and what they do to the picture."""

import time

import numpy as np
import pytest
from scipy import ndimage

from tests.phantoms import ball, blob, block, cloud, linear, sampled, scene_of, solid
from tests.render.reference import brute_force_light, tissue_at
from voxglow import Set
from voxglow.data.bundled import template
from voxglow.data.volume import Volume, transform_points
from voxglow.render import cells as cell_passes
from voxglow.render import pipeline
from voxglow.scene.defaults import default_layer
from voxglow.scene.edits import Supply


def cells(texture, drawable):
    """The world positions of a cache's cells."""
    box = (np.moveaxis(np.indices(texture.shape), 0, -1) + 0.5) / texture.shape
    return transform_points(drawable.world_from_box, box)


@pytest.fixture(scope="module")
def cortex():
    """A piece of the template's left hemisphere, with a positive and a negative spot."""
    brain = template()
    corner = np.eye(4)
    corner[:3, 3] = 22, 80, 100
    piece = Volume(brain.voxels[22:74, 80:132, 100:152], brain.world_from_voxel @ corner)
    z = sampled(
        lambda p: 9 * blob(5, (0, 9, 0))(p) - 8 * blob(4, (4, -12, 3))(p),
        (20, 20, 20),
        3,
        piece.centre_mm,
    )
    return scene_of(z, piece=(piece, {"transfer": default_layer("x", brain).transfer}))


def test_ambient_light_equals_brute_force_where_it_can_be_seen(bench, cortex):
    bench.pipeline.finish(cortex)
    (drawable,) = bench.pipeline.drawables
    points, cached = cells(drawable.light, drawable), (drawable.light.read()[..., 3] / 255) ** 2
    opacity = tissue_at(cortex, "piece", points)[1]
    surface = (opacity > 0.05) & (opacity < 0.95)
    expected, _ = brute_force_light(cortex, "piece", points[surface][::20])
    assert expected.std() > 0.08  # there are crowns and sulci among them
    assert np.abs(cached[surface][::20] - expected).mean() < 0.02


def test_ambient_emission_equals_brute_force(bench, cortex):
    bench.pipeline.finish(cortex)
    (drawable,) = bench.pipeline.drawables
    points, cached = cells(drawable.glow, drawable), drawable.glow.read()[..., :3]
    tissue = tissue_at(cortex, "piece", points)[1] > 0.05
    _, expected = brute_force_light(cortex, "piece", points[tissue][::9])
    assert expected[:, 0].max() > 0.1 and expected[:, 2].max() > 0.05
    assert np.abs(cached[tissue][::9] - expected).sum() < 0.2 * expected.sum()


def test_ambient_light_in_a_uniform_medium_has_its_closed_form(bench):
    bench.pipeline.finish(
        scene_of(fog=(block(), cloud(extinction=0.2) | {"occlusion": True, "light_radius_mm": 8}))
    )
    depth = 0.2 * 0.95 * 8
    cached = (bench.pipeline.drawables[0].light.read()[10, 10, 10, 3] / 255) ** 2
    assert cached == pytest.approx((1 - np.exp(-depth)) / depth, abs=0.01)


def test_the_rays_are_evenly_spread():
    directions = cell_passes.ray_directions()
    assert directions.shape == (cell_passes.RAYS, 3)
    assert directions.T @ directions / len(directions) == pytest.approx(np.eye(3) / 3)


def glowing_ball(z):
    return scene_of(sampled(z, (12, 12, 12), 2.5), ball=(sampled(ball(9)), solid("#909090")))


def test_each_cache_is_made_again_only_when_its_inputs_change(bench):
    scene = glowing_ball(lambda p: 9 * blob(3, (-8, 0, 0))(p))
    bench.pipeline.finish(scene)

    def remade(edit):
        (before,) = bench.pipeline.drawables
        scene.apply(edit)
        bench.pipeline.finish(scene)
        (after,) = bench.pipeline.drawables
        return {
            name for name in ("light", "glow") if getattr(after, name) is not getattr(before, name)
        }

    assert remade(Set("viewer.orbit.azimuth_deg", 10)) == set()
    assert remade(Set("layers.ball.transfer.colors", "red")) == set()
    assert remade(Set("clip_planes.a", {"point_mm": (0, 0, 0), "normal": (1, 0, 0)})) == set()
    assert remade(Set("activity.see_through", True)) == set()
    assert remade(Set("activity.threshold", 4)) == {"glow"}
    assert remade(Supply("z", block(5.0))) == {"glow"}
    assert remade(Set("layers.ball.transfer.extinction_per_mm", 1)) == {"light", "glow"}


def test_light_is_made_in_pieces_and_swapped_in_whole(bench, monkeypatch):
    monkeypatch.setattr(cell_passes, "_PIECE_FETCHES", 100_000)
    monkeypatch.setattr(pipeline, "_SOFTWARE_FETCHES_PER_FRAME", 100_000)
    monkeypatch.setattr(pipeline, "_FETCHES_PER_FRAME", 100_000)
    monkeypatch.setattr(pipeline, "_IDLE_SHARES", 1)
    scene = scene_of(ball=(sampled(ball(9)), solid()))
    bench.pipeline.finish(scene)
    old = bench.pipeline.drawables[0].light
    old_values = old.read()
    scene.apply(Set("layers.ball.transfer.extinction_per_mm", 0.1))
    frames = 0
    while not bench.pipeline.update(scene):
        assert bench.pipeline.drawables[0].light is old
        frames += 1
        time.sleep(0.001)
    assert frames >= 15 and np.array_equal(old.read(), old_values)
    in_pieces = bench.pipeline.drawables[0].light.read()
    monkeypatch.undo()
    bench.pipeline.finish(scene_of(same=(sampled(ball(9)), solid(extinction=0.1))))
    assert np.array_equal(in_pieces, bench.pipeline.drawables[0].light.read())


def test_a_new_map_every_frame_starves_neither_light_nor_glow(bench, monkeypatch):
    monkeypatch.setattr(cell_passes, "_PIECE_FETCHES", 100_000)
    monkeypatch.setattr(pipeline, "_SOFTWARE_FETCHES_PER_FRAME", 100_000)
    monkeypatch.setattr(pipeline, "_IDLE_SHARES", 1)
    scene = scene_of(block(5.0), a=(sampled(ball(9)), solid()), b=(sampled(ball(7)), solid()))
    for _ in range(20_000):
        scene.apply(Supply("z", block(5.0)))
        bench.pipeline.update(scene)
        if sum(drawable.glow is not None for drawable in bench.pipeline.drawables) == 2:
            return
        time.sleep(0.001)
    pytest.fail("a layer never got its light and glow")


def test_new_maps_leave_no_textures_behind(bench):
    scene = glowing_ball(blob(3))
    counts = []
    for strength in range(4, 10):
        scene.apply(Supply("z", block(float(strength))))
        bench.pipeline.finish(scene)
        counts.append(len(bench.pipeline.device._textures))
    assert counts[-1] == counts[1]


def test_both_signs_glow_in_their_own_colours_and_only_in_tissue(renderer):
    scene = glowing_ball(lambda p: 5 * np.sign(p[..., 2]))
    picture = renderer.render(scene).astype(int)
    assert picture[22, 32, 0] > picture[22, 32, 2] + 100
    assert picture[42, 32, 2] > picture[42, 32, 0] + 100
    scene.apply(Set("activity.visible", False))
    assert not picture[~ndimage.binary_dilation(renderer.render(scene).any(axis=2))].any()


def test_activity_beneath_the_surface_lights_the_tissue_above_it(renderer):
    scene = glowing_ball(lambda p: 9 * blob(2.5, (-2, 0, 0))(p))
    red, _, blue = linear(renderer.render(scene))[32, 32]
    assert red > 1.15 * blue
    scene.apply(Set("lighting.glow", 0))
    red, _, blue = linear(renderer.render(scene))[32, 32]
    assert red == pytest.approx(blue, rel=0.02)
    scene.apply(Set("activity.see_through", True))
    picture = linear(renderer.render(scene))
    assert picture[32, 32, 0] > picture[32, 32, 2] + 0.2 and picture[32, 48].max() > 0.005
    assert not picture[:4].any()  # air stays empty


def test_a_groove_is_darker_than_the_crown_beside_it(renderer):
    def grooved(p):
        return np.minimum(
            np.clip(p[..., 0] + 8.5, 0, 1),
            np.clip(np.maximum(np.abs(p[..., 1]) - 1.5, p[..., 0] + 1), 0, 1),
        )

    scene = scene_of(wall=(sampled(grooved), solid()))
    shaded = linear(renderer.render(scene))[32, :, 0]
    scene.apply(Set("layers.wall.occlusion", False))
    plain = linear(renderer.render(scene))[32, :, 0]
    assert shaded[32] < 0.3 * shaded[22] and plain[32] > 0.8 * plain[22]
