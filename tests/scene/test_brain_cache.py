import os
import time

import numpy as np
import pytest

from voxglow.data.brain import Brain
from voxglow.data.volume import Volume
from voxglow.scene import brain_cache
from voxglow.scene.masking import find_mask


@pytest.fixture
def searched(monkeypatch, tmp_path):
    """The heads in which a brain was looked for."""
    heads = []

    def extract(head):
        heads.append(head)
        soft = np.asfortranarray(head.voxels / 7, np.float32)
        return Brain(Volume(soft, head.world_from_voxel), Volume(soft[::2] + 1, np.eye(4)))

    monkeypatch.setattr(brain_cache, "extract_brain", extract)
    monkeypatch.setenv("VOXGLOW_CACHE", str(tmp_path))
    return heads


def head(seed=0, shift_mm=0.0, order="F"):
    voxels = np.random.default_rng(seed).integers(0, 7, (6, 5, 4), np.int16)
    return Volume(np.asarray(voxels, order=order), np.eye(4) + shift_mm * np.eye(4, k=3))


def test_the_same_head_gets_the_same_mask_without_a_search(searched):
    first, second = find_mask(head(shift_mm=3)), find_mask(head(shift_mm=3, order="C"))
    assert len(searched) == 1
    for a, b in ((first.volume, second.volume), (first.coil_gain, second.coil_gain)):
        np.testing.assert_array_equal(a.voxels, b.voxels, strict=True)
        np.testing.assert_array_equal(a.world_from_voxel, b.world_from_voxel, strict=True)


def test_another_voxel_place_or_method_is_searched_anew(searched, monkeypatch):
    touched = head()
    touched.voxels[-1, -1, -1] += 1
    for each in (head(), touched, head(shift_mm=0.01)):
        find_mask(each)
    monkeypatch.setattr(brain_cache, "_method_digest", lambda: b"improved")
    find_mask(head())
    assert len(searched) == 4


def test_a_damaged_entry_is_replaced(searched, tmp_path):
    find_mask(head())
    (file,) = (tmp_path / "brains").iterdir()
    whole = file.read_bytes()
    damaged = b"", whole[: len(whole) // 2], whole[:90] + bytes(20) + whole[110:], b"text"
    for content in damaged:
        file.write_bytes(content)
        assert find_mask(head()).volume.voxels == pytest.approx(head().voxels / 7)
    find_mask(head())
    assert len(searched) == 1 + len(damaged)


def test_the_cache_is_private_and_keeps_only_brains_in_recent_use(searched, tmp_path, monkeypatch):
    monkeypatch.setattr(brain_cache, "MAX_BRAINS", 2)
    folder = tmp_path / "brains"

    def wait(seconds):
        for file in folder.iterdir():
            os.utime(file, (time.time(), file.stat().st_mtime - seconds))

    for seed in (0, 1, 0, 2, 0):
        find_mask(head(seed))
        wait(10)
    assert len(searched) == 3
    assert [path.stat().st_mode & 0o077 for path in (folder, *folder.iterdir())] == [0, 0, 0]
    wait(brain_cache.MAX_UNUSED_S)
    find_mask(head(3))
    assert len(list(folder.iterdir())) == 1


@pytest.mark.parametrize("setting", ["off", "a file"])
def test_masks_are_found_without_a_cache(searched, tmp_path, monkeypatch, setting):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a file").touch()
    monkeypatch.setenv("VOXGLOW_CACHE", setting)
    assert find_mask(head()) and find_mask(head())
    assert len(searched) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["a file"]
