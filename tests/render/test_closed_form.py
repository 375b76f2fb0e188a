"""Scenes whose picture follows from a formula."""

import math

import numpy as np
import pytest

from tests.phantoms import ball, block, cloud, linear, middle, sampled, scene_of, solid
from voxglow import Set
from voxglow.render.view import LAMP_IN_HEAD
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import orbit_eye

METHODS = pytest.mark.parametrize("method", ["rays", "slices"])


@METHODS
@pytest.mark.parametrize("step_voxels", [0.25, 1.0, 3.3])
def test_a_slab_has_the_same_opacity_at_any_step(renderer, method, step_voxels):
    scene = scene_of(slab=(block(), cloud(extinction=0.05) | {"step_voxels": step_voxels}))
    assert middle(renderer.render(scene, method=method)) == pytest.approx(
        1 - math.exp(-1), abs=0.005
    )


@METHODS
def test_a_slanted_ray_takes_the_longer_way(renderer, method):
    scene = scene_of(slab=(block(shape=(10, 60, 60)), cloud(extinction=0.05)))
    picture = renderer.render(scene, "left", azimuth=60, method=method)
    assert middle(picture) == pytest.approx(1 - math.exp(-1), abs=0.005)


@METHODS
def test_a_clip_plane_keeps_the_side_behind_its_normal(renderer, method):
    scene = scene_of(slab=(block(), cloud(extinction=0.1)))
    scene.apply(Set("clip_planes.a", {"point_mm": (3.3, 0, 0), "normal": (-2, 0, 0)}))
    for view in ("left", "right"):
        picture = renderer.render(scene, view, method=method)
        assert middle(picture) == pytest.approx(1 - math.exp(-0.67), abs=0.005)


@METHODS
def test_overlapping_media_mix_by_their_extinction(renderer, method):
    fine = {"step_voxels": 0.1}
    scene = scene_of(
        a=(block(), cloud("red", 0.03) | fine), b=(block(), cloud("blue", 0.09) | fine)
    )
    expected = np.array([0.25, 0, 0.75]) * (1 - math.exp(-2.4))
    assert middle(renderer.render(scene, method=method)) == pytest.approx(expected, abs=0.01)


@METHODS
def test_xray_and_maximum_of_a_slab(renderer, method):
    scene = scene_of(slab=(block(0.4), cloud()))
    scene.apply(Set("blend", "xray"), Set("lighting.xray_exposure", 2))
    assert middle(renderer.render(scene, method=method)) == pytest.approx(
        1 - math.exp(-0.8), abs=0.005
    )
    scene.apply(Set("blend", "mip"))
    assert middle(renderer.render(scene, method=method)) == pytest.approx(0.4, abs=0.005)


def test_the_background_is_black_and_srgb_is_encoded_once(renderer):
    picture = renderer.render(scene_of(ball=(sampled(ball(6)), cloud("#804020", 50))))
    assert picture.shape == (65, 65, 3) and picture.dtype == np.uint8
    assert picture[32, 32].tolist() == [128, 64, 32]
    assert not picture[:5].any()


def test_depth_cueing_darkens_in_proportion_to_depth(renderer):
    wall = sampled(lambda p: np.abs(p[..., 0] - 5) < 1, (20, 20, 20))
    scene = scene_of(
        wall=(wall, cloud(extinction=100, opacity=((0.5, 0), (0.51, 1))) | {"step_voxels": 0.1})
    )
    scene.apply(Set("lighting.depth_cue", 0.8))
    radius = scene_bounds(scene).radius_mm
    for view, depth_mm in (("left", radius + 4), ("right", radius - 6)):
        expected = 1 - 0.8 * depth_mm / (2 * radius)
        assert middle(renderer.render(scene, view)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("blend", ["alpha", "iso"])
def test_a_ball_is_shaded_by_blinn_phong(renderer, blend):
    settings = solid("#c0c0c0", 8) | {"occlusion": False, "step_voxels": 0.2, "light_radius_mm": 4}
    scene = scene_of(ball=(sampled(ball(15, edge=5), (40, 40, 40)), settings))
    scene.apply(
        Set("blend", blend), Set("lighting", {"ambient": 0.2, "diffuse": 0.7, "specular": 0.3})
    )
    picture = linear(renderer.render(scene, azimuth=20, elevation=30))[..., 0]

    eye = orbit_eye(scene.state.viewer.orbit, scene_bounds(scene), (65, 65))
    tangents = eye.tangents[1] * np.linspace(-64 / 65, 64 / 65, 65)
    rays = np.stack(np.broadcast_arrays(tangents, -tangents[:, None], -1.0), axis=-1)
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    centre = np.array([0, 0, -np.linalg.norm(eye.world_from_eye[:3, 3])])
    miss = centre @ centre - (rays @ centre) ** 2
    normals = (rays * (rays @ centre - np.sqrt(np.abs(15.3**2 - miss)))[..., None] - centre) / 15.3
    lamp = LAMP_IN_HEAD / np.linalg.norm(LAMP_IN_HEAD)
    halfway = (lamp - rays) / np.linalg.norm(lamp - rays, axis=-1, keepdims=True)
    expected = linear(np.array(192)) * (0.2 + 0.7 * (normals @ lamp).clip(0))
    expected += 0.3 * (normals * halfway).sum(axis=-1).clip(0) ** 24
    error = np.abs(picture - expected)[miss < 13**2]
    assert error.mean() < 0.01 and error.max() < 0.04


@METHODS
def test_an_isosurface_lies_at_its_level(renderer, method):
    scene = scene_of(cone=(sampled(ball(6, edge=12), (32, 32, 32)), cloud() | {"step_voxels": 1.5}))
    scene.apply(Set("blend", "iso"))
    eye = orbit_eye(scene.state.viewer.orbit, scene_bounds(scene), (65, 65))
    for level, radius_mm in ((0.5, 6), (0.25, 9)):
        scene.apply(Set("layers.cone.iso_opacity", level))
        covered = renderer.render(scene, method=method).any(axis=2).sum()
        angle = math.asin(radius_mm / np.linalg.norm(eye.world_from_eye[:3, 3]))
        assert math.sqrt(covered / math.pi) == pytest.approx(
            32.5 * math.tan(angle) / eye.tangents[1], abs=0.3
        )


def test_a_cut_face_is_lit(renderer):
    scene = scene_of(ball=(sampled(ball(10)), solid()))
    outside = middle(renderer.render(scene))
    scene.apply(Set("clip_planes.a", {"point_mm": (0, 0, 0), "normal": (-1, 0, 0)}))
    assert middle(renderer.render(scene)).min() > 0.7 * outside.max() > 0.2


def test_surface_shading_leaves_out_what_is_uniform(renderer):
    scene = scene_of(ball=(sampled(ball(9)), solid(extinction=0.1) | {"occlusion": False}))
    mixed = linear(renderer.render(scene))[32, :, 0]
    scene.apply(Set("layers.ball.shading", "surface"))
    shell = linear(renderer.render(scene))[32, :, 0]
    assert mixed.argmax() in range(20, 45) and 0.05 < shell[32] < 0.5 * mixed[32]
    assert shell.max() > 1.2 * shell[32]  # a shell is thickest at its rim
