import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.phantoms import ball, block, sampled
from voxglow import Set, VoxglowError, VoxglowWarning, load_scene, save_scene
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


def test_a_scene_opens_as_it_may_be_typed(saved):
    scene, file = saved
    text = (
        file.read_text(encoding="utf-8").upper().replace(": 1,", ': "1",').replace(": 0,", ": 0.0,")
    )
    for word in "true", "false", "null", "glow-cold", "glow", "tissue", "gray":
        text = text.replace(word.upper(), word)
    tree = json.loads(text) | {"VOLUMES": json.loads(file.read_bytes())["volumes"]}
    file.write_text(json.dumps(tree))
    assert load_scene(file).state == scene.state


def test_a_name_in_a_legacy_code_page_is_never_garbled_in_silence(saved, monkeypatch):
    scene, file = saved

    def name_after(name, encoding):
        scene.apply(Set("markers.a", {"point_mm": (0, 0, 0), "name": name}))
        save_scene(scene, file)
        file.write_text(file.read_text(encoding="utf-8"), encoding=encoding)
        return load_scene(file).state.markers["a"].name

    with pytest.warns(VoxglowWarning, match="Windows-1252. If 'Lésion, 5 µm' on line"):
        assert name_after("Lésion, 5 µm", "cp1252") == "Lésion, 5 µm"
    for name, encoding in ("очаг", "cp1251"), ("表示", "cp932"):
        monkeypatch.delenv("VOXGLOW_ENCODING", raising=False)
        with pytest.raises(VoxglowError, match=r"scene.json, line \d+: .* unknown code page"):
            name_after(name, encoding)
        monkeypatch.setenv("VOXGLOW_ENCODING", encoding)
        assert name_after(name, encoding) == name


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
@pytest.mark.parametrize(
    ("name", "later"),
    [("t\udceate.nii", None), ("a\\b.nii", None), ("te\u0302te.nii", "t\u00eate.nii")],
    ids=["not UTF-8", "backslash", "accent as on macOS"],
)
def test_a_volume_is_found_again_whatever_its_name(tmp_path, name, later):
    write_nifti(tmp_path / name, block(3.0))
    save_scene(load_scene(tmp_path / name), tmp_path / "scene.json")
    (tmp_path / name).rename(tmp_path / (later or name))
    assert load_scene(tmp_path / "scene.json").sources["volume1"].volume.voxels.max() == 3


def test_nothing_gets_into_a_scene_that_could_not_be_saved_and_opened(saved, monkeypatch):
    scene, file = saved
    for value in "not UTF-8: \udce9", {(1, 2): 3}:
        with pytest.raises(VoxglowError, match=r"Cannot change markers\.a"):
            scene.apply(Set("markers.a", {"point_mm": (0, 0, 0), "name": value}))
    monkeypatch.setattr("voxglow.scene.file_text.MAX_TEXT_BYTES", 1000)
    with pytest.raises(VoxglowError, match="could not be opened again"):
        save_scene(scene, file)


def test_a_save_replaces_a_scene_in_any_state_but_no_other_json(saved):
    scene, file = saved
    whole = file.read_bytes()
    for older in b"", whole[:99], whole.decode().upper().encode("utf-16"):
        file.write_bytes(older)
        save_scene(scene, file)
        assert file.read_bytes() == whole
    (sidecar := file.with_name("T1w.json")).write_text('{"EchoTime": 0.003}')
    with pytest.raises(VoxglowError, match=r"T1w.json .* is no scene, so it would be lost"):
        save_scene(scene, sidecar)
    assert sidecar.read_text() == '{"EchoTime": 0.003}'
    assert not file.with_name("T1w.volumes").exists()


def test_a_mask_with_no_volume_to_put_it_on_is_refused(saved):
    _, file = saved
    with pytest.raises(VoxglowError, match=r"t1 .nii masks the first volume file"):
        load_scene(file, mask=file.parent / "scans" / "t1 .nii")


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
        (lambda tree: tree | {"scene": {"blend": "mip", "Blend": "iso"}}, "'Blend' twice"),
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
