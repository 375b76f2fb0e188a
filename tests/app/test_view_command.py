import nibabel
import numpy as np

from tests.app.command import run
from voxglow.app import window


def test_notes_from_opening_reach_the_window_and_the_terminal(tmp_path, capsys, monkeypatch):
    nibabel.Nifti1Image(np.ones((4, 4, 4), "f4"), None).to_filename(tmp_path / "unplaced.nii")
    shown = []
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr(window, "run_window", lambda workspace: shown.extend(workspace.notices))
    status, _, errors = run(capsys, "view", tmp_path / "unplaced.nii")
    assert status == 0 and len(shown) == 1
    assert errors == f"voxglow: note: {shown[0].text}\n"
