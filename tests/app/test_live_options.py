"""A flag that can do nothing says so, since an operator would count on it."""

import pytest

from tests.app.command import run
from voxglow.app import room


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        ("--watch . --brain-only", "--brain-only has no effect without --host."),
        ("--vsend 15000 --listen 127.0.0.1", "--listen has no effect without --serve or --host."),
        ("--watch . --subject-mirror both --rest-text Ruhe", "and --rest-text have no effect"),
        ("--from LINK --roi roi.nii", "--block and --roi have no effect on a display"),
        ("--watch . --volumes 1", "--volumes 1 waits for two."),
        ("--replay bold.nii --volumes 1 --host --brain-only --listen 127.0.0.1", ""),
    ],
)
def test_it_is_noted_and_the_run_goes_on(capsys, monkeypatch, flags, note):
    begun = []
    for way in ("run_here", "attach"):
        monkeypatch.setattr(room, way, lambda *arguments: begun.append(arguments))
    usual = "--block", "20,20", "--out", "run", "--no-pictures"
    status, _, errors = run(capsys, "live", *flags.split(), *usual)
    assert (status, len(begun), errors.count("\n")) == (0, 1, bool(note)) and note in errors
