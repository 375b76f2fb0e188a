"""Where one run ends and the next begins, and which folder each gets."""

import os
import time

import numpy as np
import pytest

from tests.data import dicoms
from tests.scanner.room import (
    SURNAME,
    bold,
    encoded,
    facts,
    following,
    mosaic,
    nifti,
    put,
    received,
    rows,
)
from tests.signal.scans import GRID, maps
from tests.waiting import wait_for
from voxglow.errors import VoxglowError
from voxglow.signal.messages import Alarm, Finished, Sample, Started
from voxglow.signal.scanner import export as export_module
from voxglow.signal.scanner import export_files, sequencer, under_way
from voxglow.signal.scanner.folder import Folder
from voxglow.signal.settings import Watch

pytestmark = pytest.mark.usefixtures("impatient")


def mosaics(export, indices, seed=0, **attributes):
    for index in indices:
        data = mosaic(bold(seed), index, SeriesNumber=seed + 1, **attributes)
        put(export / f"{seed}-{index}", data)


def niftis(export, indices, seed=0, first=1):
    for index in indices:
        put(export / f"vol{index + first}.nii", nifti(bold(seed), index))


def test_old_files_are_not_read(watch, export, out, monkeypatch):
    old = mosaic(bold(1), 0, SeriesNumber=9)
    for number in range(300):
        put(export / "old" / str(number), old)
    reads = []
    for module in (export_files.headers, under_way):
        read = module.read_planes
        monkeypatch.setattr(module, "read_planes", lambda p, read=read: reads.append(p) or read(p))
    with following(watch(), out, volumes=8):
        mosaics(export, range(8))
    assert {path.parent for path in reads} == {export}


def test_a_flood_of_other_files_does_not_hold_up_a_run(export, out):
    def numbers(arrivals):
        return [each.number for each in arrivals if each.volume is not None]

    inbox, taken, polls = export_module.Export(export, out, 0), [], 0
    mosaics(export, range(2))
    wait_for(lambda: taken.extend(numbers(inbox.poll())) or len(taken) == 2)
    other = encoded(dicoms.slices(bold()[..., :1, 0], GRID, SeriesNumber=5)[0])
    for number in range(200):
        put(export / f"t1-{number}", other)
    mosaics(export, [2])
    time.sleep(0.06)
    while numbers(inbox.poll()) != [3]:
        polls += 1
    assert polls < 5


def test_a_share_whose_folders_keep_their_time_stamps_is_still_polled(export, out):
    (export / "series").mkdir()
    folder, stamp = Folder(export, out, time.time(), False), (export / "series").stat()
    put(export / "series" / "new", b"x")
    os.utime(export / "series", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    found = []
    wait_for(lambda: found.extend(folder.poll()) or found)
    assert [file.path.name for file in found] == ["new"]


@pytest.mark.parametrize(("age_s", "first"), [(0, 0), (100, 4)])
def test_names_join_files_from_before_the_launch_only_without_a_pause(
    watch, export, out, age_s, first
):
    niftis(export, range(4))
    for file in export.iterdir():
        os.utime(file, (time.time() - age_s,) * 2)
    with following(watch(), out, volumes=4):
        niftis(export, range(4, 8))
    np.testing.assert_array_equal(received(out), bold()[..., first : first + 4])


def test_a_lost_start_keeps_time_true_and_a_volume_too_late_is_told(watch, export, out):
    with following(watch(), out, volumes=12) as heard:
        mosaics(export, range(2, 10))
        wait_for(lambda: rows(out) == 10)
        mosaics(export, [1])
        wait_for(lambda: "too late" in heard.text)
        mosaics(export, [10, 11])
    assert facts(out)["missing_volumes"] == [0, 1] and facts(out)["reference_volume"] == 3
    assert "Volume 1 came too late" in heard.text


def test_of_echoes_that_each_have_a_series_the_shortest_is_chosen(watch, export, out):
    with following(watch(), out, volumes=4):
        for index in range(4):
            for seed, echo_ms in ((1, 60), (0, 30)):
                mosaics(export, [index], seed, EchoTime=echo_ms)
                time.sleep(0.02)
    np.testing.assert_array_equal(received(out), bold()[..., :4])


def test_names_from_zero_that_are_copied_in_any_order_keep_their_first(export, out):
    for index in (5, 1, 2, 7, 3, 0, 6, 4):
        niftis(export, [index], first=0)
        time.sleep(0.01)
    with following(Watch(export, 0), out, volumes=8):
        pass
    np.testing.assert_array_equal(received(out), bold()[..., :8])


def test_a_name_before_the_first_that_comes_too_late_is_told(watch, export, out):
    with following(watch(), out, volumes=4, tr_s=1) as heard:
        niftis(export, [1, 2], first=0)
        wait_for(lambda: heard.of(Started))
        niftis(export, [3], first=0)
        time.sleep(0.02)  # so that they are read in this order
        niftis(export, [0], first=0)
        wait_for(lambda: "too late" in heard.text)  # or the last could end the run before it
        niftis(export, [4], first=0)
    assert "from before volume 0 came too late" in heard.text


def test_with_volumes_a_lost_last_volume_ends_the_run(watch, export, out, monkeypatch):
    monkeypatch.setattr(sequencer, "END_S", 0.0)
    with following(watch(), out, volumes=12, tr_s=0.2) as heard:
        niftis(export, range(11))
    assert heard.of(Finished) == [Finished(12)] and maps(out).shape[3] == 12
    assert (facts(out)["missing_volumes"], facts(out)["status"]) == ([11], "complete")


@pytest.mark.parametrize(("since_s", "words"), [(np.inf, "there before"), (0, "two volumes")])
def test_the_first_alarm_says_why_files_start_no_run(export, out, since_s, words):
    niftis(export, [0])
    with following(Watch(export, since_s), out, tr_s=0.2) as heard:
        wait_for(lambda: heard.of(Alarm))
    assert words in heard.text


def test_a_wild_number_makes_no_gap(watch, export, out):
    with following(watch(), out) as heard:
        mosaics(export, range(10))
        put(export / "wild", mosaic(bold(), 0, AcquisitionNumber=20_000))
        wait_for(lambda: "silent" in heard.text)
    assert rows(out) == 10


@pytest.mark.parametrize("first", [1, 11], ids=["overwritten", "counting on"])
def test_the_same_names_after_a_pause_are_a_new_run(watch, export, out, monkeypatch, first):
    monkeypatch.setattr(sequencer, "END_S", 0.0)
    with following(watch(), out) as heard:
        niftis(export, range(10))
        wait_for(lambda: heard.of(Finished))
        niftis(export, range(12), seed=1, first=first)
        wait_for(lambda: rows(out / "run-002") == 12)
    np.testing.assert_array_equal(received(out), bold()[..., :10])
    np.testing.assert_array_equal(received(out / "run-002"), bold(1)[..., :12])


def test_a_series_that_returns_after_its_run_has_ended_carries_it_on(
    watch, export, out, monkeypatch, true_maps
):
    monkeypatch.setattr(sequencer, "END_S", 0.0)
    with following(watch(), out) as heard:
        mosaics(export, range(15), NumberOfTemporalPositions=40)
        wait_for(lambda: heard.of(Finished))
        alarms = len(heard.of(Alarm))
        mosaics(export, range(15, 40), NumberOfTemporalPositions=40)
        wait_for(lambda: len(heard.of(Finished)) == 2)
    np.testing.assert_array_equal(maps(out), true_maps)
    assert [(started.folder, started.volumes) for started in heard.of(Started)] == [(out, 40)] * 2
    assert len(heard.of(Alarm)) == alarms  # none for the silence after the planned last volume


def test_with_volumes_a_false_start_is_moved_aside(watch, export, out):
    with following(watch(), out, volumes=8) as heard:
        mosaics(export, range(3), seed=1)
        mosaics(export, range(8))
    assert heard.of(Finished) == [Finished(3, last=False), Finished(8)]
    assert (rows(out), rows(out / "earlier-001")) == (8, 3)


def test_a_few_volumes_of_another_series_do_not_end_a_stalled_run(watch, export, out):
    with following(watch(), out, volumes=12) as heard:
        mosaics(export, range(10))
        mosaics(export, range(3), seed=1)
        wait_for(lambda: "silent" in heard.text)
        mosaics(export, range(10, 12))
    assert len(heard.of(Started)) == 1 and len(heard.of(Sample)) == 12


def test_a_later_series_that_cannot_be_analysed_is_passed_over(watch, export, out):
    with following(watch(), out) as heard:
        mosaics(export, range(2))
        mosaics(export, range(3), seed=1, RepetitionTime=None)
        wait_for(lambda: "passed over" in heard.text)
        mosaics(export, range(10), seed=2)
        wait_for(lambda: rows(out / "run-002") == 10)
    assert heard.text.count("passed over") == 1


def test_a_file_that_stays_unreadable_is_told_without_its_name(watch, export, out, monkeypatch):
    monkeypatch.setattr(export_module, "_RETRY_S", (0.01, 0.02))
    dataset = dicoms.mosaic(bold()[..., 0], GRID)
    dataset.remove_private_tags()
    with following(watch(), out) as heard:
        put(export / SURNAME / f"{SURNAME}.dcm", encoded(dataset))
        put(export / SURNAME / f"{SURNAME}1.hdr", nifti(bold(), 0)[:348])
        wait_for(lambda: "lost its number of slices" in heard.text and "pair" in heard.text)
    assert SURNAME not in heard.text


def test_results_inside_the_watched_folder_are_not_taken_for_volumes(watch, export):
    with following(watch(), export / "results", volumes=8) as heard:
        niftis(export, range(8))
    assert len(heard.of(Sample)) == 8


def test_bad_folders_are_refused(export, out, tmp_path):
    for folder, results, message in (
        (tmp_path / "absent", out, "absent cannot be watched"),
        (export, export, "is the watched folder"),
    ):
        with pytest.raises(VoxglowError, match=message), following(Watch(folder, 0), results):
            pass
    assert not out.exists()
