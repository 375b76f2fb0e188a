import struct
from itertools import permutations, product

import nibabel
import numpy as np
import pytest

from tests.data.writers import CHANNELS, OBLIQUE, RUN, VOXELS, assert_same_in_world
from voxglow.data.nifti import write_nifti
from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError, VoxglowWarning

pytestmark = pytest.mark.filterwarnings("error::voxglow.errors.VoxglowWarning")
SHEARED = OBLIQUE @ [[1, 0.3, 0, 0], [0, 1, 0.4, 0], [0, 0, 1, 0], [0, 0, 0, 1]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.nii"


def saved(path, voxels=VOXELS, sform=OBLIQUE, qform=None, **fields):
    image = nibabel.Nifti1Image(voxels, None, dtype=voxels.dtype)
    image.header.set_qform(qform, "unknown" if qform is None else "scanner")
    image.header.set_sform(sform, "unknown" if sform is None else "scanner")
    for name, value in fields.items():
        image.header[name] = value
    image.to_filename(path)
    return path


@pytest.mark.parametrize("form", ["sform", "qform"])
def test_all_48_storage_orders_are_the_same_head(path, form):
    for axes, flips in product(permutations(range(3)), product((1, -1), repeat=3)):
        stored = nibabel.Nifti1Image(VOXELS, OBLIQUE).as_reoriented(np.column_stack([axes, flips]))
        saved(path, np.asarray(stored.dataobj), **{"sform": None, form: stored.affine})
        assert_same_in_world(read_volume(path), VOXELS, OBLIQUE)


def test_the_sform_wins_over_a_qform_that_disagrees(path):
    with pytest.warns(VoxglowWarning, match="sform is used"):
        volume = read_volume(saved(path, qform=np.diag([-1, 1, 1, 1]) @ OBLIQUE))
    assert_same_in_world(volume, VOXELS, OBLIQUE)


def test_with_neither_form_the_voxel_sizes_are_used(path):
    with pytest.warns(VoxglowWarning, match="left and right"):
        volume = read_volume(saved(path, sform=None, pixdim=[1, 1, 1, 4, 0, 0, 0, 0]))
    assert_same_in_world(volume, VOXELS, np.diag([1, 1, 4, 1]))


@pytest.mark.parametrize(("units", "mm", "seconds"), [(3 + 16, 1e-3, 0.25), (1 + 8, 1e3, 250)])
def test_units_and_shear(path, units, mm, seconds):
    volume = read_volume(saved(path, RUN, SHEARED, xyzt_units=units, pixdim=[1] * 4 + [250] * 4))
    assert_same_in_world(volume, RUN, np.diag([mm, mm, mm, 1]) @ SHEARED)
    assert volume.frame_s == seconds


@pytest.mark.parametrize(
    ("slope", "intercept", "expected"),
    [(0, 5, VOXELS), (np.nan, np.nan, VOXELS), (-2, 5, 5 - 2 * VOXELS), (2, np.nan, 2 * VOXELS)],
)
def test_scaling(path, slope, intercept, expected):
    raw = bytearray(saved(path).read_bytes())
    struct.pack_into("<2f", raw, 112, slope, intercept)
    path.write_bytes(raw)
    np.testing.assert_array_equal(read_volume(path).voxels, expected)


def test_large_labels_stay_exact(path):
    labels = np.array([1, 3, 2**24, 2**24 + 1], ">i4").reshape(1, 2, 2)
    volume = read_volume(saved(path, labels, intent_code=1002))
    assert volume.voxels.tolist() == labels.tolist()
    assert volume.modality == "labels"


def test_a_signed_map_keeps_nan_and_infinities(path):
    values = np.array([np.nan, np.inf, -np.inf, -3, 0, 4], "f4").reshape(1, 2, 3)
    volume = read_volume(saved(path, values, intent_code=5))
    np.testing.assert_array_equal(volume.voxels, values)
    assert volume.modality == "statistic"


def test_the_fifth_axis_is_channels_and_a_sixth_is_refused(path):
    volume = read_volume(saved(path, CHANNELS[:, :, :, :1]))
    assert (volume.frames, volume.channels) == (1, 2)
    np.testing.assert_array_equal(volume.channel(1).voxels, VOXELS + 1)
    with pytest.raises(VoxglowError, match="more axes"):
        read_volume(saved(path, np.zeros((2,) * 6, "u1")))


@pytest.mark.parametrize("fields", ["RGB", "RGBA"])
def test_colours_are_three_channels(path, fields):
    colors = np.random.default_rng(0).integers(256, size=(4, 3, 2, len(fields)), dtype="u1")
    volume = read_volume(saved(path, colors.view([(name, "u1") for name in fields])[..., 0]))
    np.testing.assert_array_equal(volume.voxels[:, :, :, 0], colors[..., :3])
    assert volume.modality == "rgb"


def test_complex_values_become_their_magnitude(path):
    with pytest.warns(VoxglowWarning, match="magnitude"):
        volume = read_volume(saved(path, (VOXELS * (3 + 4j)).astype("c8")))
    np.testing.assert_allclose(volume.voxels, 5 * VOXELS, rtol=1e-6)


ROUND_TRIPS = {
    "bool": Volume(VOXELS > 900, OBLIQUE, modality="labels"),
    "float16": Volume(VOXELS.astype("f2") / 7, OBLIQUE, modality="statistic"),
    "int64": Volume(VOXELS.astype("i8") + 2**60, SHEARED, modality="ct"),
    "big-endian": Volume(RUN.astype(">f8") / 7, OBLIQUE, 0.72, "pet"),
    "channels": Volume(CHANNELS, OBLIQUE, 2.5e-7, "fluorescence", ("#ff00ff", "#00ff00")),
    "rgb24": Volume(RUN[:, :, :, None].astype("u1"), OBLIQUE, modality="rgb"),
    "rgb16": Volume(RUN[:, :, :, None], OBLIQUE, modality="rgb"),
    "nanometres": Volume(VOXELS, np.diag([1e-7, 1e-7, 1e-7, 1]) @ OBLIQUE, modality="em"),
    "long": Volume(np.arange(80_000, dtype="i4").reshape(2, 40_000, 1), OBLIQUE),
}


@pytest.mark.parametrize("name", ["a.nii", "a.NII.GZ"])
@pytest.mark.parametrize("volume", ROUND_TRIPS.values(), ids=ROUND_TRIPS)
def test_a_written_volume_comes_back_whole(tmp_path, name, volume):
    write_nifti(tmp_path / name, volume)
    back = read_volume(tmp_path / name)
    assert back.voxels.tolist() == volume.voxels.tolist()
    widened = {"bool": "uint8", "float16": "float32"}
    assert back.voxels.dtype.name == widened.get(volume.voxels.dtype.name, volume.voxels.dtype.name)
    for field in ("frame_s", "modality", "channel_colors"):
        assert getattr(back, field) == getattr(volume, field)
    assert_same_in_world(back, volume.voxels, volume.world_from_voxel)

    other = nibabel.load(tmp_path / name, mmap=False)
    np.testing.assert_allclose(other.affine, volume.world_from_voxel, rtol=1e-6)
    if other.header["qform_code"]:
        np.testing.assert_allclose(other.get_qform(), other.affine, rtol=1e-4)
    if not other.get_data_dtype().names:
        np.testing.assert_array_equal(other.dataobj, volume.voxels)
