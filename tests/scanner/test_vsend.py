import socket
import struct

import nibabel
import numpy as np
import pytest

from tests.scanner.room import (
    SURNAME,
    VOLUMES,
    bold,
    following,
    free_port,
    received,
    send,
    vsend_bytes,
    wait_for,
)
from tests.signal.scans import GRID, maps
from voxglow.app.commands.source_options import SourceOptions
from voxglow.errors import VoxglowError
from voxglow.signal.settings import Vsend
from voxglow.signal.worker import Worker


def test_mosaics_and_stacks_each_sent_twice_give_the_maps_of_analyze(out, true_maps):
    port = free_port()
    with following(Vsend(port), out, volumes=VOLUMES):
        for index in (0, 1, 3, 2, *range(4, VOLUMES)):
            form = {"mosaic": index % 2 == 0, "sizes": index % 3 == 0}
            send(port, vsend_bytes(bold() // 2, index, corrected=True, **form))
            send(port, vsend_bytes(bold(), index, **form))
    np.testing.assert_array_equal(maps(out), true_maps)
    np.testing.assert_array_equal(nibabel.load(out / "activity.nii.gz").affine, GRID)


@pytest.mark.parametrize("order", ["<", ">"])
def test_voxels_without_the_flag_for_little_endian(out, order):
    port = free_port()
    with following(Vsend(port), out, volumes=2):
        for index in range(2):
            data = bytearray(vsend_bytes(bold().astype(order + "i2"), index))
            data[428] = 0
            send(port, data)
    np.testing.assert_array_equal(received(out), bold()[..., :2])


def test_bad_senders_are_told_and_hold_up_nothing(out):
    port, huge = free_port(), bytearray(vsend_bytes(bold(), 0))
    struct.pack_into("<3i", huge, 464, 2**20, 2**20, 2**20)
    with (
        following(Vsend(port), out, volumes=3) as heard,
        socket.create_connection(("127.0.0.1", port)) as stalled,
    ):
        stalled.sendall(vsend_bytes(bold(), 0)[:700])
        for data in (b"GET / HTTP/1.1\r\n\r\n", huge[:616], vsend_bytes(bold(), 0)[:-1], b""):
            send(port, data)
        wait_for(lambda: heard.text.count("passed over") == 3)
        send(port, b"".join(vsend_bytes(bold(), index) for index in range(3)))
    np.testing.assert_array_equal(received(out), bold()[..., :3])
    assert all(words in heard.text for words in ("does not speak", "past the limit", "hung up"))
    assert SURNAME not in heard.text


def test_it_listens_on_loopback_unless_asked():
    assert SourceOptions(vsend="15000").source() == Vsend(15000, "127.0.0.1")
    assert SourceOptions(vsend="[::1]:15000").source() == Vsend(15000, "::1")
    for text in ("0", "70000", "scanner", "1.5"):
        with pytest.raises(VoxglowError, match="names no port"):
            SourceOptions(vsend=text).source()


def test_a_port_that_is_taken_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        worker = Worker(Vsend(taken.getsockname()[1]), None)
        with pytest.raises(VoxglowError, match="Give a free port"), worker:
            pass
