"""Flat pictures, and the kinds of fusion that have a plain answer in them."""

import numpy as np
import pytest

from tests.phantoms import ball, block, centroid, cloud, linear, middle, sampled, scene_of, solid
from voxglow import Set
from voxglow.render.renderer import _orientation_labels
from voxglow.scene.sections import section_planes


@pytest.mark.parametrize(
    ("plane", "radiological", "right", "up", "letters"),
    [
        ("axial", False, (1, 0, 0), (0, 1, 0), "L R A"),
        ("axial", True, (-1, 0, 0), (0, 1, 0), "R L A"),
        ("coronal", False, (1, 0, 0), (0, 0, 1), "L R S"),
        ("coronal", True, (-1, 0, 0), (0, 0, 1), "R L S"),
        ("sagittal", False, (0, -1, 0), (0, 0, 1), "A P S"),
        ("oblique", False, (1, 0, 0), (0, 0.8, -0.6), "L R AI"),
    ],
)
def test_a_slice_faces_as_its_labels_say(renderer, plane, radiological, right, up, letters):
    scene = scene_of(dot=(sampled(ball(2, 6 * np.array(right) + 3 * np.array(up))), cloud()))
    scene.apply(Set("slices.radiological", radiological), Set("slices.oblique_normal", (0, 3, 4)))
    bare = renderer.render_slice(scene, plane, labels=False)
    x, y = centroid(bare[..., 0])
    assert x > 10 and y == pytest.approx(x / 2, abs=1)
    labels = _orientation_labels(section_planes(scene, plane, (65, 65))[0])
    assert " ".join(labels[side] for side in ("left", "right", "top")) == letters
    assert renderer.render_slice(scene, plane)[25:40, :12].any() and not bare[25:40, :12].any()


def test_a_mosaic_steps_through_the_volume(renderer):
    scene = scene_of(
        ramp=(sampled(lambda p: p[..., 2] / 24 + 0.5), cloud("gray", opacity=((0, 1),)))
    )
    scene.apply(Set("slices.mosaic_count", 4))
    levels = renderer.render_slice(scene, "mosaic", labels=False)[16::32, 16::32, 0].ravel() / 255
    assert np.diff(levels) == pytest.approx([0.22] * 3, abs=0.03)
    scene.apply(Set("slices.point_mm", (0, 0, 6)))
    assert renderer.render_slice(scene, labels=False)[32, 32, 0] == pytest.approx(0.75 * 255, abs=1)


def test_an_overlay_lies_on_the_anatomy_in_either_order(renderer):
    layers = [(block(0.5), solid() | {"in_slices": "gray"}), (sampled(ball(4)), cloud("red"))]
    one, other = (
        renderer.render_slice(scene_of(a=a, b=b), labels=False) for a, b in (layers, layers[::-1])
    )
    assert np.array_equal(one, other)
    assert one[32, 12].tolist() == pytest.approx([128] * 3, abs=1)
    assert one[32, 32, 0] > 220 and 20 < one[32, 32, 1] < 80


@pytest.mark.parametrize(
    ("mode", "expected"), [("colors", (0.7 * 0.2, 0, 0.3 * 0.8)), ("values", (0.38, 0, 0))]
)
def test_the_weight_table_is_read_by_both_values(renderer, mode, expected):
    scene = scene_of(a=(block(0.2), cloud("red")), b=(block(0.8), cloud("blue")))
    scene.apply(
        Set("layers.a.fusion", {"partner": "b", "mode": mode, "weights": [(0, 0.3), (1, 1)]})
    )
    assert middle(renderer.render_slice(scene, labels=False)) == pytest.approx(expected, abs=0.005)


def test_window_display_shows_the_partner_alone_inside_its_crop(renderer):
    scene = scene_of(a=(block(), cloud("red", 5)), b=(block(), cloud("blue", 5)))
    scene.apply(
        Set("layers.a.fusion", {"partner": "b", "weights": [[1]]}),
        Set("crop", {"low_mm": (-20, -3, -3), "high_mm": (20, 3, 3), "layers": ["b"]}),
    )
    for picture in (renderer.render(scene), renderer.render_slice(scene, "sagittal", labels=False)):
        assert picture[32, 32].tolist() == [0, 0, 255] and picture[32, 18].tolist() == [255, 0, 0]


@pytest.mark.parametrize("depth_mm", [3, 6])
def test_normal_fusion_reaches_its_depth_and_no_further(renderer, depth_mm):
    shape = 30, 30, 30
    scene = scene_of(
        a=(sampled(ball(11), shape), cloud("red")), b=(block(shape=shape), cloud("blue"))
    )
    scene.apply(
        Set(
            "layers.a.fusion",
            {"partner": "b", "mode": "normal", "weights": [[1]], "depth_mm": depth_mm},
        )
    )
    row = linear(renderer.render_slice(scene, labels=False))[32]
    radius_mm = (
        np.abs(np.linspace(-64 / 65, 64 / 65, 65))
        * section_planes(scene, "axial", (65, 65))[0].tangents[1]
    )
    assert (row[(radius_mm > 11.6 - depth_mm) & (radius_mm < 10), 2] > 0.95).all()
    assert not row[(radius_mm < 10.3 - depth_mm) | (radius_mm > 12), 2].any()
    assert row[32, 0] == 1
