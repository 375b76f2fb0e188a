import json
import os
from functools import partial

import nibabel
import pytest
import SimpleITK as sitk

from tests.app.command import run
from tests.data import dicoms
from tests.data.writers import CHANNELS, OBLIQUE, RUN, VOXELS, WRITERS, assert_same_in_world
from voxglow.data.nifti import write_nifti
from voxglow.data.volume import Volume


@pytest.fixture
def voxglow(capfd):
    return partial(run, capfd)


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_every_format_converts(voxglow, tmp_path, write):
    written, output = write(tmp_path), tmp_path / "new folder" / "é.NII.GZ"
    assert voxglow("convert", written.path, output)[0] == 0
    image = nibabel.load(output)
    assert_same_in_world(Volume(image.get_fdata(), image.affine), VOXELS, written.matrix, rtol=1e-6)


def test_a_run_keeps_its_type_and_time_step_and_loses_its_names(voxglow, tmp_path):
    dicoms.save(tmp_path / "scan", [dicoms.enhanced(RUN, OBLIQUE)])
    assert voxglow("convert", tmp_path / "scan", tmp_path / "a.nii") == (0, "", "")
    image = sitk.ReadImage(tmp_path / "a.nii")
    assert image.GetPixelID() == sitk.sitkInt16
    assert image.GetSpacing() == pytest.approx((1.5, 2, 3, 1.5), rel=1e-5)
    assert b"Quibble" not in (tmp_path / "a.nii").read_bytes()


def test_the_input_is_never_overwritten(voxglow, tmp_path):
    source = WRITERS["nifti"](tmp_path).path
    os.link(source, tmp_path / "link.nii")
    header, data = WRITERS["nrrd-detached"](tmp_path).parts
    data = data.rename(tmp_path / "data.nii")
    header.write_text(header.read_text().replace("a.raw", "data.nii"))
    for named, output in ((source, source), (tmp_path / "link.nii", source), (header, data)):
        before = output.read_bytes()
        status, _, error = voxglow("convert", named, output)
        assert (status, output.read_bytes()) == (1, before)
        assert "is the input" in error


@pytest.mark.parametrize(
    ("source", "output", "cause"),
    [
        ("a.nii", "a.nii/b.ome.zarr", "cannot be written"),
        ("a.nii", "b.png", "must end in .nii"),
        ("absent.nii", "b.nii", "absent.nii does not exist"),
        ("a.nii", "a.nii/b.nii", "cannot be written"),
    ],
)
def test_refusals_are_one_line_and_leave_nothing(voxglow, tmp_path, source, output, cause):
    WRITERS["nifti"](tmp_path)
    status, _, error = voxglow("convert", tmp_path / source, tmp_path / output)
    assert (status, error.count("\n")) == (1, 1)
    assert cause in error
    assert [file.name for file in tmp_path.iterdir()] == ["a.nii"]


def test_info_gives_channels_and_modality(voxglow, tmp_path):
    volume = Volume(CHANNELS, OBLIQUE, 2, "fluorescence", ("#ff00ff", "#00ff00"))
    write_nifti(tmp_path / "a.nii", volume)
    facts = json.loads(voxglow("info", tmp_path / "a.nii", "--json")[1])
    assert (facts["frames"], facts["channels"], facts["modality"]) == (3, 2, "fluorescence")
    assert "2 #ff00ff #00ff00" in voxglow("info", tmp_path / "a.nii")[1]
