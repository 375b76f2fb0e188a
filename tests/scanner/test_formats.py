"""Every kind of export, streamed."""

import gzip
import shutil
import time

import nibabel
import numpy as np
import pytest

from tests.data import dicoms
from tests.data.writers import assert_same_in_world
from tests.scanner.room import SURNAME, TR_S, bold, encoded, following, nifti, put, received
from tests.signal.scans import GRID
from voxglow.data.readers import read_volume
from voxglow.errors import VoxglowError
from voxglow.signal.messages import Started
from voxglow.signal.scanner.names import named_volume

RUN = bold()[4:16, 4:18, 3:8, 3:8]
EXPORTS = (
    *("ge", "ge-mrdc", "philips-classic", "philips-time-first", "siemens-xa10", "siemens-xa30"),
    *("siemens-mosaic-axial", "siemens-mosaic-jpeg", "siemens-mosaic-sagittal"),
)


def copy_all(files, folder):
    folder.mkdir(exist_ok=True)
    for file in sorted(files):
        shutil.copy2(file, folder)


@pytest.mark.parametrize("name", EXPORTS)
def test_real_exports_match_their_conversions(real_data, name, watch, export, out):
    image = nibabel.load(real_data / "scanners" / name / "expected.nii.gz")
    with following(watch(), out, volumes=image.shape[3], model="glm"):
        copy_all((real_data / "scanners" / name / "export").iterdir(), export / "series")
    volume = read_volume(out / "received.nii")
    assert_same_in_world(volume, image.get_fdata(), image.affine, rtol=1e-6, voxel_tolerance=1e-3)
    assert volume.frame_s == pytest.approx(image.header.get_zooms()[3], rel=1e-5)


@pytest.mark.filterwarnings("ignore::voxglow.VoxglowWarning")
def test_a_dump_streams_its_magnitude_volumes(real_data, watch, export, out):
    folder = real_data / "scanners/philips-parrec/export"
    with following(watch(), out, volumes=5, model="glm", tr_s=2):
        for file in folder.glob("*.par"):  # cut where only the phase images are listed
            put(export / file.name, b"".join(file.read_bytes().splitlines(True)[:-16]))
        copy_all(folder.glob("*.rec"), export)
        time.sleep(0.1)
        copy_all(folder.glob("*.par"), export)
    np.testing.assert_array_equal(received(out), read_volume(folder).voxels.astype(np.float32))
    assert received(out).shape == (80, 80, 15, 5) and received(out).min() == 0


@pytest.mark.parametrize(
    "counters",
    [
        lambda t, k: {"AcquisitionNumber": t + 1, "InstanceNumber": k + 1},
        lambda t, k: {"AcquisitionNumber": t, "TemporalPositionIdentifier": 1},
        lambda t, k: {"AcquisitionNumber": 5 * t + k + 1, "InstanceNumber": 5 * t + k + 1},
        lambda t, k: {"InstanceNumber": 10 * t + 2 * k + 1},
        lambda t, k: {"InstanceNumber": 100 * k + t + 1},
        lambda t, k: {"AcquisitionTime": f"1200{t * TR_S + k * 0.09:06.3f}", "InstanceNumber": k},
    ],
    ids=["acquisition", "from zero", "every image", "with echoes", "time first", "clock"],
)
def test_slices_are_sorted_by_whatever_counts_their_volumes(counters, watch, export, out):
    with following(watch(), out, volumes=5):
        for t in (0, 1, 3, 2, 4):
            slices = dicoms.slices(RUN[..., t], GRID, RepetitionTime=1000 * TR_S)
            for k in (0, 2, 4, 1, 3):
                slices[k].update(counters(t, k))
                put(export / f"{t}{k}", encoded(slices[k]))
    np.testing.assert_array_equal(received(out), RUN)


def test_slices_that_come_through_time_first(watch, export, out):
    with following(watch(), out, volumes=5, tr_s=TR_S):
        run = [dicoms.slices(RUN[..., t], GRID, TemporalPositionIdentifier=t + 1) for t in range(5)]
        for k, t in np.ndindex(5, 5):
            run[t][k].NumberOfSlices = 5
            put(export / f"{k}{t}", encoded(run[t][k]))
    np.testing.assert_array_equal(received(out), RUN)


def test_a_whole_run_in_one_enhanced_file(watch, export, out):
    with following(watch(), out, volumes=5):
        put(export / "run", encoded(dicoms.enhanced(RUN, GRID)))
    np.testing.assert_array_equal(received(out), RUN)


def test_slices_that_follow_the_head_and_volumes_longer_than_the_tr(watch, export, out):
    with following(watch(), out, volumes=5) as heard:
        for t in range(5):
            moved = nibabel.affines.from_matvec(np.eye(3), [0.5 * t, 0, 1.2 * t]) @ GRID
            timing = {"RepetitionTime": 60, "AcquisitionTime": f"12000{t}"}
            dataset = dicoms.mosaic(RUN[..., t], moved, AcquisitionNumber=t + 1, **timing)
            put(export / str(t), encoded(dataset))
    np.testing.assert_array_equal(received(out), RUN)
    np.testing.assert_allclose(nibabel.load(out / "activity.nii.gz").affine, GRID, atol=1e-4)
    assert heard.of(Started)[0].tr_s == 1


@pytest.mark.parametrize("name", ["v{}.nii.gz", "scan_2024_{:04}.nii"])
def test_nifti_files_are_ordered_by_their_numbers(name, watch, export, out):
    first = 0 if name.endswith("gz") else 1
    with following(watch(), out, volumes=5):
        for t in (1, 0, 2, 4, 3):
            data = gzip.compress(nifti(RUN, t)) if name.endswith("gz") else nifti(RUN, t)
            put(export / name.format(t + first), data[:-3])
            time.sleep(0.02)
            put(export / name.format(t + first), data)
    np.testing.assert_array_equal(received(out), RUN)


def test_names_that_hold_times_give_only_the_order(watch, export, out, impatient):
    with following(watch(), out, volumes=5):
        for t in range(5):
            put(export / f"epi_{120000 + 500 * t}.nii", nifti(RUN, t))
    np.testing.assert_array_equal(received(out), RUN)


def test_analyze_pairs_and_their_note_without_the_name(watch, export, out, tmp_path):
    with following(watch(), out, volumes=5, tr_s=TR_S) as heard:
        for t in range(5):
            nibabel.AnalyzeImage(RUN[..., t], None).to_filename(tmp_path / "a.img")
            for ending in ("hdr", "img")[:: 1 if t % 2 else -1]:
                shutil.copy(tmp_path / f"a.{ending}", export / f"{SURNAME}-{t + 1:05}.{ending}")
                time.sleep(0.02)
    np.testing.assert_array_equal(received(out), RUN)
    assert heard.text.count("does not store left and right") == 1 and SURNAME not in heard.text


def test_a_tr_that_is_only_nibabels_default_is_not_trusted(watch, export, out):
    with pytest.raises(VoxglowError, match="Add --tr"), following(watch(), out, volumes=2):
        for t in range(2):
            put(export / f"{t}.nii", nibabel.Nifti1Image(RUN[..., t], GRID).to_bytes())


@pytest.mark.parametrize(
    ("name", "number", "rank"),
    [
        ("sub-01_vol12_run-2.nii.gz", 12, (False,)),
        ("f2024-0004-00012-000012-02.img", 12, (False, 2)),
        ("bold_0012_echo-3.nii", 12, (False, 3)),
        ("Dump-0012_MoCo.HDR", 12, (True,)),
        ("volume12.nii", 12, (False,)),
    ],
)
def test_names(name, number, rank, tmp_path):
    stream, found = named_volume(tmp_path / name)
    assert (found, stream.rank) == (number, rank)
    assert named_volume(tmp_path / name.replace("12", "13"))[0] == stream


@pytest.mark.parametrize("name", ["T1w_defaced.txt", "mask.nii", "bold_0012_ph.nii", "12.nii.part"])
def test_names_of_no_volume(name, tmp_path):
    assert named_volume(tmp_path / name) is None


@pytest.mark.parametrize(
    ("attributes", "unit"),
    [
        ({"Modality": "CT"}, "HU"),
        ({"Modality": "CT", "RescaleType": "US"}, ""),
        ({"Modality": "PT", "Units": "BQML"}, "Bq/ml"),
        ({"Modality": "MR"}, ""),
    ],
)
def test_dicom_gives_the_unit_of_its_values(export, attributes, unit):
    for number, dataset in enumerate(dicoms.slices(RUN[..., 0], GRID, **attributes)):
        put(export / f"{number}.dcm", encoded(dataset))
    assert read_volume(export).value_unit == unit
