"""Shapes among the volumes, and the depth that a headset is given."""

import math

import numpy as np
import pytest
from OpenGL import GL

from tests.phantoms import ball, block, cloud, difference, middle, sampled, scene_of, solid
from voxglow import Scene, Set
from voxglow.render.device import RGBA8, Format, Framebuffer
from voxglow.render.target import Target
from voxglow.scene.camera import Eye
from voxglow.scene.shapes import Ball, Box, Label, Picture, Rod

METHODS = pytest.mark.parametrize("method", ["rays", "slices"])
RED, GREEN = (1, 0, 0), (0, 1, 0)


def eye_at(z_mm, scale=1.0):
    pose = np.diag([scale, scale, scale, 1.0])
    pose[2, 3] = z_mm
    return Eye(pose, (-0.2, 0.2, -0.2, 0.2))


def wall(z_mm, color=RED, **options):
    """Its front face is at `z_mm`."""
    pose = np.diag([8.0, 8, 1, 1])
    pose[2, 3] = z_mm - 0.5
    return Box(pose, color, **options)


@METHODS
@pytest.mark.parametrize(("z_mm", "tissue_mm"), [(15, 0), (6.3, 3.7), (-4, 14), (-30, 20)])
def test_only_the_tissue_before_a_shape_dims_it(bench, method, z_mm, tissue_mm):
    bare = bench.draw(eye_at(100), shapes=[wall(z_mm)])[32, 32]
    bench.pipeline.finish(scene_of(fog=(block(), cloud("blue", 0.1))))
    seen = bench.draw(eye_at(100), method, shapes=[wall(z_mm)])[32, 32]
    passed = math.exp(-0.1 * tissue_mm)
    assert bare[0] > 0.5
    assert seen == pytest.approx([bare[0] * passed, 0, 1 - passed], abs=0.005)


def test_a_shape_on_top_shows_through_tissue_but_not_through_a_shape(bench):
    bench.pipeline.finish(scene_of(fog=(block(), cloud("blue", 1))))
    buried = wall(-5, on_top=True)
    assert (bench.draw(eye_at(100), shapes=[buried])[32, 32] > 0.01).tolist() == [1, 0, 0]
    both = [buried, wall(20, GREEN)]
    for shapes in both, both[::-1]:
        assert (bench.draw(eye_at(100), shapes=shapes)[32, 32] > 0.01).tolist() == [0, 1, 0]


@pytest.mark.parametrize("mm", [1.0, 1e-3])
def test_shapes_have_their_size_and_place(bench, mm):
    px_per_mm = 65 / 40

    def covered(shape):
        return bench.draw(eye_at(100 * mm), shapes=[shape])[..., 0] > 0

    disc = covered(Ball((8 * mm, 5 * mm, 0), 9 * mm, RED))
    assert disc.sum() == pytest.approx(math.pi * (9 * px_per_mm) ** 2, rel=0.04)
    assert np.argwhere(disc).mean(0) == pytest.approx([23.9, 45], abs=0.4)
    rod = covered(Rod((-15 * mm, 0, 0), (15 * mm, 0, 0), 4 * mm, RED))
    assert rod.sum() == pytest.approx(30 * 8 * px_per_mm**2, rel=0.06)
    hair = covered(Rod((-15 * mm, 0.3 * mm, 0), (15 * mm, -3 * mm, 0), 1e-9, RED))
    assert hair.any(axis=0)[9:56].all()


def test_many_shapes_and_flat_ones_are_no_trouble(bench):
    nothing = [Rod((0, 0, 0), (0, 0, 0), 1, RED), Ball((0, 0, 0), 0, RED)]
    row = [Ball((x, 0, 0), 1, RED) for x in np.linspace(-18, 18, 300)]
    assert not bench.draw(eye_at(100), shapes=nothing).any()
    assert bench.draw(eye_at(100), shapes=nothing + row)[32, 3:62, 0].all()


def test_a_picture_is_upright_and_a_label_stands_on_its_point(bench):
    levels = np.zeros((2, 2, 4))
    levels[0, 1] = 255, 0, 0, 255
    texture = bench.pipeline.device.texture_of(levels, RGBA8)
    seen = bench.draw(eye_at(100), shapes=[Picture(texture.name, np.diag([40.0, 40, 1, 1]))])
    assert (seen[:31, :31] > 0.99).mean(axis=(0, 1)).tolist() == [1, 0, 0]
    assert not seen[34:].any() and not seen[:, 34:].any()
    ink = bench.draw(eye_at(100), shapes=[Label("L", (0, 0, 0), 18, GREEN)])[..., 1] > 0.5
    rows, columns = np.nonzero(ink)
    assert rows.max() < 32
    assert columns[rows == rows.max()].max() > columns[rows == rows.min()].max() + 3


@METHODS
def test_depth_is_that_of_what_is_seen(bench, method):
    device, near_m, far_m = bench.pipeline.device, 0.05, 50.0
    form = Format(GL.GL_DEPTH_COMPONENT32F, GL.GL_DEPTH_COMPONENT, GL.GL_FLOAT, np.float32)
    depth, target = device.texture((65, 65), form), Framebuffer(device.texture((65, 65), RGBA8))
    GL.glFramebufferTexture(GL.GL_FRAMEBUFFER, GL.GL_DEPTH_ATTACHMENT, depth.name, 0)
    bench.pipeline.finish(scene_of(a=(sampled(ball(8)), solid(extinction=20))))
    eye, side = eye_at(100, scale=200), wall(-20).world_from_box + np.eye(4, k=3) * 18
    shapes = [wall(-20), Box(side, RED)]
    into = Target(target.name, (65, 65), True, (near_m, far_m))
    bench.pipeline.draw(eye, eye.world_from_eye, into, method, shapes)
    stored = depth.read()[..., 0]
    target.close()
    z_mm = 200 * near_m * far_m / (far_m - stored * (far_m - near_m))
    assert z_mm[32, 32] == pytest.approx(92, abs=0.8)
    assert z_mm[56, 32] == pytest.approx(120, abs=0.05)
    assert stored[2, 2] == 1


def test_a_cut_can_show_its_slice(renderer):
    ramp = sampled(lambda p: 0.5 + p[..., 1] / 40 + p[..., 0] / 100)
    scene = scene_of(a=(ramp, cloud("blue", 3) | {"in_slices": "gray"}))
    scene.apply(Set("clip_planes.a", {"point_mm": (5, 0, 0), "normal": (-1, 0, 0)}))
    behind = renderer.render(scene, "right")
    scene.apply(Set("clip_planes.a.show_slice", True), Set("slices.point_mm", (5, 0, 0)))
    cut = renderer.render(scene, "left")
    assert middle(cut) == pytest.approx(middle(renderer.render_slice(scene, "sagittal")), abs=0.01)
    assert cut[32, 22, 0] > cut[32, 42, 0] + 40  # anterior is on the left
    assert difference(renderer.render(scene, "right"), behind)[28:37, 28:37].max() <= 2


def test_markers_and_rulers_are_part_of_a_picture(renderer):
    scene = Scene()
    assert not renderer.render(scene).any()
    scene.apply(Set("markers.a", {"point_mm": (0, 0, 0)}))
    assert middle(renderer.render(scene)).argmax() == 1
    scene.apply(Set("markers", {}), Set("rulers.a", {"start_mm": (0, -1, 0), "end_mm": (0, 1, 0)}))
    assert (renderer.render(scene, "left")[32, 12:53, 2] > 100).all()
