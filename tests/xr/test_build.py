import os

import pytest

from tests.xr.build import RigUnavailable, built_once
from tests.xr.conftest import rig_or_skip


def test_a_folder_is_built_again_only_if_unfinished_or_its_packages_changed(tmp_path):
    installs = []

    def install(folder, packages):
        installs.append(packages)
        (folder / f"attempt-{len(installs)}").touch()
        if len(installs) == 1:
            raise RigUnavailable

    with pytest.raises(RigUnavailable):
        built_once(tmp_path / "rig", ["a"], install)
    folders = [built_once(tmp_path / "rig", [name], install) for name in "aab"]

    assert installs == [["a"], ["a"], ["b"]]
    assert [path.name for path in folders[0].iterdir()] == ["attempt-2"]
    assert folders[0] == folders[1] != folders[2]

    os.utime(folders[0], (0, 0))  # long unused
    assert [built_once(tmp_path / "rig", ["b"], install)] == list(tmp_path.iterdir())


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip), ("true", pytest.fail)])
def test_without_a_rig_its_tests_skip_except_in_ci(tmp_path, monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(BaseException, match="no OpenXR rig") as raised:
        rig_or_skip()
    assert raised.type is outcome.Exception
