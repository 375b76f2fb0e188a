"""What watching costs, counted in looks at files, on a clock of the test's own."""

import os
from types import SimpleNamespace

from voxglow.signal.scanner import folder


def test_a_growing_export_is_seldom_gone_through_and_a_rewritten_file_is_still_found(
    export, out, monkeypatch
):
    now_s, looks, lstat = 1000.0, [], os.lstat
    clock = SimpleNamespace(time=lambda: now_s, monotonic=lambda: now_s)
    monkeypatch.setattr(folder, "time", clock)
    for number in range(1000):
        (export / f"{number}.nii").touch()
    watched = folder.Folder(export, out, float("inf"), by_disk_clock=True)

    def found_in(seconds):
        nonlocal now_s
        names = []
        for _ in range(round(10 * seconds)):
            now_s += 0.1
            names += [file.path.name for file in watched.poll()]
        return names

    with monkeypatch.context() as patch:
        patch.setattr(os, "lstat", lambda path: looks.append(path) or lstat(path))
        for number in range(1000, 1006):
            (export / f"{number}.nii").touch()
            assert found_in(1) == [f"{number}.nii"]
    assert 1000 < len(looks) < 4000

    (export / "7.nii").write_text("during the run")
    assert found_in(3) == ["7.nii"]
    assert not found_in(5)
    (export / "8.nii").write_text("the next run, under the same names")
    assert found_in(0.4) == ["8.nii"]
