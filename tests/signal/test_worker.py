import json
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from tests.signal.scans import GRID, block_run, maps, save, table
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.signal import worker as worker_module
from voxglow.signal.channel import decode_message, encode_message
from voxglow.signal.messages import Failed, Finished, Map, Notice, Ready, Reference, Sample, Started
from voxglow.signal.settings import Analysis, Replay
from voxglow.signal.worker import Worker


@pytest.fixture
def bold(tmp_path):
    return save(tmp_path / "bold.nii", block_run(400, shape=(14, 14, 10)), tr_s=2000)


def poll_until(worker, kind):
    messages = []
    while not any(isinstance(message, kind | Finished | Failed) for message in messages):
        messages += worker.poll()
        time.sleep(0.01)
    return messages


def status(out):
    return json.loads((out / "run.json").read_text())["status"]


def test_a_display_that_never_polls_loses_only_stale_maps(bold, tmp_path):
    analysis = Analysis(tmp_path, (20, 20), volumes=24)
    with Worker(Replay(bold, None), analysis) as worker:
        while psutil.pid_exists(worker.pid):
            time.sleep(0.01)
    messages = worker.poll()
    assert [type(message) for message in messages] == [
        Notice, Ready, Started, Reference, *[Sample] * 16, *[Sample, Map] * 8, Finished
    ]  # fmt: skip
    assert messages[-2].index == 23
    np.testing.assert_array_equal(messages[-2].volume.voxels, maps(tmp_path)[..., 23])
    np.testing.assert_array_equal(messages[-2].volume.world_from_voxel, GRID)


def test_signals_are_ignored_and_leaving_finishes_the_folder(bold, tmp_path):
    with Worker(Replay(bold, 10), Analysis(tmp_path, (20, 20))) as worker:
        poll_until(worker, Map)
        if sys.platform != "win32":
            psutil.Process(worker.pid).send_signal(signal.SIGINT)
            psutil.Process(worker.pid).send_signal(signal.SIGTERM)
        assert isinstance(poll_until(worker, Map)[-1], Map)
    volumes = worker.poll()[-1].volumes
    assert maps(tmp_path).shape[3] == len(table(tmp_path / "motion.tsv")) == volumes < 400
    assert status(tmp_path) == "stopped"


def test_a_new_worker_keeps_the_roi_and_tells_nothing_twice(bold, tmp_path, monkeypatch):
    with Worker(Replay(bold, 20), Analysis(tmp_path, (20, 20))) as worker:
        messages = poll_until(worker, Sample)
        psutil.Process(worker.pid).suspend()
        worker.set_roi(Volume(np.ones((14, 14, 10)), GRID))
        psutil.Process(worker.pid).kill()
        while not any(isinstance(m, Sample) and m.reading.mean_signal for m in messages):
            messages += poll_until(worker, Sample)
        monkeypatch.setattr(worker_module, "MAX_RESTARTS", 0)
        psutil.Process(worker.pid).kill()
        messages += poll_until(worker, Failed)
    samples = [message for message in messages if isinstance(message, Sample)]
    assert [sample.index for sample in samples] == list(range(len(samples)))
    assert samples[0].reading.mean_signal is None and samples[-1].reading.mean_signal > 500
    assert [type(m) for m in messages].count(Started) == 1
    assert "ended unexpectedly" in messages[-1].text and maps(tmp_path).shape[3] >= len(samples)


def test_bytes_from_a_network_are_checked():
    good = encode_message(Map(3, Volume(np.ones((2, 3, 4)), GRID), 1.5))
    assert decode_message(good).volume.shape == (2, 3, 4)
    for bad in (
        b"",
        good[:-9],
        good.replace(b"Map", b"Mop"),
        good.replace(b"\x93\x02\x03\x04", b"\x93\x02\x03\x05"),
        encode_message(Map("3", Volume(np.ones((2, 3, 4)), GRID))),
        encode_message(Map(3, Volume(np.ones((2, 3, 4)), 0 * GRID))),
        encode_message(Notice(7)),
    ):
        with pytest.raises(VoxglowError, match="cannot be read"):
            decode_message(bad)


def test_bad_input_comes_back_as_its_message(tmp_path):
    with Worker(Replay(tmp_path / "é.nii", None), Analysis(tmp_path, (20, 20))) as worker:
        (failed,) = poll_until(worker, Failed)
    assert failed == Failed(f"{tmp_path / 'é.nii'} does not exist. Check the path.")


PARENT = """
import os, sys, time
from pathlib import Path
from voxglow.signal import messages, settings, steady, worker

bold, out = map(Path, sys.argv[1:])
with worker.Worker(settings.Replay(bold, 10), settings.Analysis(out, (20, 20))) as running:
    while not any(isinstance(m, messages.Map | messages.Failed) for m in running.poll()):
        time.sleep(0.01)
    print([name for name in ("numba", "nilearn", "scipy") if name in sys.modules], flush=True)
    os._exit(0)
"""


def test_the_parent_stays_light_and_its_death_ends_the_run(bold, tmp_path):
    # The worker shares standard error, so this returns only once the worker has ended too.
    done = subprocess.run([sys.executable, "-c", PARENT, bold, tmp_path], capture_output=True)
    assert (done.stdout.strip(), done.stderr) == (b"[]", b"")
    assert status(tmp_path) == "stopped"
