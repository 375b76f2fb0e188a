"""The conformance suite: what holds for every format."""

import gzip
import logging
import subprocess
import sys
import threading
import warnings
from contextlib import suppress

import numpy as np
import pytest

from tests.data.writers import VOXELS, WRITERS, assert_same_in_world, ecat
from voxglow.data.formats.quiet import quiet
from voxglow.data.readers import read_volume
from voxglow.errors import VoxglowError, VoxglowWarning

pytestmark = pytest.mark.filterwarnings("ignore::voxglow.errors.VoxglowWarning")


every_writer = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
every_format = pytest.mark.parametrize("write", [*WRITERS.values(), ecat], ids=[*WRITERS, "ecat"])


@every_writer
def test_each_value_comes_back_at_its_world_position(write, tmp_path):
    (folder := tmp_path / "plain").mkdir()
    written = write(folder)
    moved = folder.rename(tmp_path / "étude n° [1] 脳 100%")
    for named in {written.path, written.parts[-1]} - {folder / "a.raw"}:
        volume = read_volume(moved / named.relative_to(folder))
        assert_same_in_world(volume, VOXELS, written.matrix, rtol=1e-6)
        assert volume.voxels.ndim == 3
        assert volume.voxels.dtype.isnative


@every_writer
def test_names_may_have_capitals_and_accents_and_single_files_may_be_misnamed(write, tmp_path):
    written = write(tmp_path)
    named = written.parts[0]
    for part in written.parts:
        if part.suffix != ".raw":  # which its header names
            part.rename(part.with_name("TÊTE " + part.name.upper()))
    named = named.with_name("TÊTE " + named.name.upper())
    assert_same_in_world(read_volume(named), VOXELS, written.matrix, rtol=1e-6)
    if len(written.parts) == 1:
        wrong = named.rename(tmp_path / ("b.nii" if named.suffix != ".NII" else "b.tif"))
        assert_same_in_world(read_volume(wrong), VOXELS, written.matrix, rtol=1e-6)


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
