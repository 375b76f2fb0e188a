"""The faults of export folders, through the real command.

Starting it costs seconds, so two commands meet them all. Voxglow asks for no change events, so each
of these tests is also one of a share that sends none.
"""

import gzip
import os
import signal
import time
from types import SimpleNamespace

import nibabel
import numpy as np
import pytest

from tests.data import dicoms
from tests.scanner.room import (
    SURNAME,
    TR_S,
    VOLUMES,
    Live,
    analysed,
    bold,
    encoded,
    facts,
    mosaic,
    put,
    received,
    rows,
)
from tests.signal.scans import GRID, SPOT, maps, save, table

MOSAIC = ["ORIGINAL", "PRIMARY", "M", "MOSAIC"]
LOST = 20


def fine_roi(path):
    mask = np.zeros(bold().shape[:3], np.uint8)
    mask[SPOT] = 1
    fine = mask.repeat(2, 0).repeat(2, 1).repeat(2, 2)[::-1]
    coarse_from_fine = nibabel.affines.from_matvec(np.diag([-0.5, 0.5, 0.5]), [19.25, -0.25, -0.25])
    return save(path, fine, GRID @ coarse_from_fine)


def other_forms(index):
    """Each comes before the one that is wanted."""
    half = bold() // 2
    yield mosaic(half, index, SeriesNumber=2, ImageType=[*MOSAIC, "MOCO"])
    yield mosaic(half, index, EchoTime=60, EchoNumbers=2)
    yield mosaic(half, index, ImageType=["ORIGINAL", "PRIMARY", "P", "MOSAIC"])


@pytest.fixture(scope="module")
def messy(tmp_path_factory):
    """One run of mosaics, with every fault that loses no volume."""
    root = tmp_path_factory.mktemp("messy")
    folder, out = root / "export" / f"{SURNAME}_20240101", root / "out"
    old = [mosaic(bold(1), index, SeriesNumber=7) for index in range(5)]
    for number in range(5000):
        put(folder / f"old{number}", old[number % 5])
    for index in range(2):
        put(folder / f"{SURNAME}.{index}", mosaic(bold(), index))
    options = "--watch", folder.parent, "--volumes", VOLUMES, "--roi", fine_roi(root / "roi.nii")
    with Live(out, *options) as live:
        put(folder / f"{SURNAME}.2", mosaic(bold(), 2))  # while Python is still starting
        live.says("Waiting for the scanner")
        for index in [4, 3, *range(5, 12), 13, 14, 15, 12, *range(16, VOLUMES)]:
            for number, data in enumerate(other_forms(index)):
                put(folder / f"{SURNAME}.{index}.{number}", data)
            data, path = mosaic(bold(), index), folder / f"{SURNAME}.{index}"
            if cut := {8: 300, 9: 100, 10: -3000, 11: -2}.get(index):
                put(path, data[:cut])
                time.sleep(0.3)
                with path.open("ab") as file:
                    file.write(data[cut:])
            elif index == 17:  # as some file servers do
                put(path, data[:-12000] + bytes(12000))
                time.sleep(0.3)
            put(path, data)
            put(folder / f"copy{index}", data)
            if index == 25:
                localiser = {"SeriesNumber": 3, "ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"]}
                anatomy = dicoms.slices(bold()[..., 0], GRID, SeriesNumber=4)
                dicoms.save(
                    folder / "t1", anatomy + dicoms.slices(bold()[..., 0], GRID, **localiser)
                )
                for number, stray in enumerate([b"", b"text", data[:500], os.urandom(999)]):
                    put(folder / f"{SURNAME}{number}.dcm", stray)
                for number in range(3):
                    put(folder / f"other{number}", mosaic(bold(1), number, SeriesNumber=5))
        assert live.end() == 0, live.text
    return SimpleNamespace(out=out, text=live.text, root=root)


def test_late_split_and_reordered_files_give_the_maps_of_analyze(messy, true_maps):
    assert true_maps[..., -1].max() > 3
    np.testing.assert_array_equal(maps(messy.out), true_maps)
    assert "alarm: Volume" not in messy.text


def test_a_file_written_in_halves_is_read_once_when_whole(messy):
    split = [8, 9, 10, 11, 17]
    np.testing.assert_array_equal(received(messy.out)[..., split], bold()[..., split])
    assert rows(messy.out) == VOLUMES


def test_the_start_of_a_series_under_way_is_not_lost(messy):
    np.testing.assert_array_equal(received(messy.out)[..., :3], bold()[..., :3])


def test_old_files_other_series_localisers_and_strays_start_no_run(messy):
    assert not [path for path in messy.out.iterdir() if path.is_dir()]
    assert (facts(messy.out)["status"], facts(messy.out)["missing_volumes"]) == ("complete", [])


def test_of_copies_echoes_and_phase_the_raw_first_magnitude_is_chosen(messy):
    np.testing.assert_array_equal(received(messy.out), bold())


def test_bright_first_volumes_are_not_the_reference_and_shift_nothing(messy):
    run = facts(messy.out)
    assert (run["reference_volume"], run["settings"]["tr_s"]) == (3, TR_S)
    assert [block["onset_s"] for block in run["design"]] == [5, 15]


def test_an_roi_on_another_grid_is_resampled(messy):
    means = maps(messy.out)[SPOT].mean(axis=(0, 1, 2))
    np.testing.assert_allclose(table(messy.out / "roi.tsv")["mean_z"], means, atol=1e-4)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """Silence, then XA files with a gap and a stop, then slices in no order."""
    root = tmp_path_factory.mktemp("session")
    folder, out = root / "export" / SURNAME, root / "out"
    folder.mkdir(parents=True)
    with Live(out, "--watch", folder.parent, "--tr", TR_S) as live:
        ready_s = live.says("Waiting for the scanner")
        waits_s = [live.says("alarm: No volume") - ready_s]
        for index in (index for index in range(30) if index != LOST):
            volume = bold()[..., index : index + 1]
            dataset = dicoms.enhanced(volume, GRID, index + 1, ImageType=MOSAIC)
            put(folder / "xa" / f"{index}.dcm", encoded(dataset))
        stopped_s = time.time()
        waits_s.append(live.says("alarm: The scanner is silent") - stopped_s)
        rng = np.random.default_rng(0)
        for index in range(10):
            slices = dicoms.slices(bold(1)[..., index], GRID, SeriesNumber=2, AcquisitionNumber=1)
            for dataset, number in zip(slices, rng.permutation(12), strict=True):
                dataset.InstanceNumber = 12 * index + int(number) + 1
            for at in rng.permutation(12):
                put(folder / "slices" / f"{SURNAME}{rng.integers(2**40)}", encoded(slices[at]))
        live.until(lambda: rows(out / "run-002") == 10)
        live.process.send_signal(signal.SIGINT)
        live.end()
    return SimpleNamespace(out=out, text=live.text, waits_s=waits_s, root=root)


def test_an_export_that_never_starts_or_stops_raises_an_alarm(session):
    assert min(session.waits_s) > 2 * TR_S
    assert "silence" in [alarm["kind"] for alarm in facts(session.out)["alarms"]]


def test_a_volume_that_never_comes_is_a_gap_and_time_stays_true(session):
    voxels = bold()[..., :30].copy()
    voxels[..., LOST] = 0
    np.testing.assert_array_equal(maps(session.out), analysed(session.root / "analysed", voxels))
    assert f"alarm: Volume {LOST} is missing" in session.text
    assert facts(session.out)["missing_volumes"] == [LOST]


def test_xa_files_labelled_as_mosaics_are_read_by_their_functional_groups(session):
    np.testing.assert_array_equal(received(session.out)[..., :LOST], bold()[..., :LOST])
    np.testing.assert_allclose(nibabel.load(session.out / "received.nii").affine, GRID, atol=1e-4)


def test_the_next_run_has_slices_in_no_order_and_names_with_no_ending(session):
    np.testing.assert_array_equal(received(session.out / "run-002"), bold(1)[..., :10])
    statuses = [facts(folder)["status"] for folder in (session.out, session.out / "run-002")]
    assert statuses == ["complete", "stopped"]
    assert (session.out / "report.html").exists()


def test_no_output_names_the_patient(messy, session):
    for run in (messy, session):
        files = [path for path in run.out.rglob("*") if path.is_file()]
        assert len(files) > 8
        contents = [run.text.encode(), " ".join(map(str, files)).encode()]
        for path in files:
            data = path.read_bytes()
            contents.append(gzip.decompress(data) if path.suffix == ".gz" else data)
        for word in (SURNAME, dicoms.UID_ROOT, "20240101"):
            assert not any(word.lower().encode() in content.lower() for content in contents)
