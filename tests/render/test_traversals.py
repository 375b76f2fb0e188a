"""Rays, slices and the NumPy marcher agree, in every mode and from anywhere."""

from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.phantoms import ball, blob, cloud, difference, grid, sampled, scene_of, solid
from tests.render.reference import march
from voxglow import Set, VoxglowWarning
from voxglow.data.volume import Volume
from voxglow.render.stacks import slice_normal
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import Eye, orbit_eye
from voxglow.scene.model import Orbit
from voxglow.scene.transfer import Channel, ChannelTransfer, Curve, LabelTransfer

TURNED = np.eye(4)
TURNED[:3] = np.column_stack([Rotation.from_rotvec([0.3, -0.2, 0.5]).as_matrix(), [1, -2, 1]])
RAMP = (0.15, 0), (1, 1)
CUTS = [
    Set("clip_planes.a", {"point_mm": (0, 0, 5), "normal": (0.2, 0, 1)}),
    Set("clip_planes.b", {"point_mm": (-3, 0, 0), "normal": (-1, 0.5, 0), "layers": ["two"]}),
    Set(
        "crop",
        {"low_mm": (-20, -6, -5), "high_mm": (20, 20, 20), "placement": TURNED, "layers": ["one"]},
    ),
]
WEIGHTS = (0.1, 0.5), (0.3, 0.9)


def pair(step=0.15):
    """Two clouds that overlap in part, each on a grid and in a place of its own."""
    one = sampled(blob(5, (2, 3, 0)), (24, 26, 22))
    two = sampled(blob(4, (-1, 0, 1)), (14, 18, 9), (1.4, 1.0, 2.2), (-3, -4, 1))
    return scene_of(
        one=(one, cloud("heat", 0.3, opacity=RAMP) | {"step_voxels": step}),
        two=(two, cloud("cyan", 0.2, opacity=RAMP) | {"step_voxels": step, "placement": TURNED}),
    )


def with_channels(count):
    places = np.random.default_rng(count).uniform(-6, 6, (count, 3))
    voxels = np.stack([sampled(blob(3, at)).voxels for at in places], axis=-1)[:, :, :, None]
    colors = "red", "lime", "blue", "cyan", "magenta", "yellow", "orange", "white"
    channels = [
        Channel(
            window=(0, 1 + n / 9), color=colors[n], weight=1 - n / 12, curve=Curve(gamma=1 + n / 4)
        )
        for n in range(count)
    ]
    transfer = ChannelTransfer(
        channels=tuple(channels),
        intensity=0.9,
        opacity=((0.02, 0), (0.4, 1)),
        extinction_per_mm=0.4,
    )
    volume = Volume(voxels, grid((24, 24, 24)))
    return scene_of(mix=(volume, cloud() | {"transfer": transfer, "step_voxels": 0.2}))


def with_activity():
    z = sampled(
        lambda p: 9 * blob(2.5, (0, 4, 0))(p) - 8 * blob(2.5, (0, -4, 2))(p), (9, 9, 9), 2.5
    )
    scene = scene_of(z, ball=(sampled(ball(9)), cloud("#a0a0a0", 0.5) | {"step_voxels": 0.15}))
    scene.apply(Set("activity.placement", TURNED), Set("activity.see_through", True))
    return scene


def fusion(mode):
    return Set("layers.one.fusion", {"partner": "two", "mode": mode, "weights": WEIGHTS})


UNLIT = {
    "alpha": (pair, []),
    "clipped and cropped": (pair, CUTS),
    "maximum": (pair, [Set("blend", "mip"), CUTS[0]]),
    "xray": (pair, [Set("blend", "xray"), *CUTS]),
    "cubic": (pair, [Set("layers.two.interpolation", "cubic")]),
    "fused colours": (pair, [fusion("colors"), *CUTS]),
    "fused values": (pair, [fusion("values")]),
    "surface mapping": (pair, [fusion("surface")]),
    "two channels": (lambda: with_channels(2), []),
    "eight channels": (lambda: with_channels(8), []),
    "see-through activity": (with_activity, []),
}


@pytest.mark.parametrize("name", UNLIT)
def test_both_traversals_equal_the_numpy_marcher(bench, name):
    make, edits = UNLIT[name]
    scene = make()
    scene.apply(*edits)
    bench.pipeline.finish(scene)
    bounds = scene_bounds(scene)
    eye = orbit_eye(Orbit(azimuth_deg=70, elevation_deg=25, zoom=1.3), bounds, (65, 65))
    rays, slices = bench.draw(eye), bench.draw(eye, "slices")
    distance = np.linalg.norm(eye.world_from_eye[:3, 3] - bounds.centre_mm)
    expected = march(scene, eye, (13, 13), distance - 24, distance + 24, 0.05)
    assert expected.max() > 0.2
    assert np.abs(rays - slices).max() < 0.004
    assert np.abs(rays[2::5, 2::5] - expected).max() < 0.02


def lit_pair(activity=False):
    z = sampled(lambda p: 9 * blob(3, (-6, 2, 0))(p), (9, 9, 9), 2.5) if activity else None
    two = sampled(blob(4), (12, 12, 12), 1.7, (-4, -4, 2))
    return scene_of(
        z, one=(sampled(ball(8)), solid("tissue", 1)), two=(two, cloud("heat", 0.5, opacity=RAMP))
    )


LIT = {
    "glow, cut and depth cue": (lambda: lit_pair(True), [*CUTS, Set("lighting.depth_cue", 0.6)]),
    "isosurfaces seen through": (
        lambda: lit_pair(True),
        [Set("blend", "iso"), Set("activity.see_through", True)],
    ),
    "normal fusion": (lit_pair, [fusion("normal"), Set("layers.one.shading", "surface")]),
    "fused maximum, tone-mapped after": (
        lit_pair,
        [
            fusion("colors"),
            Set("blend", "mip"),
            Set("layers.two.transfer.tone_map", {"operator": "drago", "stage": "after"}),
        ],
    ),
}


@pytest.mark.parametrize("name", LIT)
def test_slices_equal_rays_with_light_in_stereo(renderer, name):
    make, edits = LIT[name]
    scene = make()
    scene.apply(*edits)
    rays, slices = (
        renderer.render(scene, "left", 15, 20, stereo=True, method=m) for m in ("rays", "slices")
    )
    assert rays.shape == (65, 130, 3) and rays.max() > 100
    assert difference(rays[:, :65], rays[:, 65:]).max() > 10
    assert np.percentile(difference(rays, slices), 99.9) <= 1


def test_slices_equal_rays_for_labels(renderer):
    ids = sampled(lambda p: 3 * (ball(5, (0, 5, 0))(p) > 0.5) + 7 * (ball(4, (0, -5, 0))(p) > 0.5))
    scene = scene_of(ids=(ids, {"transfer": LabelTransfer(), "occlusion": False}))
    rays, slices = (renderer.render(scene, "left", 15, 20, method=m) for m in ("rays", "slices"))
    assert rays.max() > 100 and difference(rays, slices).max() <= 1


def test_skipping_follows_each_change_of_the_transfer_function(bench):
    noise = Volume(
        np.random.default_rng(0).random((16, 16, 16), np.float32) ** 6, grid((16, 16, 16))
    )
    scene = scene_of(noise=(noise, cloud(extinction=1)))
    eye = orbit_eye(Orbit(azimuth_deg=33, elevation_deg=17), scene_bounds(scene), (65, 65))
    for low, high in ((0.8, 0.9), (0.3, 0.32), (0.55, 1.0), (0.0, 0.001)):
        scene.apply(
            Set("layers.noise.transfer.opacity", [(low, 0), (low, 1), (high, 1), (high, 0)])
        )
        bench.pipeline.finish(scene)
        rays = bench.draw(eye)
        assert rays.max() > 0.1 and np.abs(rays - bench.draw(eye, "slices")).max() < 0.004


@pytest.mark.parametrize("method", ["rays", "slices"])
@pytest.mark.parametrize("eye_mm", [(3, -2, 1), (-4, 0, -6), (-14, 0, 0)])
def test_nothing_is_cut_away_from_inside_or_in_a_wide_view(bench, method, eye_mm):
    scene = pair(step=0.1)
    bench.pipeline.finish(scene)
    world_from_eye = orbit_eye(Orbit(elevation_deg=10), scene_bounds(scene), (1, 1)).world_from_eye
    world_from_eye[:3] = np.column_stack(
        [1000 * world_from_eye[:3, :3], eye_mm]
    )  # a headset's scale
    eye = Eye(world_from_eye, tuple(np.tan(np.radians([-65, 65, -60, 55]))))
    expected = march(scene, eye, (13, 13), 0, 45, 0.05)
    assert expected.max() > 0.2
    assert np.abs(bench.draw(eye, method)[2::5, 2::5] - expected).max() < 0.025


def test_turning_the_head_does_not_turn_the_planes():
    head, box = np.eye(4), np.diag([100.0, 100, 100, 1])
    head[:3, 3] = 50, 50, 500
    assert slice_normal(head @ TURNED, [box]) == pytest.approx([0, 0, -1], abs=0.01)


@pytest.mark.parametrize("method", ["rays", "slices"])
def test_depth_decides_and_not_the_order_of_layers(renderer, method):
    balls = {
        "red": (sampled(ball(6, (-3, 0, 0))), cloud("red", 2)),
        "blue": (sampled(ball(6, (3, 0, 0))), cloud("blue", 2)),
    }
    for view, front in (("left", 0), ("right", 2)):
        first, second = (
            renderer.render(scene_of(**dict(zip("ab", order, strict=True))), view, method=method)
            for order in permutations(balls.values())
        )
        assert np.array_equal(first, second)
        assert first[32, 32, front] > 250 and first[32, 32, 2 - front] < 20


def test_twelve_volumes_are_all_drawn(renderer):
    layers = {}
    for n in range(12):
        at = 0, 12 * (n % 4), 12 * (n // 4)
        layers[f"v{n}"] = (
            sampled(ball(4), (12, 12, 12), 1 + n / 50, at),
            cloud(f"#{20 * n + 30:02x}80ff", 9),
        )
    picture = renderer.render(scene_of(**layers))
    assert {20 * n + 30 for n in range(12)} <= set(picture[picture[..., 2] == 255][:, 0].tolist())
    with pytest.warns(VoxglowWarning, match="Slices draw the same"):
        assert np.array_equal(renderer.render(scene_of(**layers), method="rays"), picture)


@pytest.mark.parametrize("method", ["rays", "slices"])
def test_a_micrometre_volume_inside_a_millimetre_one_keeps_its_detail(renderer, method):
    centre = (500.3, 0, 0)
    stripes = sampled(lambda p: np.floor(p[..., 2] / 0.004) % 2, (8, 32, 32), 0.001, centre)
    layers = [(sampled(ball(8), centre=centre), cloud("blue", 0.02)), (stripes, cloud("red", 900))]
    pictures = []
    for order in permutations(layers):
        scene = scene_of(**dict(zip("ab", order, strict=True)))
        scene.apply(Set("viewer.orbit.zoom", 500))
        pictures.append(renderer.render(scene, method=method))
    red = pictures[0][:, 32, 0] > 128
    assert np.count_nonzero(np.diff(red.astype(int)) == 1) == 4
    assert pictures[0][..., 2].max() > 50 and np.array_equal(*pictures)
