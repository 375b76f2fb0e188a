"""What the commands that were made for files do with a link, and what `host` prints first."""

import sys
from contextlib import closing

import numpy as np

from tests.app.command import run
from tests.data.writers import OBLIQUE
from tests.large.stores import foreign, mean_levels, noise
from voxglow import load_scene
from voxglow.app.review import console
from voxglow.data.nifti import write_nifti
from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume
from voxglow.net.host import Host
from voxglow.net.links import Link, new_token
from voxglow.net.mirror import Mirror
from voxglow.scene.file import save_scene


def test_a_scene_or_a_link_with_one_volume_is_converted(tmp_path, capsys):
    file, voxels = tmp_path / "a.nii", noise((8, 7, 6))
    write_nifti(file, Volume(voxels, OBLIQUE))
    scene = load_scene(file, mask=False)
    save_scene(scene, tmp_path / "one.json")
    with closing(Host("Ada")) as host:
        Mirror(scene, host).push(None)
        host.open()
        link = host.link("viewer")
        for source, name in (tmp_path / "one.json", "b.nii"), (link, "c.nii"), (link, "d.zarr"):
            assert run(capsys, "convert", source, tmp_path / name)[0] == 0
            volume = read_volume(tmp_path / name)
            np.testing.assert_array_equal(volume.voxels, voxels)
            np.testing.assert_allclose(volume.world_from_voxel, OBLIQUE, atol=1e-4)
    assert "would be lost" in run(capsys, "convert", tmp_path / "one.json", file)[2]
    save_scene(load_scene(file, tmp_path / "b.nii", mask=False), tmp_path / "two.json")
    assert "2 volumes" in run(capsys, "convert", tmp_path / "two.json", tmp_path / "e.nii")[2]


def test_a_link_in_the_place_of_a_map_is_not_repeated(tmp_path, capsys):
    file, link = tmp_path / "a.nii", Link("127.0.0.1", 7411, "review", "a" * 52, new_token())
    write_nifti(file, Volume(noise((8, 7, 6)), OBLIQUE))
    status, out, error = run(capsys, "render", file, "--activity", link, "-o", tmp_path / "a.png")
    assert status == 1 and "A link cannot" in error and link.token not in out + error


def test_the_link_comes_before_a_readers_note(tmp_path, capsys, monkeypatch):
    path = foreign(tmp_path / "a.zarr", mean_levels(noise((8, 8, 8)), 1), unit=None)
    monkeypatch.setattr(console, "run_console", lambda session: None)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", sys.stdout)
        status, both, _ = run(capsys, "host", path, "--headless", "--out", tmp_path / "out")
    assert status == 0 and both.startswith("voxglow://") and "no unit of length" in both
