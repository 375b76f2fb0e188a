import shutil
import warnings

import imagecodecs
import nibabel
import numpy as np
import pytest
from pydicom import uid
from pydicom.encaps import encapsulate

from tests.data import dicoms
from tests.data.dicoms import enhanced, mosaic, save, slices
from tests.data.writers import OBLIQUE, RUN, VOXELS, assert_same_in_world
from voxglow.data.formats.assembly import assemble
from voxglow.data.formats.dicom.headers import read_planes
from voxglow.data.readers import read_volume
from voxglow.errors import VoxglowError, VoxglowWarning

pytestmark = pytest.mark.filterwarnings("error::voxglow.errors.VoxglowWarning")


def classic_run(attributes_at, frames=(0, 1, 2)):
    return [each for t in frames for each in slices(RUN[..., t], OBLIQUE, **attributes_at(t))]


@pytest.mark.parametrize(
    ("export", "expected"),
    [
        *(
            (f"scanners/{name}/export", f"scanners/{name}/expected.nii.gz")
            for name in (
                *("ge", "ge-mrdc", "philips-classic", "philips-time-first"),
                *("siemens-mosaic-axial", "siemens-mosaic-jpeg", "siemens-mosaic-sagittal"),
                *("siemens-xa10", "siemens-xa30"),
            )
        ),
        ("pet-ct-mr/dicom/CT", "pet-ct-mr/CT_image.nii.gz"),
        ("pet-ct-mr/dicom/PET", "pet-ct-mr/PET_image.nii.gz"),
    ],
)
def test_real_exports_match_their_conversions(real_data, export, expected):
    volume, image = read_volume(real_data / export), nibabel.load(real_data / expected)
    assert_same_in_world(volume, image.get_fdata(), image.affine, rtol=1e-6, voxel_tolerance=1e-3)
    if image.ndim == 4:
        assert volume.frame_s == pytest.approx(image.header.get_zooms()[3], rel=1e-5)
    assert volume.modality == ("mr" if image.ndim == 4 else export.rpartition("/")[2].lower())


@pytest.mark.parametrize(
    ("attributes_at", "frame_s"),
    [
        (lambda t: {"TemporalPositionIdentifier": t + 1, "RepetitionTime": 800}, 0.8),
        (lambda t: {"AcquisitionTime": f"1200{t * 20:02}", "RepetitionTime": 4}, 20),
        (lambda t: {"FrameReferenceTime": 30_000 * t, "AcquisitionTime": "120000"}, 30),
        (lambda t: {"TriggerTime": 40 * t, "RepetitionTime": 3}, 0.04),
        (
            lambda t: {
                "AcquisitionDate": ("20200101", "20200102", "20200102")[t],
                "AcquisitionTime": ("235958", "000000", "000002")[t],
            },
            2,
        ),
    ],
    ids=["index", "clock", "pet", "cine", "midnight"],
)
def test_time_comes_before_instance_numbers(tmp_path, attributes_at, frame_s):
    save(tmp_path, classic_run(lambda t: attributes_at(t) | {"InstanceNumber": 9 - t}))
    volume = read_volume(tmp_path)
    assert_same_in_world(volume, RUN, OBLIQUE)
    assert volume.frame_s == pytest.approx(frame_s)


def test_uneven_frames_get_no_time_step(tmp_path):
    save(tmp_path, classic_run(lambda t: {"FrameReferenceTime": 10_000 * t**2}))
    with pytest.warns(VoxglowWarning, match="from 10 to 30 s apart"):
        assert read_volume(tmp_path).frame_s is None


def test_a_missing_volume_is_reported(tmp_path):
    save(tmp_path, classic_run(lambda t: {"TemporalPositionIdentifier": t + 1}, frames=(0, 2)))
    with pytest.warns(VoxglowWarning, match="lacks 1 of the volumes"):
        assert_same_in_world(read_volume(tmp_path), RUN[..., ::2], OBLIQUE)


@pytest.mark.parametrize("files", ["one", "one a volume"])
def test_enhanced_runs_go_by_their_functional_groups(tmp_path, files):
    label = {"ImageType": ["ORIGINAL", "PRIMARY", "M", "MOSAIC"]}
    parts = [enhanced(RUN[..., [t]], OBLIQUE, t + 1, **label) for t in range(3)]
    save(tmp_path, [enhanced(RUN, OBLIQUE)] if files == "one" else parts)
    volume = read_volume(tmp_path)
    assert_same_in_world(volume, RUN, OBLIQUE)
    assert volume.frame_s == 1.5


def test_slices_that_follow_the_head_keep_the_first_grid(tmp_path):
    moves = [nibabel.affines.from_matvec(np.eye(3), [0, t, t]) for t in range(3)]
    save(
        tmp_path,
        [mosaic(RUN[..., t], moves[t] @ OBLIQUE, AcquisitionNumber=t + 1) for t in range(3)],
    )
    with pytest.warns(VoxglowWarning, match="slices move"):
        assert_same_in_world(read_volume(tmp_path), RUN, OBLIQUE)


def test_each_slice_has_its_own_rescale_and_tilt_is_shear(tmp_path):
    tilted = OBLIQUE.copy()
    tilted[:3, 2] += 0.5 * tilted[:3, 1]
    files = slices(VOXELS - 900, tilted)
    for k, file in enumerate(files):
        file.RescaleSlope, file.RescaleIntercept = k + 0.5, -k
    save(tmp_path, files)
    k = np.arange(5)
    assert_same_in_world(read_volume(tmp_path), (VOXELS - 900) * (k + 0.5) - k, tilted)


@pytest.mark.parametrize(
    "syntax",
    [
        uid.ImplicitVRLittleEndian,
        uid.DeflatedExplicitVRLittleEndian,
        uid.ExplicitVRBigEndian,
        uid.RLELossless,
        uid.JPEGLSLossless,
        None,
    ],
    ids=lambda syntax: syntax.keyword if syntax else "no-preamble",
)
def test_transfer_syntaxes_keep_signed_12_bit_values(tmp_path, syntax):
    signed = VOXELS - 900
    for k, file in enumerate(slices(signed & 0xFFF, OBLIQUE, BitsStored=12, HighBit=11)):
        stored = np.ascontiguousarray(signed[:, :, k].T)
        if syntax is None:
            del file.file_meta
            file.save_as(tmp_path / str(k), implicit_vr=True)
            continue
        if syntax == uid.RLELossless:
            file.compress(syntax, stored, encoding_plugin="pydicom")
        elif syntax == uid.JPEGLSLossless:
            file.PixelData = encapsulate([imagecodecs.jpegls_encode(stored.view("u2") & 0xFFF)])
        elif syntax == uid.ExplicitVRBigEndian:
            file.PixelData = stored.astype(">i2").tobytes()
        file.file_meta.TransferSyntaxUID = syntax
        file.save_as(tmp_path / str(k), enforce_file_format=True)
    assert_same_in_world(read_volume(tmp_path), signed, OBLIQUE)


def test_subfolders_copies_and_stray_files_change_nothing(tmp_path):
    files = slices(VOXELS, OBLIQUE)
    save(tmp_path / "a", files[:2])
    shutil.copy(save(tmp_path / "b" / "c", files[2:])[0], tmp_path / "copy.dcm")
    report = dicoms.image(VOXELS[0], SOPClassUID=uid.BasicTextSRStorage, Modality="SR")
    del report.PixelData
    save(tmp_path / "other", [report, dicoms.image(VOXELS[0], SeriesNumber=99)])
    for name, content in (("notes.txt", b"hello"), ("empty", b""), ("._IM0.dcm", b"\0\5")):
        (tmp_path / name).write_bytes(content)
    (tmp_path / "DICOMDIR").touch()
    for named in (tmp_path, tmp_path / "DICOMDIR"):
        assert_same_in_world(read_volume(named), VOXELS, OBLIQUE)


def test_the_largest_series_is_read_unless_a_file_is_named(tmp_path):
    small = slices(VOXELS[:, :, :3] + 1, OBLIQUE)
    paths = save(tmp_path, small + slices(VOXELS, OBLIQUE, SeriesNumber=2))
    with pytest.warns(VoxglowWarning, match="2 series.* number 2"):
        assert_same_in_world(read_volume(tmp_path), VOXELS, OBLIQUE)
    assert_same_in_world(read_volume(paths[1]), VOXELS[:, :, :3] + 1, OBLIQUE)


@pytest.mark.parametrize(
    "other",
    [
        {"EchoTime": 45},
        {"ImageType": ["ORIGINAL", "PRIMARY", "P"]},
        {"ImageType": ["ORIGINAL", "PRIMARY", "M", "MOCO"]},
        {"ImageOrientationPatient": [0, 1, 0, 0, 0, -1], "InstanceNumber": 2},
    ],
    ids=["echo", "phase", "corrected", "orientation"],
)
def test_one_kind_of_image_is_chosen(tmp_path, other):
    unwanted = slices(VOXELS + 1, OBLIQUE, **{"EchoTime": 15} | other)
    paths = save(tmp_path, unwanted + slices(VOXELS, OBLIQUE, EchoTime=15))
    with pytest.warns(VoxglowWarning, match="5 of 10 images"):
        assert_same_in_world(read_volume(tmp_path), VOXELS, OBLIQUE)
    if "ImageOrientationPatient" not in other:
        with pytest.warns(VoxglowWarning, match="5 of 10 images"):
            assert_same_in_world(read_volume(paths[0]), VOXELS + 1, OBLIQUE)


@pytest.mark.parametrize(("frames", "lost"), [([0], 1), ([0], 2), ([0, 1], 0), ([0, 1], 9)])
def test_a_missing_slice_is_an_error(tmp_path, frames, lost):
    save(tmp_path, classic_run(lambda t: {"AcquisitionNumber": t}, frames))[lost].unlink()
    with pytest.raises(VoxglowError, match="missing slices"):
        read_volume(tmp_path)


def test_a_missing_end_slice_is_reported_where_the_count_is_stated(tmp_path):
    save(tmp_path, slices(VOXELS, OBLIQUE, NumberOfSlices=5))[0].unlink()
    with pytest.warns(VoxglowWarning, match="4 of the 5 slices"):
        read_volume(tmp_path)


def test_a_broken_file_of_another_series_does_no_harm(tmp_path):
    files = slices(VOXELS, OBLIQUE, SeriesNumber=2)[:1] + slices(VOXELS, OBLIQUE)
    broken = save(tmp_path, files)[0]
    broken.write_bytes(broken.read_bytes()[:-9])
    assert_same_in_world(read_volume(tmp_path), VOXELS, OBLIQUE)


def test_a_file_gives_planes_only_once_it_is_whole(tmp_path):
    (path,) = save(tmp_path, [mosaic(VOXELS, OBLIQUE)])
    whole = path.read_bytes()
    for length in (*range(0, len(whole) - 700, 3), len(whole) - 1):
        path.write_bytes(whole[:length])
        with pytest.raises(VoxglowError, match="truncated"):
            read_planes(path)
    path.write_bytes(whole)
    assert_same_in_world(assemble(read_planes(path), path), VOXELS, OBLIQUE)


def test_no_output_quotes_the_header(tmp_path, capfd, caplog):
    files = slices(VOXELS, OBLIQUE, SpecificCharacterSet="ISO_IR 100", EchoTime="12345.6")
    paths = save(tmp_path, files + slices(VOXELS[:, :, :2], OBLIQUE, SeriesNumber=2))
    said = []
    place = dicoms.geometry(OBLIQUE, 0)["PixelSpacing"][0].encode()
    for value in (b"ISO_IR 100", b"12345.6", dicoms.UID_ROOT.encode(), place):
        paths[0].write_bytes(paths[0].read_bytes().replace(value, b"Quibble".ljust(len(value))))
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            try:
                read_volume(tmp_path)
            except VoxglowError as error:
                said.append(error)
        said += [warning.message for warning in warned]
    output = " ".join(map(str, [*said, *capfd.readouterr(), caplog.text]))
    assert "series" in output
    assert "quibble" not in output.lower()
    assert dicoms.UID_ROOT not in output
