import time

import numpy as np
import pytest

from tests.app.command import run
from tests.scanner.room import SURNAME, TR_S, bold, facts, following, received
from tests.signal.scans import save
from voxglow.data.readers import read_volume
from voxglow.signal.rehearsal.faults import timetable

RUN = bold()[..., 3:15]


@pytest.fixture
def stored(tmp_path):
    return save(tmp_path / f"{SURNAME}.nii", RUN, tr_s=TR_S)


@pytest.mark.parametrize("form", ["nifti", "dicom", "enhanced"])
def test_faults_that_lose_nothing(stored, watch, export, out, capsys, form):
    faults = "--fault", "split,reorder,late,stall", "--fault", "twice,echoes,strays"
    with following(watch(), out, volumes=8):
        options = "--to", export, "--format", form, "--speed", 20, "--volumes", 8
        assert run(capsys, "replay", stored, *options, *faults)[0] == 0
    np.testing.assert_array_equal(received(out), RUN[..., :8])
    assert facts(out)["settings"]["tr_s"] == TR_S
    for path in export.iterdir():
        assert SURNAME not in path.name and b"Jane Doe" not in path.read_bytes()


def test_faults_that_raise_alarms(stored, watch, export, out, capsys, impatient):
    with following(watch(), out, volumes=12):
        run(
            capsys, "replay", stored, "--to", export, "--speed", 50, "--fault", "drop,bright,motion"
        )
    found = facts(out)
    assert (found["missing_volumes"], found["reference_volume"]) == ([4], 3)
    assert [(each["kind"], each["volume"]) for each in found["alarms"]] == [
        ("gap", 4),
        ("motion", 8),
    ]


def test_it_keeps_the_runs_pace_and_overwrites_nothing(stored, export, capsys):
    start_s = time.monotonic()
    for _ in range(2):
        run(capsys, "replay", stored, "--to", export, "--volumes", 2)
    assert time.monotonic() - start_s >= 2 * TR_S
    assert len(list(export.iterdir())) == 4


def test_fractions_survive_dicom(tmp_path, export, capsys):
    stored = save(tmp_path / "a.nii", (RUN[..., :2] / 7).astype(np.float32))
    run(capsys, "replay", stored, "--to", export, "--format", "enhanced", "--speed", 1000)
    np.testing.assert_allclose(read_volume(export).voxels, RUN[..., :2] / 7, atol=0.01)


def test_timetable():
    assert [index for _, index in timetable(9, ["reorder", "late"])] == [0, 1, 3, 2, 4, 5, 7, 6, 8]
    assert np.diff([trs for trs, _ in timetable(20, ["stall"])]).max() > 6


def test_bad_input(stored, export, capsys):
    for options, words in (
        (("--to", export, "--fault", "fire"), "no fault 'fire'"),
        (("--to", export, "--speed", 0), "0.01 or more"),
        (("--to", export, "--tr", -1), "--tr cannot be"),
        (("--to", stored), "cannot be written"),
    ):
        status, _, error = run(capsys, "replay", stored, *options)
        assert status == 1 and words in error
    assert not list(export.iterdir())
