import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.phantoms import ball, block, sampled
from voxglow import Set, VoxglowError, load_scene, save_scene
from voxglow.data.nifti import write_nifti
from voxglow.scene.edits import Supply


@pytest.fixture
def saved(tmp_path):
    """A scene with a volume from a file, and a map that has none."""
    folder = tmp_path / "étude 1"
    write_nifti(folder / "scans" / "t1 .nii", sampled(ball(8)))
    scene = load_scene(folder / "scans" / "t1 .nii")
    scene.apply(
        Supply("live", block(4.5)),
        Set("activity", {"source": "live", "see_through": True}),
        Set("clip_planes.a", {"point_mm": (1, 2, 3), "normal": (0, 0, 1)}),
        Set("layers.volume1.transfer.tone_map.operator", "drago"),
    )
    save_scene(scene, folder / "scene.json")
    return scene, folder / "scene.json"


def test_a_scene_opens_whole_after_its_folder_has_moved(saved, tmp_path):
    scene, file = saved
    assert str(tmp_path) not in file.read_text(encoding="utf-8")
    again = load_scene(Path(shutil.move(file.parent, tmp_path / "elsewhere")) / file.name)
    assert again.state == scene.state
    for key, source in scene.sources.items():
        assert np.array_equal(again.sources[key].volume.voxels, source.volume.voxels)
        assert again.sources[key].volume.world_from_voxel == pytest.approx(
            source.volume.world_from_voxel
        )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scene_opens_as_editors_save_it(saved, encoding):
    scene, file = saved
    text = file.read_text(encoding="utf-8").replace("scans/", "scans\\\\")
    file.write_text(text, encoding=encoding, newline="\r\n")
    assert load_scene(file).state == scene.state


def test_a_failed_save_leaves_the_older_scene_whole(saved, monkeypatch):
    scene, file = saved
    scene.apply(Supply("live", block(9.0)))

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(VoxglowError, match="No space left"):
        save_scene(scene, file)
    assert load_scene(file).sources["live"].volume.voxels.max() == 4.5


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda tree: tree | {"version": 2}, "Upgrade Voxglow"),
        (lambda tree: {"RepetitionTime": 2}, "not a Voxglow scene"),
        (lambda tree: tree | {"scene": {"blend": "add"}}, "bad setting.*blend"),
        (lambda tree: tree | {"volumes": {}}, "no volume named live"),
        (lambda tree: tree | {"volumes": {"live": "gone.nii"}}, "gone.nii does not exist"),
        (lambda tree: tree | {"volumes": {"live": "a\0b"}}, "impossible path"),
        (lambda tree: json.dumps(tree)[:-9], "not valid JSON, at line 1"),
        (lambda tree: "[" * 100_000, "past all limits"),
    ],
)
def test_a_bad_scene_file_is_named_with_the_cause(saved, spoil, cause):
    _, file = saved
    spoiled = spoil(json.loads(file.read_bytes()))
    file.write_text(spoiled if isinstance(spoiled, str) else json.dumps(spoiled))
    with pytest.raises(VoxglowError, match=f"scene.json.*{cause}"):
        load_scene(file)
