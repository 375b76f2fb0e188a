"""Links, volumes and poses, each through its form and back."""

import socket
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import imagecodecs
import numpy as np
import pytest
from msgspec import msgpack
from scipy.spatial.transform import Rotation

from voxglow.data.volume import Volume, transform_points
from voxglow.errors import VoxglowError
from voxglow.net.host import Host
from voxglow.net.line import Malformed
from voxglow.net.links import Link, is_link, new_token, parse_link
from voxglow.net.parcels import Unpacker, fitted, pack, unpack
from voxglow.net.poses import Pose, decode_pose, encode_pose


@pytest.mark.parametrize("host", ["127.0.0.1", "::1", "mr-3.example.org"])
def test_a_link_survives_mail_chat_and_pathlib(host):
    link = Link(host, 7411, "review", "a" * 52, new_token())
    text = str(link)
    pasted = [f" <{text}>\r\n", f"\u201c{text}\u201d.", f"{text[:70]}\n  {text[70:]}", text.upper()]
    for each in *pasted, PurePosixPath(text), PureWindowsPath(text):
        assert is_link(each) and parse_link(each, "review") == link
    assert not is_link("voxglow/scan.nii") and link.token not in repr(link)
    with pytest.raises(VoxglowError, match="not a whole"):
        parse_link(text[:-1], "review")
    for spoilt in text[1:], text.replace(":/", "/", 1), PurePosixPath("https" + text[7:]):
        assert is_link(spoilt)  # or it would be printed, as a file that does not exist
        with pytest.raises(VoxglowError, match="not a whole"):
            parse_link(spoilt, "review")
    with pytest.raises(VoxglowError, match="voxglow join"):
        parse_link(text, "run")


def test_a_host_listens_on_loopback_and_explains_a_bad_address():
    with closing(Host("Ada")) as host:
        assert host.local and host._server._socket.getsockname()[0] == "127.0.0.1"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for listen, cause in (f"{port}", "in use"), ("127.0.0.1:99999", "port"), (":x", "port"):
            with pytest.raises(VoxglowError, match=cause):
                Host("Ada", listen)


@pytest.mark.parametrize("kind", ["?", "u1", ">i2", "<u4", "i8", "f2", ">f4", "f8"])
def test_voxels_arrive_bit_for_bit_in_any_layout(kind):
    voxels = np.random.default_rng(0).integers(0, 200, (41, 30, 20, 3, 2)).astype(kind)
    if voxels.dtype.kind == "f":
        voxels[0, 0, :2] = [[[np.nan]], [[-np.inf]]]
    for stored in voxels, np.asfortranarray(voxels), voxels[::-1, ::2, :, 0, 0]:
        sent = Volume(stored, np.diag([1e-5, 2e-5, 3e-5, 1]), 2.0, "pet", ("#ff0000",), "Bq/ml")
        got = unpack(pack(sent))
        assert np.array_equal(got.voxels, stored, equal_nan=voxels.dtype.kind == "f")
        assert got.voxels.dtype == stored.dtype.newbyteorder("=")
        assert np.array_equal(got.world_from_voxel, sent.world_from_voxel)
        assert got.value_unit == "Bq/ml"
        assert (got.frame_s, got.modality, got.channel_colors) == (2.0, "pet", ("#ff0000",))


def test_a_parcel_is_compressed_and_must_be_what_its_label_says():
    ramp = np.indices((64, 64, 64)).sum(axis=0).astype(np.int16)
    label, *pieces = pack(Volume(ramp, np.eye(4)))
    assert sum(map(len, pieces)) < ramp.nbytes / 10
    swelling = bytes(imagecodecs.zstd_encode(bytes(2**26)))
    for spoiled in pieces[::-1], pieces[1:], pieces * 2, [b"x"], [b""], [swelling]:
        with pytest.raises(Malformed):
            unpack([label, *spoiled])
    for lie in {"shape": [2**20] * 3}, {"kind": "O"}, {"world_from_voxel": [[0] * 4] * 4}:
        with pytest.raises(Malformed):
            Unpacker(msgpack.encode(msgpack.decode(label) | lie))


def test_a_volume_too_large_is_thinned_and_stays_in_its_place():
    volume = Volume(np.indices((40, 40, 40), np.uint8)[0], np.diag([2.0, 2, 2, 1]))
    thin = fitted(volume, most_bytes=4000)
    assert thin.shape == (14, 14, 14) and fitted(volume) is volume
    assert (
        transform_points(thin.world_from_voxel, np.array([5, 0, 0]))[0] == 2 * thin.voxels[5, 0, 0]
    )


def test_a_pose_keeps_the_pointer_exact_and_leaves_out_a_lost_hand():
    head = np.eye(4)
    head[:3, :3], head[:3, 3] = 250 * Rotation.from_rotvec([0.3, 1, 2]).as_matrix(), (10, 200, 30)
    pointer = np.array([1.0, 2, 3]), np.array([-31.25, 18.001, 500])
    got = decode_pose(encode_pose(Pose(head, [head * np.nan, head], pointer)))
    assert decode_pose(encode_pose(Pose(np.diag([1.0, 1, 0, 1])))).head is None
    assert np.allclose(got.pointer, pointer, atol=1e-4) and len(got.hands) == 1
    assert np.allclose(got.head, head, atol=1) and np.allclose(got.head[:, 3], head[:, 3])
