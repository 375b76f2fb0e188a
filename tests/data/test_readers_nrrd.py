import sys

import nrrd
import numpy as np
import pytest
import SimpleITK as sitk

from tests.data.writers import OBLIQUE, RUN, VOXELS, WRITERS, assert_same_in_world, itk_image
from voxglow.data.readers import read_volume
from voxglow.errors import VoxglowError, VoxglowWarning

pytestmark = pytest.mark.filterwarnings("error::voxglow.errors.VoxglowWarning")


def placed(space="RAS", signs=(1, 1, 1)):
    steps, origin = OBLIQUE[:3, :3].T * signs, OBLIQUE[:3, 3] * signs
    return {"space": space, "space directions": steps, "space origin": origin}


def reread(folder, voxels, header):
    nrrd.write(str(folder / "a.nrrd"), voxels, header)
    return read_volume(folder / "a.nrrd")


@pytest.mark.parametrize(
    ("space", "signs", "encoding", "dtype"),
    [
        ("right-anterior-superior", (1, 1, 1), "ascii", "f4"),
        ("LAS", (-1, 1, 1), "bzip2", ">u2"),
        ("left-anterior-superior", (-1, 1, 1), "raw", "i8"),
        ("LPS", (-1, -1, 1), "gzip", "u4"),
    ],
)
def test_spaces_encodings_and_types(tmp_path, space, signs, encoding, dtype):
    volume = reread(tmp_path, VOXELS.astype(dtype), placed(space, signs) | {"encoding": encoding})
    assert_same_in_world(volume, VOXELS, OBLIQUE)
    assert volume.voxels.dtype.name == np.dtype(dtype).name


def test_a_vector_axis_is_channels(tmp_path):
    sitk.WriteImage(itk_image(RUN, vector=True), tmp_path / "a.nrrd")
    assert_same_in_world(read_volume(tmp_path / "a.nrrd"), RUN[:, :, :, None], OBLIQUE)


def test_a_fourth_dimension_of_space_is_time(tmp_path):
    series = sitk.JoinSeries([itk_image(RUN[..., t]) for t in range(3)], 0, 2.5)
    sitk.WriteImage(series, tmp_path / "a.nrrd")
    with pytest.warns(VoxglowWarning, match="LPS is assumed"):
        volume = read_volume(tmp_path / "a.nrrd")
    assert_same_in_world(volume, RUN, OBLIQUE)
    assert volume.frame_s == 2.5


def test_a_time_axis_may_come_first_and_units_count(tmp_path):
    header = placed() | {"kinds": ["time", *["space"] * 3], "space units": ["microns"] * 3}
    header["space directions"] = np.vstack([[np.nan] * 3, header["space directions"]])
    header |= {"spacings": [40, *[np.nan] * 3], "units": ["ms", "", "", ""]}
    volume = reread(tmp_path, np.moveaxis(RUN, 3, 0), header)
    assert_same_in_world(volume, RUN, np.diag([1e-3] * 3 + [1]) @ OBLIQUE)
    assert volume.frame_s == pytest.approx(0.04)


def test_without_a_space_the_rule_is_stated(tmp_path):
    with pytest.warns(VoxglowWarning, match="LPS is assumed"):
        volume = reread(tmp_path, VOXELS, {"spacings": [1, 2, 3]})
    assert_same_in_world(volume, VOXELS, np.diag([-1, -2, 3, 1]))


def test_a_segmentation_is_labels(tmp_path):
    assert reread(tmp_path, VOXELS, placed() | {"Segment0_ID": "a"}).modality == "labels"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("skip", ["byte skip: -1", "line skip: 1\nbyte skip: 2"])
def test_a_header_as_people_type_it(tmp_path, encoding, skip):
    header, data = WRITERS["nrrd-detached"](tmp_path).parts
    (tmp_path / "tête 1.raw").write_bytes(b"title\n.." + data.read_bytes())
    text = header.read_text().replace("a.raw", "tête 1.raw").replace(",", ", ") + skip
    header.write_text(text.replace("sizes", "\nSizes"), encoding, newline="\r\n")
    assert_same_in_world(read_volume(header), VOXELS, OBLIQUE)


@pytest.mark.parametrize("name", ["../a.raw", "..\\a.raw", "{outside}", ".hidden", "link", "sub"])
def test_a_header_cannot_reach_other_files(tmp_path, name):
    header, data = WRITERS["nrrd-detached"](tmp_path).parts
    (folder := tmp_path / "received").mkdir()
    (folder / "sub").mkdir()
    (folder / ".hidden").write_bytes(data.read_bytes())
    if sys.platform != "win32":
        (folder / "link").symlink_to(data)
    (folder / "a.nhdr").write_text(header.read_text().replace("a.raw", name.format(outside=data)))
    with pytest.raises(VoxglowError, match="outside its folder"):
        read_volume(folder / "a.nhdr")
