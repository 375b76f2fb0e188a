import json
import shutil
import tracemalloc

import nibabel
import numpy as np
import pytest
import zarr

from tests.app.command import run
from tests.data.writers import OBLIQUE, WRITERS
from tests.large.stores import foreign, hold_at_most, mean_levels, noise, pyramid_of
from voxglow import VoxglowError, load_scene
from voxglow.data.nifti import write_nifti
from voxglow.data.pyramid import grids
from voxglow.data.pyramid.levels import Level
from voxglow.data.readers import open_volume, read_volume
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowWarning
from voxglow.scene.file import save_scene
from voxglow.scene.transfer import ChannelTransfer, LabelTransfer


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setenv("VOXGLOW_GPU_MIB", "1")
    hold_at_most(monkeypatch, 2**16, 2**18)


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_channels_time_units_and_offsets(tmp_path, version):
    stored = noise((3, 2, 5, 6, 7), ">u2" if version == "0.4" else "u2")
    path = foreign(
        tmp_path / "a.zarr",
        [(stored, [250, 1, 2, 0.5, 0.25], [0, 0, 10, 20, 30])],
        "tczyx",
        version,
        unit="nanometer",
        omero={"channels": [{"color": "FF00FF"}, {"color": "00FF00"}]},
        scales={"coordinateTransformations": [{"type": "scale", "scale": [2, 1, 1e3, 1e3, 1e3]}]},
    )
    for volume in (read_volume(path), open_volume(path)):
        np.testing.assert_array_equal(volume.voxels, stored.transpose(4, 3, 2, 0, 1))
        in_um = [[0.25, 0, 0, 30], [0, -0.5, 0, -20], [0, 0, -2, -10]]
        np.testing.assert_allclose(1e3 * volume.world_from_voxel[:3], in_um)
        assert (volume.frame_s, volume.channel_colors) == (0.5, ("#ff00ff", "#00ff00"))


def test_a_plane_with_no_unit_inside_a_bioformats_folder(tmp_path):
    zarr.open_group(tmp_path / "a.zarr", mode="w", zarr_format=2).attrs["bioformats2raw.layout"] = 3
    foreign(tmp_path / "a.zarr/0", [(noise((6, 7)), [2, 2], None)], "yx", "0.4", unit=None)
    with pytest.warns(VoxglowWarning, match="Micrometres are assumed"):
        volume = open_volume(tmp_path / "a.zarr")
    np.testing.assert_array_equal(volume.voxels[..., 0], noise((6, 7)).T)
    assert volume.spacing_mm == pytest.approx(2e-3)


def test_only_a_coarse_level_is_read_and_it_fills_the_finest_box(
    tmp_path, small_budget, monkeypatch
):
    z, y, x = np.indices((70, 75, 83), np.float32)
    path = foreign(tmp_path / "a.zarr", mean_levels(x + 2 * y + 3 * z, 4), chunks=40)
    full, read, levels = read_volume(path), Level.read, set()
    monkeypatch.setattr(Level, "read", lambda s, *a: levels.add(s.path.name) or read(s, *a))
    volume = open_volume(path)
    assert (levels, volume.shape, volume.finest.shape) == ({"s2"}, (20, 18, 17), full.shape)
    np.testing.assert_allclose(volume.world_from_box, full.world_from_box, atol=1e-12)
    at = np.linalg.solve(full.world_from_voxel, volume.world_from_voxel @ (15, 12, 9, 1))
    assert volume.voxels[15, 12, 9] == pytest.approx(at[:3] @ (1, 2, 3), abs=1e-2)

    save_scene(load_scene(path), tmp_path / "a.json")
    assert load_scene(tmp_path / "a.json").sources["volume1"].volume.detail is not None


def test_an_image_with_no_coarse_level_gets_one(tmp_path, small_budget):
    stored = noise((48, 48, 48), np.float32)
    volume = open_volume(foreign(tmp_path / "a.zarr", mean_levels(stored, 1), chunks=25))
    np.testing.assert_allclose(volume.voxels.T, mean_levels(stored, 2)[1][0], rtol=1e-6)
    (part,) = volume.detail.read(0, [np.s_[3:40, 20:30, 24:26]], 0, 0)
    np.testing.assert_array_equal(part, stored.T[3:40, 20:30, 24:26])


def test_a_damaged_chunk_is_reported_and_comes_from_the_coarser_level(tmp_path):
    ramp = Volume(np.indices((130, 8, 8), np.float32)[0] + noise((130, 8, 8)) / 200, np.eye(4))
    path = pyramid_of(ramp, tmp_path / "a.ome.zarr")
    chunk = bytearray((path / "0/c/0/0/1").read_bytes())
    chunk[len(chunk) // 2] ^= 1
    (path / "0/c/0/0/1").write_bytes(chunk)
    with pytest.warns(VoxglowWarning, match=r"0: the chunk at voxel \(64, 0, 0\).*coarser level"):
        error = np.abs(open_volume(path).voxels - ramp.voxels)
    assert error[:64].max() == error[128:].max() == 0 and 0.1 < error[64:128].max() < 1
    with pytest.raises(VoxglowError, match="damaged"):  # a stand-in is for looking at only
        read_volume(path)


def test_a_level_with_a_wrong_scale_is_taken_to_span_the_finest(tmp_path, small_budget):
    levels = [(array, [1, 1, 1], None) for array, *_ in mean_levels(noise((48, 48, 48)), 2)]
    with pytest.warns(VoxglowWarning, match="scale or offset is wrong"):
        volume = open_volume(foreign(tmp_path / "a.zarr", levels, chunks=48))
    np.testing.assert_array_equal(volume.voxels.T, levels[1][0])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"compressor": {"id": "pickle"}}, "cannot be read"),  # it would run code from the file
        ({"filters": [{"id": "pickle"}]}, "cannot be read"),
        ({"shape": [2**13] * 3}, "no level that is coarse enough"),
        ({"chunks": [2**11] * 3}, "2 GiB a chunk"),
    ],
)
def test_arrays_that_are_not_safe_to_read_are_refused(tmp_path, change, cause):
    path = foreign(tmp_path / "a.zarr", mean_levels(noise((8, 8, 8)), 1), version="0.4")
    array = path / "s0" / ".zarray"
    array.write_text(json.dumps(json.loads(array.read_text()) | change))
    with pytest.raises(VoxglowError, match=cause):
        open_volume(path)


def rewrite(change):
    def edit(path):
        tree = json.loads((path / "zarr.json").read_text())
        change(tree["attributes"]["ome"]["multiscales"][0])
        (path / "zarr.json").write_text(json.dumps(tree))

    return edit


def scale(numbers):
    return rewrite(lambda m: m["datasets"][0]["coordinateTransformations"][0].update(scale=numbers))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: (path / "zarr.json").write_text("[" * 10**5), "not valid Zarr metadata"),
        (lambda path: (path / "zarr.json").write_text("{}"), "no OME-Zarr image"),
        (lambda path: shutil.rmtree(path / "s1"), "level that it lists is missing"),
        (lambda path: (path / "s0/zarr.json").write_text("{"), "cannot be read as OME-Zarr"),
        (rewrite(lambda m: m["datasets"][0].update(path="../other/s0")), "path of a level"),
        (rewrite(lambda m: m.update(axes=list("zyx"))), "not valid OME-Zarr 0.4 or 0.5"),
        (rewrite(lambda m: [a.update(type="time") for a in m["axes"]]), "other axes than"),
        (scale([1, 0, 1]), "voxel size"),
        (scale([1, 1]), "damaged"),
    ],
)
def test_bad_metadata_is_refused(tmp_path, damage, cause):
    path = foreign(tmp_path / "a.zarr", mean_levels(noise((8, 8, 8)), 2))
    shutil.copytree(path, tmp_path / "other")
    damage(path)
    with pytest.raises(VoxglowError, match=cause):
        open_volume(path)


def test_the_real_image_opens_with_its_labels_on_its_nuclei(real_data):
    path = real_data / "microscopy" / "6001240_labels_v0.5.zarr"
    with pytest.warns(VoxglowWarning, match="has labels.*labels/0"):
        load_scene(path)
    scene = load_scene(path, path / "labels" / "0")
    kinds = [type(layer.transfer) for layer in scene.state.layers.values()]
    image, labels = (source.volume for source in scene.sources.values())
    assert (kinds, image.voxels.shape) == ([ChannelTransfer, LabelTransfer], (67, 68, 236, 1, 2))
    assert 1e3 * image.spacing_mm == pytest.approx([1.4416, 1.4416, 0.5002], abs=1e-4)
    np.testing.assert_allclose(labels.centre_mm, image.centre_mm, atol=1.5e-3)
    dapi, inside = image.channel(1).voxels, labels.voxels[:268:4, :272:4] > 0
    assert dapi[inside].mean() > 5 * dapi[~inside].mean()


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_a_file_past_the_budget_is_streamed_into_a_reduced_copy(
    tmp_path, capsys, small_budget, monkeypatch, name
):
    monkeypatch.setattr(grids, "BLOCK_VOXELS", 50_000)  # blocks end inside the coarse voxels
    voxels = noise((180, 180, 180), np.float32)
    means = voxels.reshape(60, 3, 60, 3, 60, 3).mean(axis=(1, 3, 5))
    voxels[:3, :3, :3], voxels[0, 0, 0], means[0, 0, 0] = np.nan, 7, 7
    full = Volume(voxels, OBLIQUE / [1.5, 2, 3, 1])
    write_nifti(tmp_path / name, full)
    tracemalloc.start()
    with pytest.warns(VoxglowWarning, match="180x180x180 to 60x60x60.*voxglow convert"):
        volume = open_volume(tmp_path / name)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < voxels.nbytes / 4
    np.testing.assert_allclose(volume.voxels, means, rtol=1e-6)
    np.testing.assert_allclose(volume.world_from_box, full.world_from_box, atol=1e-3)
    facts = json.loads(run(capsys, "info", tmp_path / name, "--json")[1])
    assert (facts["shape"], facts["min"], facts["max"]) == ([180] * 3, 1, 199)


@pytest.mark.filterwarnings("ignore:.*no true voxel size")
@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_small_file_opens_as_it_is_read(tmp_path, write):
    path = write(tmp_path).path
    opened, read = open_volume(path), read_volume(path)
    np.testing.assert_array_equal(opened.voxels, read.voxels, strict=True)
    np.testing.assert_array_equal(opened.world_from_voxel, read.world_from_voxel)


def test_reduced_labels_are_never_averaged(tmp_path, small_budget):
    image = nibabel.Nifti1Image(100 * (noise((70, 70, 70), np.int16) % 2), np.eye(4))
    image.header.set_intent("label")
    image.to_filename(tmp_path / "a.nii")
    with pytest.warns(VoxglowWarning, match="reduced"):
        assert np.unique(open_volume(tmp_path / "a.nii").voxels).tolist() == [0, 100]


@pytest.mark.parametrize("text", ["lots", "0", "nan"])
def test_a_bad_budget_is_refused(tmp_path, monkeypatch, text):
    write_nifti(tmp_path / "a.nii", Volume(noise((4, 4, 4)), np.eye(4)))
    monkeypatch.setenv("VOXGLOW_GPU_MIB", text)
    with pytest.raises(VoxglowError, match="VOXGLOW_GPU_MIB is not a number"):
        load_scene(tmp_path / "a.nii")
