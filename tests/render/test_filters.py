"""Each GPU filter against SciPy."""

import nibabel
import numpy as np
import pytest
from scipy import ndimage

from tests.phantoms import cloud, grid, scene_of
from voxglow import Set, VoxglowError, save_volume
from voxglow.data.volume import Volume, transform_points

SPACING = np.array([1.0, 0.7, 2.5])
NOISE = np.random.default_rng(1).normal(100, 30, (21, 17, 10)).astype(np.float32)
MATRIX = grid(NOISE.shape, SPACING, (5, -40, 9))


@pytest.fixture
def scene():
    return scene_of(noise=(Volume(NOISE, MATRIX), cloud()))


def result(renderer, scene, *steps):
    key = renderer.filter(scene, "noise", *steps)
    return scene.sources[scene.state.layers[key].source].volume.voxels


def smoothed(sigma_mm):
    return ndimage.gaussian_filter(NOISE, sigma_mm / SPACING, mode="nearest")


@pytest.mark.parametrize("sigma_mm", [0.2, 1.5, 9])
def test_gaussian(renderer, scene, sigma_mm):
    assert result(renderer, scene, f"gaussian={sigma_mm}") == pytest.approx(
        smoothed(sigma_mm), abs=2e-3
    )


def test_gradient_magnitude(renderer, scene):
    def derivative(values, axis, output, mode, cval):
        return ndimage.correlate1d(
            values, np.array([-0.5, 0, 0.5]) / SPACING[axis], axis, output, mode
        )

    expected = ndimage.generic_gradient_magnitude(NOISE, derivative, mode="nearest")
    assert result(renderer, scene, "gradient") == pytest.approx(expected, abs=1e-3)


def test_threshold_includes_its_ends(renderer, scene):
    low, high = sorted(map(float, NOISE[0, 0, :2]))
    assert np.array_equal(
        result(renderer, scene, f"threshold={low},{high}"), (low <= NOISE) & (high >= NOISE)
    )
    assert np.array_equal(result(renderer, scene, "threshold=120"), NOISE >= 120)


def test_region_growing_follows_a_winding_region(renderer, scene):
    regions, _ = ndimage.label(NOISE >= 111)  # near percolation, so that it winds
    largest = regions == 1 + np.bincount(regions.ravel())[1:].argmax()
    x, y, z = transform_points(MATRIX, np.argwhere(largest)[0])
    assert 300 < largest.sum() < 0.9 * (regions > 0).sum()
    assert np.array_equal(result(renderer, scene, f"grow={x},{y},{z},111"), largest)


def test_a_chain_gives_a_layer_that_is_drawn_and_saved_in_its_place(renderer, scene, tmp_path):
    moved = np.eye(4)
    moved[:3, 3] = 7, 8, 9
    scene.apply(Set("layers.noise.placement", moved), Set("layers.noise.visible", False))
    key = renderer.filter(scene, "noise", "gaussian=1.5", "threshold=103")
    assert renderer.render(scene).any()
    save_volume(scene, key, tmp_path / "hot.nii.gz")
    image = nibabel.load(tmp_path / "hot.nii.gz")
    assert np.array_equal(image.get_fdata(), smoothed(1.5) >= 103)
    assert image.affine == pytest.approx(moved @ MATRIX, abs=1e-4)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("blur=2", "not a filter"),
        ("gaussian=1,5", "point for decimals"),
        ("gaussian=nan", "not a filter"),
        ("threshold=5,1", "LOW no higher"),
        ("gaussian=1000", "wider than the limit"),
        ("grow=900,0,0,1", "outside the volume"),
        ("grow=5,-40,9,1000", "outside the range"),
    ],
)
def test_a_bad_step_is_refused_and_adds_nothing(renderer, scene, step, cause):
    with pytest.raises(VoxglowError, match=cause):
        renderer.filter(scene, "noise", step)
    assert list(scene.state.layers) == ["noise"]
