import json
import socket

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

from tests.app.command import run
from tests.data.writers import OBLIQUE
from tests.large.stores import contents, noise
from tests.signal.scans import block_run, maps, save
from voxglow.data import tasks
from voxglow.data.bids import bids_runs
from voxglow.data.nifti import write_nifti
from voxglow.data.pyramid import building
from voxglow.data.pyramid.building import build_pyramid
from voxglow.data.readers import stored_volume
from voxglow.data.volume import Volume


@pytest.fixture(scope="module")
def cluster():
    quiet = {"dashboard_address": "127.0.0.1:0"}  # for its health pages: the dashboard is off
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=quiet,
    ) as cluster:
        family = [psutil.Process(), *(psutil.Process(w.pid) for w in cluster.workers.values())]
        sockets = [each for member in family for each in member.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        yield cluster


def test_a_worker_killed_midway_leaves_the_same_pyramid(tmp_path, cluster, monkeypatch):
    monkeypatch.setattr(building, "BLOCK_VOXELS", 64**3)
    write_nifti(tmp_path / "a.nii.gz", Volume(noise((130, 130, 70)), OBLIQUE))
    victim = psutil.Process(cluster.workers[0].pid)

    def progress(text, done=0, total=None):
        if text == "Converting" and done == 5:
            victim.kill()

    build_pyramid(
        stored_volume(tmp_path / "a.nii.gz"),
        tmp_path / "a.zarr",
        cluster.scheduler_address,
        progress,
    )
    build_pyramid(stored_volume(tmp_path / "a.nii.gz"), tmp_path / "plain.zarr")
    assert not victim.is_running()
    assert contents(tmp_path / "a.zarr") == contents(tmp_path / "plain.zarr")


def test_a_study_on_the_cluster_gives_the_maps_of_plain_runs(
    tmp_path, cluster, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    root = tmp_path / "study"
    good, bad = (
        root / "sub-01/ses-a/func/sub-01_ses-a_task-tap",
        root / "sub-02/func/sub-02_task-tap",
    )
    for stem in (good, bad):
        stem.parent.mkdir(parents=True)
    save(f"{good}_bold.nii.gz", block_run(40), tr_s=1.0)  # its sidecar knows better
    save(bad.with_name("sub-02_task-rest_bold.nii"), block_run(4))
    bad.with_name(f"{bad.name}_bold.nii").write_bytes(b"cut")
    (root / "task-tap_bold.json").write_text('{"RepetitionTime": 2}')
    (root / "task-tap_events.tsv").write_text("onset\tduration\n20\t20\n60\t20\n")
    study = "analyze", "study", "--out", "out"
    status, _, error = run(capsys, *study, "--scheduler", cluster.scheduler_address)
    assert status == 1 and "1 of 2 runs failed, the first being sub-02/sub-02_task-tap" in error
    assert "task-rest has no events file" in error
    plain = "--events", root / "task-tap_events.tsv", "--tr", 2
    assert run(capsys, "analyze", f"{good}_bold.nii.gz", "--out", "plain", *plain)[0] == 0
    first = tmp_path / "out/sub-01/ses-a" / good.name
    np.testing.assert_array_equal(maps(first), maps(tmp_path / "plain"))
    assert maps(first).max() > 4

    before = (first / "activity.nii.gz").stat().st_mtime_ns
    save(f"{bad}_bold.nii", block_run(40))
    assert run(capsys, *study)[0] == 0
    assert (first / "activity.nii.gz").stat().st_mtime_ns == before
    assert (
        json.loads((tmp_path / "out/sub-02" / bad.name / "run.json").read_text())["volumes"] == 40
    )


def test_the_nearest_and_most_specific_file_applies_to_a_run(tmp_path):
    for name in (
        "task-a_events.tsv",
        "sub-1/func/sub-1_task-a_events.tsv",
        "sub-1/func/sub-1_task-a_run-1_events.tsv",
        "sub-1/func/sub-1_task-a_run-1_bold.nii",
        "sub-1/func/sub-1_task-a_run-1_part-phase_bold.nii",
        "sub-1/func/sub-1_task-a_run-10_bold.nii.gz",
        "sub-1/anat/sub-1_T1w.nii",
        "sub-2/ses-y/func/sub-2_ses-y_task-a_bold.nii",
        "sub-2/ses-x/anat/sub-2_ses-x_T1w.nii.gz",
        "derivatives/sub-1/func/sub-1_task-a_bold.nii",
    ):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert [(run.events().name, run.anatomy().name) for run in bids_runs(tmp_path)] == [
        ("sub-1_task-a_run-1_events.tsv", "sub-1_T1w.nii"),
        ("sub-1_task-a_events.tsv", "sub-1_T1w.nii"),
        ("task-a_events.tsv", "sub-2_ses-x_T1w.nii.gz"),
    ]


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(tasks, "_CONNECT_S", 0.2)
    write_nifti(tmp_path / "a.nii", Volume(noise((4, 4, 4)), OBLIQUE))
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{unused.getsockname()[1]}", ""):
            arguments = tmp_path / "a.nii", tmp_path / "a.zarr", "--scheduler", address
            status, _, error = run(capsys, "convert", *arguments)
            assert (status, error.count("\n")) == (1, 1) and "No Dask scheduler" in error
    assert [file.name for file in tmp_path.iterdir()] == ["a.nii"]
