"""Kills, a full disk and a second command lose no finished volume."""

import errno
from threading import Event

import numpy as np
import pytest

from tests.scanner.room import (
    BLOCK,
    TR_S,
    VOLUMES,
    Live,
    bold,
    facts,
    following,
    free_port,
    mosaic,
    nifti,
    put,
    received,
    rows,
    send,
    vsend_bytes,
)
from tests.signal.scans import SPOT, maps, save, table
from tests.waiting import wait_for
from voxglow.data.readers import read_volume
from voxglow.errors import VoxglowError
from voxglow.signal.messages import Alarm, Map, Sample
from voxglow.signal.recording import backlog, folders, growing
from voxglow.signal.run import run_analysis
from voxglow.signal.settings import Analysis, Replay


def test_a_killed_worker_is_replaced_and_catches_up(out, true_maps):
    port = free_port()
    with Live(out, "--vsend", port, "--volumes", VOLUMES) as live:
        live.says("Waiting for the scanner")
        for index in range(VOLUMES):
            send(port, vsend_bytes(bold(), index))
            if index == 24:
                live.until(lambda: rows(out) == 25)
                live.worker.kill()
                live.says("A new one is catching up")
        assert live.end() == 0, live.text
    np.testing.assert_array_equal(maps(out), true_maps)
    assert table(out / "timing.tsv")["volume"].tolist() == list(range(VOLUMES))


def test_a_killed_program_leaves_a_folder_that_opens_and_resumes(export, out, true_maps):
    options = "--watch", export, "--volumes", VOLUMES
    with Live(out, *options) as live:
        live.says("Waiting for the scanner")
        for index in range(25):
            put(export / str(index), mosaic(bold(), index))
        live.until(lambda: rows(out) >= 20)
        done = rows(out) - 1  # the last row's map may not be whole
        live.kill()
    kept = read_volume(out / "activity.nii.gz").voxels
    np.testing.assert_array_equal(kept[..., :done], true_maps[..., :done])
    for index in range(15):  # exports are often cleared out
        (export / str(index)).unlink()
    for index in range(25, VOLUMES):
        put(export / str(index), mosaic(bold(), index))
    with Live(out, *options, "--resume") as live:
        assert live.end() == 0, live.text
    np.testing.assert_array_equal(maps(out), true_maps)
    assert facts(out)["status"] == "complete" and not (out / "earlier-001").exists()


@pytest.fixture
def stored(tmp_path):
    return save(tmp_path / "bold.nii", bold(), tr_s=TR_S)


def replayed(stored, out, report=lambda message: None, stop=None, speed=None, **settings):
    run_analysis(Replay(stored, speed), Analysis(out, **{"block": BLOCK} | settings), report, stop)


@pytest.mark.parametrize("file", ["activity.nii.gz", "motion.tsv"])
def test_resuming_mends_a_file_that_was_cut_in_mid_volume(stored, out, true_maps, file):
    replayed(stored, out, volumes=25)
    (out / file).write_bytes((out / file).read_bytes()[:-9])
    heard = []
    replayed(stored, out, heard.append, resume=True)
    np.testing.assert_array_equal(maps(out), true_maps)
    assert len(table(out / "motion.tsv")) == len(table(out / "quality.tsv")) == VOLUMES
    assert [m.index for m in heard if isinstance(m, Sample)] == list(range(VOLUMES))
    assert [m.index for m in heard if isinstance(m, Map)] == list(range(23, VOLUMES))


def test_another_scan_or_design_is_not_joined_to_a_run(stored, out, tmp_path):
    replayed(stored, out, volumes=12)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    other = save(tmp_path / "other.nii", bold(1), tr_s=TR_S)
    with pytest.raises(VoxglowError, match="of another scan"):
        replayed(other, out, resume=True)
    with pytest.raises(VoxglowError, match=r"other settings \(block_s\)"):
        replayed(stored, out, resume=True, block=(4, 6))
    assert before == {path.name: path.read_bytes() for path in out.iterdir()}


def test_resuming_goes_on_to_a_run_that_began_meanwhile(watch, export, out, impatient):
    with following(watch(), out):
        for index in range(12):
            put(export / f"a{index}.nii", nifti(bold(), index))
        wait_for(lambda: rows(out) == 12)
    for name, seed, indices in (("a", 0, range(12, 15)), ("b", 1, range(20))):
        for index in indices:
            put(export / f"{name}{index}.nii", nifti(bold(seed), index))
    with following(watch(), out, resume=True):
        wait_for(lambda: rows(out / "run-002") == 20)
    np.testing.assert_array_equal(received(out), bold()[..., :15])
    np.testing.assert_array_equal(received(out / "run-002"), bold(1)[..., :20])


def test_two_runs_never_share_a_folder(watch, stored, out, monkeypatch):
    monkeypatch.setattr(folders, "_LETTING_GO_S", 0.1)
    with following(watch(), out), pytest.raises(VoxglowError, match="in use by another run"):
        replayed(stored, out)
    replayed(stored, out, volumes=2)


@pytest.fixture
def disk_full(monkeypatch):
    """While it is set, a file takes only a few more bytes."""
    full, write_at = Event(), growing.Growing.write_at

    def failing(file, offset, data):
        if full.is_set() and offset:
            write_at(file, offset, data[:5])
            raise OSError(errno.ENOSPC, "No space left on device")
        write_at(file, offset, data)

    monkeypatch.setattr(growing.Growing, "write_at", failing)
    return full


@pytest.mark.parametrize("memory_bytes", [2**20, 0])
def test_feedback_goes_on_through_a_full_disk(
    watch, export, out, tmp_path, disk_full, true_maps, monkeypatch, memory_bytes
):
    monkeypatch.setattr(backlog, "MAX_WAITING_BYTES", memory_bytes)
    mask = np.zeros(bold().shape[:3], np.uint8)
    mask[SPOT] = 1
    with following(watch(), out, volumes=VOLUMES, roi=save(tmp_path / "roi.nii", mask)) as heard:
        for index in range(VOLUMES):
            put(export / f"{index}.nii", nifti(bold(), index))
            if index in (24, 34):
                wait_for(lambda index=index: len(heard.of(Map)) == index + 1)
                assert rows(out) == maps(out).shape[3] == 25
                disk_full.set() if index == 24 else disk_full.clear()
    assert [alarm.active for alarm in heard.of(Alarm) if alarm.kind == "disk"] == [True, False]
    assert all(sample.reading.mean_signal for sample in heard.of(Sample))
    lost = facts(out)["unrecorded_volumes"]
    assert lost == ([] if memory_bytes else list(range(25, 36)))
    np.testing.assert_array_equal(np.delete(maps(out), lost, 3), np.delete(true_maps, lost, 3))
    assert rows(out) == VOLUMES


def test_a_disk_that_stays_full_fails_only_at_the_end(stored, out, disk_full):
    heard = []

    def report(message):
        heard.append(message)
        if isinstance(message, Map) and message.index == 9:
            disk_full.set()

    with pytest.raises(VoxglowError, match="only 10 of its 40 volumes"):
        replayed(stored, out, report, speed=1000)
    assert sum(isinstance(message, Map) for message in heard) == VOLUMES
    assert (maps(out).shape[3], rows(out), facts(out)["status"]) == (10, 10, "failed")
