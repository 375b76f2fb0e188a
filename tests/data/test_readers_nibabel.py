"""What is particular to the older neuroimaging formats, mostly on nibabel's sample files."""

import shutil

import h5py
import nibabel
import numpy as np
import pytest
from nibabel import ecat

from tests.data.writers import NIBABEL_SAMPLES, VOXELS, WRITERS, afni, assert_same_in_world
from voxglow.data.readers import read_volume
from voxglow.errors import VoxglowError, VoxglowWarning

pytestmark = pytest.mark.filterwarnings("error::voxglow.errors.VoxglowWarning")


@pytest.mark.parametrize(
    ("name", "frame_s"),
    [
        ("example4d+orig.BRIK.gz", 3),
        ("scaled+tlrc.HEAD", None),
        ("test.mgz", 0.002),
        ("tiny.mnc", None),
        ("small.mnc", None),
        ("minc1_4d.mnc", 1),
        ("minc2_4d.mnc", 1),
        ("phantom_varscale.PAR", 2),
    ],
)
def test_samples_match_nibabel(name, frame_s):
    path = NIBABEL_SAMPLES / name
    image = nibabel.load(path, **({"scaling": "fp"} if path.suffix == ".PAR" else {}))
    values = image.get_fdata()
    if name.endswith("_4d.mnc"):
        values = np.moveaxis(values, 0, -1)
    volume = read_volume(path)
    assert_same_in_world(volume, values.squeeze(), image.affine, rtol=1e-6)
    assert volume.frame_s == frame_s


def test_ecat_matches_nibabel_and_warns():
    image = ecat.load(NIBABEL_SAMPLES / "tinypet.v")
    with pytest.warns(VoxglowWarning, match="Left and right"):
        volume = read_volume(NIBABEL_SAMPLES / "tinypet.v")
    assert_same_in_world(volume, image.get_fdata()[..., 0], image.affine, rtol=1e-6)


def test_analyze_without_a_matrix_warns(tmp_path):
    header, matrix, _ = WRITERS["analyze"](tmp_path).parts
    matrix.unlink()
    with pytest.warns(VoxglowWarning, match="does not store left and right"):
        assert_same_in_world(read_volume(header), VOXELS, nibabel.load(header).affine)


def test_an_old_afni_header_gives_its_axes_by_code(tmp_path):
    axes = {"ORIENT_SPECIFIC": [3, 5, 1], "DELTA": [1.0, -2.0, -3.0], "ORIGIN": [-5.0, 6.0, 7.0]}
    volume = read_volume(afni(tmp_path, IJK_TO_DICOM_REAL=None, **axes).path)
    matrix = np.array([[0, 0, 3, -7], [-1, 0, 0, 5], [0, -2, 0, 6], [0, 0, 0, 1]])
    assert_same_in_world(volume, VOXELS, matrix)
    assert nibabel.aff2axcodes(volume.world_from_voxel) == ("P", "I", "R")


def test_minc_cannot_reach_other_files(tmp_path):
    path = shutil.copy(NIBABEL_SAMPLES / "small.mnc", tmp_path / "a.mnc")
    with h5py.File(path, "r+") as file:
        del file["minc-2.0/image"]
        file["minc-2.0/image"] = h5py.ExternalLink(NIBABEL_SAMPLES / "small.mnc", "minc-2.0/image")
    with pytest.raises(VoxglowError, match="other files"):
        read_volume(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_par_file_as_other_consoles_write_it(tmp_path, encoding):
    written = WRITERS["parrec"](tmp_path)
    text = written.path.read_text().replace(
        ".    Technique", ".    Opérateur : Zoé\n.    Technique"
    )
    written.path.write_text(text.replace("3.750", "3,750"), encoding, newline="\r\n")
    assert_same_in_world(read_volume(written.path), VOXELS, written.matrix)


def test_a_real_dump_gives_its_magnitude_volumes(real_data):
    folder = real_data / "scanners/philips-parrec/export"
    with pytest.warns(VoxglowWarning, match="75 of 150 images"):
        volume = read_volume(folder)
    assert (volume.voxels.shape, volume.frame_s) == ((80, 80, 15, 5), None)
    for frame, path in enumerate(sorted(folder.glob("*.par"))):
        both = nibabel.load(path, scaling="fp").get_fdata()
        np.testing.assert_allclose(volume.voxels[..., frame], both[..., 1], rtol=1e-6)
    assert volume.voxels.min() >= 0
    # The table puts the first slice's centre 15.8 mm forward, 14.3 mm up and 1.7 mm left.
    assert volume.world_from_voxel[:3] @ [39.5, 39.5, 0, 1] == pytest.approx([-1.7, 15.8, 14.3])
