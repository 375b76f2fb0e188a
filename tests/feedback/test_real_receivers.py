"""One run of the command, heard by pylsl, pyniexp and AFNI's own receiver."""

import gzip
import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from tests.feedback import listeners
from tests.feedback.runs import FALLING, RISING, feedback, responding_run, save_mask
from tests.signal.scans import save, table

VOLUMES = 30
# Its import holds the run back until the LSL inlet is open, as an operator would.
CALLBACK = """
import json, pathlib, time
here = pathlib.Path(__file__).parent
while not (here / "gate").exists():
    time.sleep(0.05)

def show(value):
    with open(here / "called.txt", "a") as file:
        print(json.dumps([value.volume, value.time_s, value.regulating, value.percent]), file=file)
    if value.volume in (3, 4):
        print("my own words")
        raise KeyError("mine")
"""


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    for package in ("pylsl", "pyniexp", "afniRTI"):
        if find_spec(package) is None:
            pytest.skip(f"{package} is not installed")
    if not all(map(shutil.which, ("unshare", "ip", "ss"))) or subprocess.call(
        ["unshare", "-rn", "true"]
    ):
        pytest.skip("no network namespace can be made here")
    folder = tmp_path_factory.mktemp("Doe_Jane")
    (folder / "lsl.cfg").write_text("[multicast]\nResolveScope = machine\n")
    (folder / "jane_display.py").write_text(CALLBACK)
    run = responding_run(VOLUMES)
    run[..., 24] = 0
    run[..., 27:] = np.roll(run[..., 27:], 1, axis=1)  # 3 mm to anterior
    command = ["analyze", save(folder / "jane.nii", run), "--block", "20,20"]
    command += ["--out", folder / "out", "--roi", save_mask(folder / "jane_a.nii", RISING)]
    command += ["--roi-minus", save_mask(folder / "jane_b.nii", FALLING), "--full-scale", "4"]
    for to in (
        "lsl",
        f"opennft:{listeners.OPENNFT_PORT}",
        f"pyopennft:localhost:{listeners.PYOPENNFT_PORT}",
        "afni",
        f"python:{folder / 'jane_display.py'}:show",
    ):
        command += ["--send", to]
    done = subprocess.run(
        [
            "unshare",
            "-rn",
            sys.executable,
            listeners.__file__,
            str(VOLUMES),
            folder / "gate",
            *command,
        ],
        env=os.environ
        | {"LSLAPICFG": str(folder / "lsl.cfg"), "PYTHONPATH": str(Path(__file__).parents[2])},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.stdout, done.stderr
    got = json.loads(done.stdout)
    assert got["status"] == 0, got["stderr"]
    shown = feedback(folder / "out")["shown_percent"]
    assert np.isnan(shown[:10]).all() and shown[19] == pytest.approx(3.17, abs=0.25)
    return got | {"folder": folder, "shown": shown}


def test_pylsl(heard):
    assert heard["lsl"]["labels"] == ["percent", "level", "volume", "regulating"]
    percent, level, volume, regulating = np.array(heard["lsl"]["samples"]).T
    np.testing.assert_allclose(percent, heard["shown"], 1e-6)
    np.testing.assert_allclose(level, np.clip(heard["shown"] / 4, 0, 1), 1e-6)
    assert volume.tolist() == list(range(VOLUMES))
    assert regulating.tolist() == [0] * 10 + [1] * 10 + [0] * 10


def test_lsl_listens_on_loopback_alone(heard):
    listening = {
        (words[0], words[4]) for words in map(str.split, heard["lsl"]["sockets"].splitlines())
    }
    data, service = re.findall(r"<v4\w+_port>(\d+)", heard["lsl"]["xml"])
    outlet = {("tcp", f"0.0.0.0%lo:{data}"), ("udp", f"0.0.0.0%lo:{service}")}
    assert outlet | {("udp", "127.0.0.1:16571")} <= listening


def test_pyniexp_and_the_other_dialect(heard):
    time_s, percent = np.array(heard["opennft"]["pairs"]).T
    assert time_s.tolist() == list(range(20, 2 * VOLUMES, 2)) and heard["opennft"]["closed"]
    np.testing.assert_allclose(percent, heard["shown"][10:], 1e-6)
    np.testing.assert_allclose(heard["pyopennft"], heard["shown"][10:], 1e-6)


def test_afnis_receiver_gets_every_volume(heard):
    first, second, percent = heard["afni"]["extras"]
    roi = table(heard["folder"] / "out/roi.tsv")
    held = np.r_[:24, 23, 25:VOLUMES]
    np.testing.assert_allclose(
        [first, second], [roi["mean_signal"][held], roi["minus_signal"][held]], 1e-6
    )
    np.testing.assert_allclose(percent, np.nan_to_num(heard["shown"]), 1e-6)
    np.testing.assert_allclose(
        np.array(heard["afni"]["motion"])[:, -1], [0, 0, 3, 0, 0, 0], atol=0.15
    )
    assert heard["afni"]["goodbye"] == "deaddead"


def test_the_callback_gets_every_volume_and_may_print_and_fail(heard):
    lines = (heard["folder"] / "called.txt").read_text().splitlines()
    volume, time_s, regulating, percent = np.array(list(map(json.loads, lines)), float).T
    assert volume.tolist() == (time_s / 2).tolist() == list(range(VOLUMES))
    assert regulating.sum() == 10
    np.testing.assert_allclose(percent, heard["shown"], 1e-6)
    assert heard["stderr"].count("my own words") == 2
    assert heard["stderr"].count("KeyError: 'mine'") == 1


def test_no_output_names_the_subject(heard):
    """The name is in the scan's header, and in the names of every input and folder."""
    outputs = {path.name: path.read_bytes() for path in (heard["folder"] / "out").iterdir()}
    assert {"report.html", "run.json", "feedback.tsv", "roi_used.nii.gz"} <= set(outputs)
    for name, data in outputs.items() | {("stream", heard["lsl"]["xml"].encode())}:
        plain = (
            gzip.decompress(data) if name.endswith(".gz") else re.sub(rb'base64,[^"]*', b"", data)
        )
        assert b"jane" not in plain.lower(), name
