import json
import warnings
from itertools import pairwise

import nibabel
import numpy as np
import pytest
import tifffile
import yaozarrs
import zarr

from tests.app.command import run
from tests.data.writers import OBLIQUE, VOXELS, WRITERS, assert_same_in_world
from tests.large.stores import contents, foreign, hold_at_most, mean_levels, noise, pyramid_of
from voxglow import VoxglowError
from voxglow.data.formats import tiff
from voxglow.data.nifti import write_nifti
from voxglow.data.pyramid import building, grids
from voxglow.data.pyramid.building import build_pyramid
from voxglow.data.pyramid.pieces import Piece
from voxglow.data.readers import open_volume, read_volume, stored_volume
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowWarning

SHEARED = OBLIQUE @ [[1, 0.2, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]


@pytest.fixture
def small_blocks(monkeypatch):
    for module in (building, grids):
        monkeypatch.setattr(module, "BLOCK_VOXELS", 64**3)


def levels_of(path):
    group = yaozarrs.open_group(path)
    datasets = group.ome_metadata().multiscales[0].datasets
    return [np.asarray(group[each.path].to_zarr_python()) for each in datasets]


def test_an_independent_library_validates_and_reads_what_is_written(tmp_path):
    voxels = noise((132, 72, 6, 2, 2), np.float32)
    matrix = np.diag([0.5e-3, -0.5e-3, -2e-3, 1])
    matrix[:3, 3] = 0.1, -0.2, -0.3
    volume = Volume(voxels, matrix, 2.5, "fluorescence", ("#ff00ff", "#00ff00"))
    path = pyramid_of(volume, tmp_path / "a.ome.zarr")
    with warnings.catch_warnings(action="error"):
        image = yaozarrs.validate_zarr_store(path).ome_metadata()
    (scales,) = image.multiscales
    units = [(axis.name, axis.unit) for axis in scales.axes]
    assert units == [("t", "second"), ("c", None), *((axis, "micrometer") for axis in "zyx")]
    scale, translation = scales.datasets[2].coordinateTransformations
    assert scale.scale == pytest.approx([2.5, 1, 2, 2, 2])  # thick slices wait
    assert translation.translation == pytest.approx([0, 0, 300, 200.75, 100.75])
    assert [(c.color, c.window.max) for c in image.omero.channels] == [
        ("FF00FF", 199),
        ("00FF00", 199),
    ]
    finest, _, coarsest = levels_of(path)
    np.testing.assert_array_equal(finest, voxels.transpose(3, 4, 2, 1, 0))
    np.testing.assert_allclose(coarsest, finest.reshape(2, 2, 6, 18, 4, 33, 4).mean(axis=(4, 6)))


@pytest.mark.parametrize(
    "volume",
    [
        Volume(noise((70, 5, 4, 3), np.int16), SHEARED, 1.5),
        Volume(noise((6, 5, 4, 1, 3), np.uint8), OBLIQUE, modality="rgb"),
        Volume(np.where(noise((70, 5, 1)) > 99, np.nan, -1.5), OBLIQUE, modality="statistic"),
    ],
)
@pytest.mark.parametrize("name", ["Quibble.nii", "Quibble.nii.gz"])
def test_a_round_trip_changes_nothing(tmp_path, capsys, volume, name):
    write_nifti(tmp_path / name, volume)
    chain = [tmp_path / each for each in (name, "a.ome.zarr", "b.ome.zarr", f"back-{name}")]
    for source, output in pairwise(chain):
        assert run(capsys, "convert", source, output)[::2] == (0, "")
    first, last = read_volume(chain[0]), read_volume(chain[-1])
    np.testing.assert_array_equal(last.voxels, volume.voxels, strict=True)
    np.testing.assert_array_equal(last.world_from_voxel, first.world_from_voxel)
    assert (last.frame_s, last.modality) == (volume.frame_s, volume.modality)
    assert not any(b"Quibble" in each for each in contents(chain[1]).values())
    yaozarrs.validate_zarr_store(chain[1])


@pytest.mark.parametrize("kind", ["nifti2", "dicom", "mrc", "ome-tiff"])
def test_other_formats_keep_their_place(tmp_path, capsys, kind):
    written = WRITERS[kind](tmp_path)
    assert run(capsys, "convert", written.path, tmp_path / "a.ome.zarr")[0] == 0
    assert_same_in_world(read_volume(tmp_path / "a.ome.zarr"), VOXELS, written.matrix, rtol=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {"ome": True, "compression": "zlib", "tile": (16, 16)},
        {"imagej": True, "truncate": True, "byteorder": ">"},
    ],
)
def test_a_large_tiff_is_read_a_plane_at_a_time(tmp_path, monkeypatch, settings):
    monkeypatch.setattr(tiff, "_LEAST_STREAMED_BYTES", 0)
    monkeypatch.setattr(grids, "BLOCK_VOXELS", 200)
    stack = noise((2, 5, 3, 20, 18))
    tifffile.imwrite(tmp_path / "a.tif", stack, metadata={"axes": "TZCYX"}, **settings)
    with pytest.warns(VoxglowWarning, match="no true voxel size"):
        source = stored_volume(tmp_path / "a.tif")
    assert not source.outline.voxels.any()
    build_pyramid(source, tmp_path / "a.zarr")
    np.testing.assert_array_equal(
        read_volume(tmp_path / "a.zarr").voxels, stack.transpose(4, 3, 1, 0, 2)
    )


def test_a_scaled_big_endian_pair_is_read_in_parts_as_it_is_whole(tmp_path):
    header = nibabel.Nifti1Header(endianness=">")
    header.set_data_dtype(">i2")
    nibabel.Nifti1Pair(noise((9, 8, 7, 2)) / 7, OBLIQUE, header).to_filename(tmp_path / "a.img")
    with stored_volume(tmp_path / "a.hdr").grid.reading() as read:
        part = read(np.s_[2:5, 1:8, 3:6], 1, 0)
    np.testing.assert_array_equal(part, read_volume(tmp_path / "a.img").voxels[2:5, 1:8, 3:6, 1])
    assert part == pytest.approx(noise((9, 8, 7, 2))[2:5, 1:8, 3:6, 1] / 7, abs=1e-3)


def test_labels_that_no_header_declares_are_not_averaged(tmp_path, capsys):
    ids = np.array([0, 1, 50], np.int16)[np.indices((99, 40, 9)).sum(axis=0) // 11 % 3]
    write_nifti(tmp_path / "a.nii", Volume(ids, np.eye(4)))
    run(capsys, "convert", tmp_path / "a.nii", tmp_path / "a.ome.zarr")
    coarse = levels_of(tmp_path / "a.ome.zarr")[1]
    assert np.unique(coarse).tolist() == [0, 1, 50]
    assert np.mean(coarse.T[:49, :, :4] == ids[1::2, ::2, :8:2]) > 0.85


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_a_file_is_read_a_block_at_a_time(tmp_path, small_blocks, monkeypatch, name):
    voxels, sizes, values = noise((130, 70, 66)), [], grids.RawGrid.values
    write_nifti(tmp_path / name, Volume(voxels, np.eye(4)))
    monkeypatch.setattr(grids.RawGrid, "values", lambda *a: sizes.append(a[1].size) or values(*a))
    build_pyramid(stored_volume(tmp_path / name), tmp_path / "a.zarr")
    assert max(sizes) <= 64**3 < voxels.size <= sum(sizes)
    np.testing.assert_array_equal(read_volume(tmp_path / "a.zarr").voxels, voxels)


def interrupt(source, output, after):
    def progress(text, done=0, total=None):
        if text == "Converting" and done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        build_pyramid(stored_volume(source), output, progress=progress)


def test_an_interrupted_conversion_resumes(tmp_path, capsys, small_blocks, monkeypatch):
    source, output = tmp_path / "a.nii.gz", tmp_path / "a.ome.zarr"
    write_nifti(source, Volume(noise((260, 260, 30)), OBLIQUE))
    build_pyramid(stored_volume(source), tmp_path / "plain.zarr")
    interrupt(source, output, after=3)
    (tmp_path / "a.ome.zarr.unfinished/0/1.abc.partial").touch()  # as a killed writer leaves
    assert not output.exists()
    for half_built in (output, tmp_path / "a.ome.zarr.unfinished"):
        status, _, error = run(capsys, "info", half_built)
        assert status == 1 and "half built" in error
    with pytest.raises(FileNotFoundError):
        yaozarrs.validate_zarr_store(tmp_path / "a.ome.zarr.unfinished")

    done, work = [], Piece.__call__
    monkeypatch.setattr(Piece, "__call__", lambda piece: done.append(piece) or work(piece))
    status, printed, _ = run(capsys, "convert", source, output)
    total = int(printed.split(" of ")[1].split()[0])
    assert status == 0 and "Resuming" in printed and 0 < len(done) <= total - 3
    assert contents(output) == contents(tmp_path / "plain.zarr")
    assert not (tmp_path / "a.ome.zarr.unfinished").exists()


def test_a_changed_input_starts_again_and_the_old_pyramid_lasts_until_then(tmp_path, small_blocks):
    source, output = tmp_path / "a.nii", tmp_path / "a.zarr"
    pyramid_of(Volume(VOXELS, OBLIQUE), output)
    write_nifti(source, Volume(noise((130, 70, 9)), np.eye(4)))
    interrupt(source, output, after=1)
    np.testing.assert_array_equal(read_volume(output).voxels, VOXELS)
    write_nifti(source, Volume(noise((130, 70, 9), seed=1), np.eye(4)))
    build_pyramid(stored_volume(source), output)
    np.testing.assert_array_equal(read_volume(output).voxels, noise((130, 70, 9), seed=1))


def test_info_tells_of_the_finest_level(tmp_path, capsys, monkeypatch):
    voxels = np.zeros((130, 70, 66), np.uint8)
    voxels[99, 3, 65] = 200
    ours = pyramid_of(Volume(voxels, OBLIQUE), tmp_path / "a.zarr")
    hold_at_most(monkeypatch, 2**16)
    assert open_volume(ours).voxels.max() < 200
    facts = json.loads(run(capsys, "info", ours, "--json")[1])
    assert (facts["shape"], facts["max"]) == ([130, 70, 66], 200)
    np.testing.assert_allclose(facts["world_from_voxel"], OBLIQUE)
    theirs = foreign(tmp_path / "b.zarr", mean_levels(voxels.T, 3))
    assert "in a coarse level" in run(capsys, "info", theirs)[1]


def test_info_does_not_wait_for_a_vast_image_with_no_coarse_level(tmp_path, capsys):
    path = foreign(tmp_path / "a.zarr", mean_levels(noise((64, 64, 64)), 1), chunks=64)
    array = zarr.open_array(path / "s0", mode="r+")
    array.resize((8192, 8192, 8192))
    array[4096, 4096, 4096] = 777
    facts = json.loads(run(capsys, "info", path, "--json")[1])
    assert (facts["shape"], facts["max"], facts["range_is_exact"]) == ([8192] * 3, 777, False)


def test_labels_that_are_left_behind_are_named(tmp_path, capsys):
    path = foreign(tmp_path / "a.zarr", mean_levels(noise((8, 8, 8)), 1))
    zarr.create_group(path / "labels")
    foreign(path / "labels" / "cells", mean_levels(noise((8, 8, 8)), 1))
    status, _, error = run(capsys, "convert", path, tmp_path / "b.zarr")
    assert status == 0 and "cells holds labels" in error


def test_nothing_of_anothers_is_overwritten(tmp_path, capsys):
    source = WRITERS["nifti"](tmp_path).path
    theirs = foreign(tmp_path / "theirs.zarr", mean_levels(noise((8, 8, 8)), 1))
    ours = pyramid_of(Volume(VOXELS, OBLIQUE), tmp_path / "ours.zarr")
    foreign(ours / "labels" / "cells", mean_levels(noise((8, 8, 8)), 1))
    (tmp_path / "new.zarr.unfinished").mkdir()
    (tmp_path / "new.zarr.unfinished" / "notes").write_text("mine")
    before = contents(tmp_path)
    for named, output, cause in (
        (source, theirs, "did not write"),
        (source, ours, "did not write"),
        (ours, ours, "is the input"),
        (source, tmp_path / "new.zarr", "in the way"),
    ):
        status, _, error = run(capsys, "convert", named, output)
        assert (status, contents(tmp_path)) == (1, before) and cause in error


def test_a_cut_file_or_a_second_conversion_is_refused(tmp_path):
    source, output = tmp_path / "a.nii.gz", tmp_path / "a.zarr"
    write_nifti(source, Volume(noise((40, 40, 40)), np.eye(4)))

    def meanwhile(*_):
        with pytest.raises(VoxglowError, match="Another conversion"):
            build_pyramid(stored_volume(source), output)

    build_pyramid(stored_volume(source), output, progress=meanwhile)
    source.write_bytes(source.read_bytes()[:-6])
    with pytest.raises(VoxglowError, match="truncated"):
        build_pyramid(stored_volume(source), tmp_path / "b.zarr")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["a.nii.gz", "a.zarr"]
