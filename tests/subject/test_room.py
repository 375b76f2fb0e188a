"""An operator's window and a subject's, with a scanner's files and its trigger."""

import json
from contextlib import suppress
from subprocess import CalledProcessError

import numpy as np
import pytest

from tests.app.command import run
from tests.app.desktop import open_desktop
from tests.app.screen import read_screen, wait_for
from tests.scanner.room import bold, nifti, put, rows
from tests.signal.scans import SPOT, save

SUBJECT = np.s_[100:400, 1450:1850]  # where its window is put


def colored(picture):
    """How many pixels are of the rest cue, of the task cue and of the thermometer's fill."""
    red, green, blue = np.moveaxis(picture.astype(int), 2, 0)
    fill = (red > 230) & (green > 110) & (blue < 100)
    return (red > green + 150).sum(), (green > red + 150).sum(), fill.sum()


def subjects_window(desktop):
    with suppress(CalledProcessError):
        return desktop.xdotool("search", "--name", "subject")


def test_the_operator_gives_cues_and_feedback_and_can_blank_them(tmp_path):
    voxels, mask = bold().copy(), np.zeros(bold().shape[:3], np.uint8)
    mask[SPOT] = 1
    voxels[(*SPOT, slice(22, None))] += 100  # from a second after the block's start
    export, out = tmp_path / "export", tmp_path / "out"
    export.mkdir()
    command = (
        *("voxglow", "live", "--watch", export, "--out", out, "--block", "10,60", "--delay", 0),
        *("--roi", save(tmp_path / "roi.nii", mask), "--trigger-key", "T"),
        *("--subject", "window", "--subject-shows", "thermometer"),
    )
    with open_desktop(tmp_path, (1860, 860)) as desktop, desktop.running(*command) as live:
        window = wait_for(lambda: subjects_window(desktop))
        desktop.xdotool("windowsize", window, 400, 300, "windowmove", window, 1450, 100)

        def sees(*wanted):
            return [count > 100 for count in colored(read_screen(tmp_path)[SUBJECT])] == [*wanted]

        wait_for(lambda: bool(read_screen(tmp_path)[SUBJECT].any()) and sees(False, False, False))
        desktop.xdotool("key", "t")
        wait_for(lambda: sees(True, False, False))
        for index in range(voxels.shape[3]):
            put(export / f"{index:03}.nii", nifti(voxels, index))
        wait_for(lambda: sees(False, True, True))

        desktop.click("Panels/Subject")
        desktop.reads("from the trigger")
        desktop.click("Blank")
        desktop.reads("is blank")
        wait_for(lambda: not read_screen(tmp_path)[SUBJECT].any())
        wait_for(lambda: rows(out) == voxels.shape[3])

        desktop.ask_to_close()
        desktop.reads("analys")  # what closing would end
        desktop.click("Closing/Close")
        assert live.wait() == 0, live.stderr.read()
    assert json.loads((out / "run.json").read_text())["volumes"] == voxels.shape[3]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--subject", "left"], "a monitor's number"),
        (["--subject", "2", "--headless"], "--from"),
        (["--subject", "headset", "--vr"], "One machine drives one headset"),
        (["--trigger-key", "space"], "one letter or digit"),
        (["--subject", "window"], "needs a desktop"),
        (["--from", "link"], "no other source"),
    ],
)
def test_a_room_that_cannot_be_is_refused_at_once(capsys, monkeypatch, tmp_path, options, words):
    monkeypatch.delenv("DISPLAY", raising=False)
    usual = "--watch", tmp_path, "--block", "5,5", "--out", tmp_path / "out"
    status, _, errors = run(capsys, "live", *usual, *options)
    assert status == 1 and words in errors and not (tmp_path / "out").exists()
