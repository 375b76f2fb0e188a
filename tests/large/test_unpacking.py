"""Chunks in every packing read as they were written, and bad ones take little memory."""

import json
import lzma
import os
import pickle
import struct
import tracemalloc

import numcodecs
import numpy as np
import pytest
import zarr

from tests.large.stores import foreign, mean_levels, noise
from voxglow import VoxglowError
from voxglow.data.pyramid.unpacking import open_array
from voxglow.data.readers import read_volume, stored_volume

pytestmark = pytest.mark.filterwarnings("ignore:Numcodecs codecs are not in the Zarr")

VOXELS = noise((8, 8, 8))
PACKERS = "blosc", "bz2", "gzip", "lz4", "lzma", "zlib", "zstd"
RAW_LZMA = {"id": "lzma", "format": lzma.FORMAT_RAW, "filters": [{"id": lzma.FILTER_LZMA2}]}


def named(name, **settings):
    return {"name": name, "configuration": settings}


PACKINGS = {
    **{f"0.4 {name}": {"compressors": {"id": name}} for name in PACKERS},
    **{f"0.5 {name}": {"compressors": named(f"numcodecs.{name}")} for name in PACKERS},
    "0.4 plain": {"compressors": None},
    "0.4 raw lzma": {"compressors": RAW_LZMA},
    "0.4 filtered": {"filters": [numcodecs.Delta("<u2", "<i8"), numcodecs.Zlib()], "order": "F"},
    "0.5 filtered": {"filters": [named("transpose", order=[2, 0, 1])]},
    "0.5 checked": {"compressors": [zarr.codecs.BloscCodec(), zarr.codecs.Crc32cCodec()]},
    "0.5 sharded": {
        "chunks": (4, 4, 4),
        "shards": (8, 8, 8),
        "compressors": zarr.codecs.GzipCodec(),
    },
}


def packed(folder, packing):
    """The image, and the file that holds all its voxels."""
    path = foreign(folder / "a.zarr", mean_levels(VOXELS, 1), version=packing[:3])
    settings = {"chunks": VOXELS.shape} | PACKINGS[packing]
    zarr.open_group(path).create_array("s0", data=VOXELS, overwrite=True, **settings)
    return path, path / "s0" / ("0.0.0" if packing[:3] == "0.4" else "c/0/0/0")


def assert_refused_in_little_memory(path, cause="damaged"):
    tracemalloc.start()
    try:
        with pytest.raises(VoxglowError, match=cause):
            read_volume(path)
        assert tracemalloc.get_traced_memory()[1] < 12 * 2**20  # LZMA's dictionary has 8 MiB
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_chunk_reads_whole_or_not_at_all(tmp_path, packing):
    path, chunk = packed(tmp_path, packing)
    np.testing.assert_array_equal(read_volume(path).voxels.T, VOXELS)
    on_a_worker = pickle.loads(pickle.dumps(open_array(path / "s0")))
    np.testing.assert_array_equal(on_a_worker[1:3], VOXELS[1:3])
    for size in (chunk.stat().st_size - 5, 2**28):
        os.truncate(chunk, size)
        assert_refused_in_little_memory(path)


@pytest.mark.parametrize("packer", PACKERS)
def test_a_chunk_that_would_unpack_to_far_more(tmp_path, packer):
    settings = {"preset": 0} if packer == "lzma" else {}
    bomb = numcodecs.get_codec({"id": packer} | settings).encode(bytes(2**24))
    large = np.ones((64, 64, 64), np.uint16)  # so that the file's own size is not what refuses it
    for version in ("0.4", "0.5"):
        path, chunk = packed(tmp_path / version, f"{version} {packer}")
        packing = PACKINGS[f"{version} {packer}"]
        group = zarr.open_group(path)
        group.create_array("s0", data=large, chunks=large.shape, overwrite=True, **packing)
        read_volume(path)
        assert chunk.write_bytes(bomb) < large.nbytes
        assert_refused_in_little_memory(path)


def test_a_shard_whose_index_points_past_its_end(tmp_path):
    path, shard = packed(tmp_path, "0.5 sharded")
    index = numcodecs.CRC32C().encode(struct.pack("<2Q", 0, 2**50) * 8)
    shard.write_bytes(shard.read_bytes()[: -len(index)] + bytes(index))
    with pytest.raises(VoxglowError, match="a chunk cannot be read"):
        stored_volume(path).grid.read(np.s_[0:1, 0:1, 0:1], 0, 0)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_in_place_of_a_chunk_is_not_waited_for(tmp_path):
    path, chunk = packed(tmp_path, "0.4 zstd")
    chunk.unlink()
    os.mkfifo(chunk)
    assert_refused_in_little_memory(path)


@pytest.mark.parametrize(
    "filters",
    [
        [{"id": "packbits"}],
        [{"id": "shuffle"}] * 6,
        [{"id": "astype", "encode_dtype": "u1", "decode_dtype": "S1000000"}],
    ],
)
def test_codecs_that_no_image_needs(tmp_path, filters):
    path, _ = packed(tmp_path, "0.4 zstd")
    file = path / "s0/.zarray"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"filters": filters}))
    assert_refused_in_little_memory(path, "not those of images")
