"""The conformance suite: what holds for every format."""

import gzip
import logging
import shutil
import subprocess
import sys
import threading
import tracemalloc
import warnings
from contextlib import suppress

import numpy as np
import pytest

from tests.data.writers import NIBABEL_SAMPLES, VOXELS, WRITERS, Written, assert_same_in_world
from voxglow.data.formats.quiet import quiet
from voxglow.data.readers import read_volume
from voxglow.errors import VoxglowError, VoxglowWarning

pytestmark = pytest.mark.filterwarnings("ignore::voxglow.errors.VoxglowWarning")


def ecat(folder):
    return Written(folder / shutil.copy(NIBABEL_SAMPLES / "tinypet.v", folder))


every_writer = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
every_format = pytest.mark.parametrize("write", [*WRITERS.values(), ecat], ids=[*WRITERS, "ecat"])


def assert_refused(written, part):
    with pytest.raises(VoxglowError) as refusal:
        read_volume(written.path)
    assert part.name in str(refusal.value) or str(written.path) in str(refusal.value)
    assert ". " in str(refusal.value), "a remedy follows the cause"


@every_writer
def test_each_value_comes_back_at_its_world_position(write, tmp_path):
    (folder := tmp_path / "plain").mkdir()
    written = write(folder)
    moved = folder.rename(tmp_path / "étude n° 1")
    for named in {written.path, written.parts[-1]} - {folder / "a.raw"}:
        volume = read_volume(moved / named.relative_to(folder))
        assert_same_in_world(volume, VOXELS, written.matrix, rtol=1e-6)
        assert volume.voxels.ndim == 3
        assert volume.voxels.dtype.isnative


@every_writer
def test_names_may_be_upper_case_and_single_files_may_be_misnamed(write, tmp_path):
    written = write(tmp_path)
    named = written.parts[0]
    for part in written.parts:
        if part.suffix != ".raw":  # which its header names
            part.rename(part.with_name(part.name.upper()))
    named = named.with_name(named.name.upper())
    assert_same_in_world(read_volume(named), VOXELS, written.matrix, rtol=1e-6)
    if len(written.parts) == 1:
        wrong = named.rename(tmp_path / ("b.nii" if named.suffix != ".NII" else "b.tif"))
        assert_same_in_world(read_volume(wrong), VOXELS, written.matrix, rtol=1e-6)


@every_format
def test_truncated_files_are_refused(write, tmp_path):
    written = write(tmp_path)
    part = written.parts[-1]
    whole = part.read_bytes()
    for share in (0.3, 0.6, 0.9):
        part.write_bytes(whole[: int(share * len(whole))])
        assert_refused(written, part)


@every_format
def test_empty_and_garbage_files_are_refused(write, tmp_path):
    written = write(tmp_path)
    part = written.parts[0]
    for content in (b"", b"Dear colleague,\n" * 200, np.random.default_rng(0).bytes(4000)):
        part.write_bytes(content)
        assert_refused(Written(part), part)


@every_format
def test_mutated_bytes_give_a_volume_or_a_refusal_and_nothing_else(write, tmp_path, capfd, caplog):
    written = write(tmp_path)
    read_volume(written.path)
    capfd.readouterr()
    part, rng = written.parts[0], np.random.default_rng(7)
    whole = np.frombuffer(part.read_bytes(), np.uint8)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        for _ in range(25):
            changed = whole.copy()
            changed[rng.integers(whole.size, size=3)] = rng.choice([0, 57, 127, 128, 255], 3)
            part.write_bytes(changed.tobytes())
            with suppress(VoxglowError):
                volume = read_volume(written.path)
                assert np.isfinite(np.linalg.inv(volume.world_from_voxel)).all()
    assert {warning.category for warning in warned} <= {VoxglowWarning}
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


def overwritten(offset, dtype, sizes):
    claim = np.array(sizes, dtype).tobytes()
    return lambda raw: raw[:offset] + claim + raw[offset + len(claim) :]


CLAIMS = {
    "nifti": overwritten(42, "<i2", [1000] * 3),
    "nifti2": overwritten(24, "<i8", [2**40] * 3),
    "analyze": overwritten(42, "<i2", [1000] * 3),
    "mgh": overwritten(4, ">i4", [1000] * 3),
    "mrc": overwritten(0, "<i4", [1000] * 3),
    "minc1": lambda raw: raw.replace(b"xspace\0\0\0\0\0\7", b"xspace\0\0\1\0\0\0"),
    "afni": lambda raw: raw.replace(b" 7 6 5", b" 1000 1000 1000"),
    "parrec": lambda raw: raw.replace(b" 7 6 0.0", b" 9000 9000 0.0"),
    "nrrd": lambda raw: raw.replace(b"7 6 5", b"1000 1000 1000"),
    "nrrd-gzip": lambda raw: raw.replace(b"7 6 5", b"1000 1000 1000"),
    "ome-tiff": lambda raw: raw.replace(b'Z="5"', b'Z="999999999"').replace(b' IFD="0"', b""),
    "imagej-tiff": lambda raw: raw.replace(b"images=5\nslices=5\n", b"slices=999999999\n\n"),
    "dicom-enhanced": lambda raw: raw.replace(b"US\2\0\6\0", b"US\2\0\0\x70"),
    "dicom-jpeg": lambda raw: raw.replace(b"\x10\0\6\0\7", b"\x10\xf0\0\xf0\0"),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_a_header_that_claims_too_much_is_refused_without_taking_the_memory(name, tmp_path):
    written = WRITERS[name](tmp_path)
    read_volume(written.path)
    written.parts[0].write_bytes(CLAIMS[name](written.parts[0].read_bytes()))
    tracemalloc.start()
    try:
        assert_refused(written, written.parts[-1])
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()


@every_writer
def test_the_limit_on_size_holds(write, tmp_path, monkeypatch):
    written = write(tmp_path)
    monkeypatch.setattr("voxglow.data.formats.checks.MAX_BYTES", VOXELS.nbytes - 1)
    with pytest.raises(VoxglowError, match="past the limit"):
        read_volume(written.path)


@pytest.mark.parametrize("name", ["nifti-pair", "analyze", "afni", "parrec"])
def test_half_of_a_pair_names_the_other_half(name, tmp_path):
    header, *_, voxels = WRITERS[name](tmp_path).parts
    for kept, lost in ((header, voxels), (voxels, header)):
        aside = lost.rename(tmp_path / "aside")
        with pytest.raises(VoxglowError, match=f"(?i){lost.suffix} is not beside it"):
            read_volume(kept)
        aside.rename(lost)


def test_what_is_no_volume_is_named(tmp_path):
    (tmp_path / "notes.txt").write_text("nothing")
    (tmp_path / "a.gz").write_bytes(gzip.compress(WRITERS["nrrd"](tmp_path).path.read_bytes()))
    causes = {"": "no DICOM", "notes.txt": "not in a format", "x": "not exist", "a.gz": "Unpack"}
    for name, cause in causes.items():
        with pytest.raises(VoxglowError, match=cause):
            read_volume(tmp_path / name)


def test_libraries_are_loaded_only_for_their_own_format(tmp_path):
    script = (
        "import sys, pathlib, voxglow.data.readers as readers;"
        "readers.read_volume(pathlib.Path(sys.argv[1])); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, WRITERS["mrc"](tmp_path).path]
    loaded = set(subprocess.check_output(command, text=True).split())
    assert loaded & {"mrcfile", "nibabel", "pydicom", "tifffile", "h5py", "nrrd"} == {"mrcfile"}


def test_silence_is_only_for_the_thread_that_reads(recwarn, caplog):
    def complain(text):
        warnings.warn(text, stacklevel=1)
        logging.getLogger("pydicom").warning(text)

    with quiet():
        complain("reading")
        other = threading.Thread(target=complain, args=("elsewhere",))
        other.start()
        other.join()
    complain("later")
    assert [str(warning.message) for warning in recwarn] == ["elsewhere", "later"]
    assert caplog.messages == ["elsewhere", "later"]
