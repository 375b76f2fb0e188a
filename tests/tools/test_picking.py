"""A ray finds the first tissue that the picture shows."""

import math

import numpy as np
import pytest

from tests.phantoms import HARD, ball, blob, block, cloud, sampled, scene_of, solid
from tests.tools.hands import DOWN
from voxglow import Renderer, Set
from voxglow.data.volume import Volume
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import orbit_eye
from voxglow.scene.edits import Supply
from voxglow.scene.model import ClipPlane, Crop, Fusion, Orbit
from voxglow.scene.picking import first_tissue, on_slice
from voxglow.scene.transfer import Channel, ChannelTransfer, LabelTransfer


def height(scene, x=0.0, y=0.0, z=100.0):
    hit = first_tissue(scene, np.array([x, y, z]), DOWN)
    return None if hit is None else pytest.approx(hit.point_mm[2], abs=0.3)


@pytest.fixture
def stacked():
    """Balls of radius 5, whose tops are at 25 and 5."""
    upper = sampled(ball(5), centre=(0, 0, 20))
    return scene_of(lower=(sampled(ball(5)), HARD), upper=(upper, HARD))


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (Set("blend", "alpha"), 25),
        (Set("blend", "iso"), 25),
        (Set("layers.upper.visible", False), 5),
        (Set("layers.upper.transfer.window", (2, 3)), 5),
        (Set("layers.upper.transfer.opacity", ((0, 0),)), 5),
        (Set("layers.upper.placement", np.eye(4) + 7 * np.eye(4, k=1) * [0, 0, 0, 1]), 32),
        (Set("clip_planes.a", ClipPlane(point_mm=(0, 0, 18), normal=(0, 0, 3))), 18),
        (
            Set("clip_planes.a", ClipPlane(point_mm=(0, 0, 0), normal=(0, 0, 1), layers=["upper"])),
            5,
        ),
        (Set("clip_planes.a", ClipPlane(point_mm=(-1, 0, 0), normal=(1, 0, 0))), None),
        (Set("crop", Crop(low_mm=(-9, -9, -9), high_mm=(9, 9, 2))), 2),
    ],
)
def test_what_is_not_drawn_is_passed_through(stacked, edit, expected):
    stacked.apply(edit)
    assert height(stacked) == expected


def test_a_ray_begins_where_the_hand_is(stacked):
    assert (height(stacked, z=21), height(stacked, z=12), height(stacked, z=-8)) == (21, 5, None)


def test_a_mask_hides_tissue_only_while_it_is_on(stacked):
    stacked.apply(Supply("mask", block(centre=(0, 0, 10))), Set("layers.upper.mask", "mask"))
    assert height(stacked) == 20
    stacked.apply(Set("layers.upper.masked", False))
    assert height(stacked) == 25


def test_see_through_tissue_lets_the_ray_reach_the_glow():
    scene = scene_of(sampled(lambda p: 6.18 * ball(3)(p)), head=(block(), cloud(extinction=2)))
    assert height(scene) == 10 - math.log(2) / 2
    scene.apply(Set("activity.see_through", True))
    assert height(scene) == 2.8


def test_a_faint_cloud_is_met_in_its_middle_and_a_projection_at_its_peak():
    assert height(scene_of(a=(block(), cloud(extinction=0.005)))) == 0
    scene = scene_of(a=(sampled(blob(3, at=(0.5, 0.5, -4.5))), cloud(extinction=5)))
    scene.apply(Set("blend", "mip"))
    assert height(scene, 0.5, 0.5) == -4.5


def test_a_partner_that_only_paints_stops_no_ray():
    scene = scene_of(a=(sampled(ball(5)), HARD), b=(block(), HARD))
    assert height(scene) == 10
    scene.apply(Set("layers.a.fusion", Fusion(partner="b", mode="surface")))
    assert height(scene) == 5


def test_a_slice_on_a_cut_stops_the_ray_also_over_clear_tissue():
    scene = scene_of(a=(block(0.3), cloud(opacity=((0.5, 0), (1, 1)))))
    scene.apply(Set("clip_planes.a", ClipPlane(point_mm=(0, 0, 3), normal=(0, 0, 1))))
    assert height(scene) is None
    scene.apply(Set("clip_planes.a.show_slice", True), Set("layers.a.in_slices", "gray"))
    assert height(scene) == 3


def test_labels_channels_and_nan():
    grid = sampled(lambda p: p[..., 2])
    ids = np.where(grid.voxels > 4, 2**24 + 1, 2**24)
    labels = LabelTransfer(labels={str(2**24 + 1): {"opacity": 0}}, extinction_per_mm=200)
    assert height(scene_of(a=(Volume(ids, grid.world_from_voxel), {"transfer": labels}))) == 4

    two = np.stack([np.full(grid.shape, np.nan), grid.voxels < -3], axis=-1)[..., None, :]
    steep = (0.4, 0), (0.6, 1)
    channels = ChannelTransfer(
        channels=(Channel(window=(0, 1)),) * 2, opacity=steep, extinction_per_mm=200
    )
    assert height(scene_of(a=(Volume(two, grid.world_from_voxel), {"transfer": channels}))) == -3


def test_on_a_slice_colour_comes_before_grey():
    scene = scene_of(grey=(block(), cloud() | {"in_slices": "gray"}), hot=(sampled(ball(3)), HARD))
    found = [on_slice(scene, np.array([x, 0, 0.0])).layer for x in (0, 8, 50)]
    assert found == ["hot", "grey", None]


def test_rays_hit_just_the_pixels_that_the_renderer_fills():
    """Sheared voxels, off the origin, and cut at a slant."""
    shear = [[1, 0.3, 0], [0, 1, 0], [0.2, 0, 1.5]]
    volume = sampled(ball(8), spacing=shear, centre=(300, 0, 0))
    scene = scene_of(a=(volume, solid(extinction=5) | {"shading": "emission", "occlusion": False}))
    orbit = Orbit(azimuth_deg=20, elevation_deg=15)
    plane = ClipPlane(point_mm=(300, 0, 2), normal=(1, 0, 2))
    scene.apply(Set("viewer.orbit", orbit), Set("clip_planes.a", plane))
    with Renderer((24, 24)) as renderer:
        filled = renderer.render(scene).max(axis=2) > 60
    eye = orbit_eye(orbit, scene_bounds(scene), (24, 24))
    hit = np.zeros_like(filled)
    for row, column in np.ndindex(24, 24):
        x, y = (np.array([column, row]) - 11.5) / 12 * eye.tangents[1]
        direction = eye.world_from_eye[:3, :3] @ [x, -y, -1] / math.hypot(x, y, 1)
        hit[row, column] = first_tissue(scene, eye.world_from_eye[:3, 3], direction) is not None
    assert filled.sum() > 80 and (hit != filled).sum() <= 0.05 * filled.sum()
