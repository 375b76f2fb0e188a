from itertools import permutations, product

import nibabel
import numpy as np
import pytest
from scipy import ndimage

from voxglow.data import resample as resample_module
from voxglow.data.resample import blurred, coarsened, reoriented, resample, upright
from voxglow.data.volume import Volume, transform_points

SHEARED = np.array([[-1.5, 0.3, 0, 20], [0.2, 1, 0.4, -9], [0, -0.3, 2, 500], [0, 0, 0, 1]])
SLOPE = np.array([2.0, -1.0, 0.5])


def centres_mm(shape, world_from_voxel):
    return transform_points(world_from_voxel, np.moveaxis(np.indices(shape), 0, -1))


def ramp():
    return Volume(centres_mm((20, 24, 16), SHEARED) @ SLOPE, SHEARED)


@pytest.mark.parametrize("order", [0, 1, 3])
def test_equals_scipy_on_a_turned_and_sheared_grid(order, monkeypatch):
    monkeypatch.setattr(resample_module, "_SLAB_VOXELS", 200)
    volume = Volume(np.random.default_rng(0).random((50, 46, 44)), SHEARED)
    inner = np.array(
        [[0, 0.73, 0.11, 20.2], [0.91, 0, 0, 19.13], [0.1, 0, -0.6, 25.01], [0, 0, 0, 1]]
    )
    expected = ndimage.affine_transform(volume.voxels, inner, output_shape=(7, 8, 9), order=order)
    result = resample(volume, (7, 8, 9), SHEARED @ inner, order)
    assert result.dtype == np.float32
    assert np.allclose(result, expected, atol=1e-5)


def test_values_reach_the_outer_faces_of_the_voxels_and_no_further():
    quarters = np.diag([0.25, 0.25, 0.25, 1])
    quarters[:3, 3] = -1.125
    result = resample(Volume(np.ones((2, 3, 4)), np.eye(4)), (24, 24, 24), quarters)
    assert (result[3:11, 3:15, 3:19] == 1).all()
    assert result.sum() == 2 * 3 * 4 * 4**3


def test_grids_that_do_not_meet_give_zeros():
    assert not resample(ramp(), (4, 5, 6), np.eye(4)).any()


@pytest.mark.parametrize("dtype", ["?", "u1", ">i2", "i8", "f2", "f4", "f8"])
def test_any_type_comes_back_unchanged_on_its_own_grid(dtype):
    voxels = (np.arange(24).reshape(2, 1, 12) % 5).astype(dtype)
    assert np.allclose(resample(Volume(voxels, SHEARED), (2, 1, 12), SHEARED), voxels, atol=1e-6)


def test_nan_and_infinity_count_as_zero():
    voxels = np.array([[[1, np.nan, 3, np.inf]]], np.float32)
    assert resample(Volume(voxels, np.eye(4)), (1, 1, 4), np.eye(4)).tolist() == [[[1, 0, 3, 0]]]


def test_all_48_storage_orders_are_reoriented_alike():
    volume = ramp()
    expected = reoriented(volume)
    assert nibabel.aff2axcodes(expected.world_from_voxel) == ("R", "A", "S")
    image = nibabel.Nifti1Image(volume.voxels, SHEARED)
    for axes, signs in product(permutations(range(3)), product((1, -1), repeat=3)):
        stored = image.as_reoriented(np.column_stack([axes, signs]))
        result = reoriented(Volume(np.asarray(stored.dataobj), stored.affine))
        assert np.array_equal(result.voxels, expected.voxels)
        assert np.allclose(result.world_from_voxel, expected.world_from_voxel)


def test_block_means_stay_in_place():
    result = coarsened(ramp(), 4.5)
    assert result.shape == (6, 6, 8)
    assert np.allclose(result.voxels, centres_mm(result.shape, result.world_from_voxel) @ SLOPE)


def test_upright_grid_has_cubic_voxels_and_stays_in_place():
    volume = ramp()
    result = upright(volume, 2.0, volume.centre_mm + np.array([[-4, -4, -6], [4, 4, 6]]))
    assert result.shape == (4, 4, 6)
    assert np.array_equal(result.world_from_voxel[:3, :3], 2 * np.eye(3))
    assert np.allclose(result.voxels, centres_mm(result.shape, result.world_from_voxel) @ SLOPE)


def test_blur_is_as_wide_in_millimetres_along_every_axis():
    point, spacing = np.zeros((41, 21, 15)), np.diag([1, 2, 3, 1.0])
    point[20, 10, 7] = 1
    weights = blurred(Volume(point, spacing), 4.0).voxels[..., None]
    offsets_mm = centres_mm(point.shape, spacing) - (20, 20, 21)
    assert np.allclose((weights * offsets_mm**2).sum(axis=(0, 1, 2)) ** 0.5, 4, atol=0.1)
