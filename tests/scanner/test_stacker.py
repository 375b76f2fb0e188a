"""Slices in any order make the same volumes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.data import dicoms
from tests.signal.scans import GRID
from voxglow.signal.scanner.arrivals import Arrival
from voxglow.signal.scanner.export_files import read_content
from voxglow.signal.scanner.stacker import Stacker

RUN = np.arange(3 * 2 * 4 * 5, dtype=np.int16).reshape(3, 2, 4, 5)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    run = [dicoms.slices(RUN[..., t], GRID, AcquisitionNumber=t + 1) for t in range(5)]
    paths = dicoms.save(tmp_path_factory.mktemp("slices"), [each for row in run for each in row])
    return [next(iter(read_content(path, path).planes.items())) for path in paths]


@given(order=st.permutations(range(20)), copies=st.lists(st.integers(0, 19), max_size=4))
def test_any_order_and_any_copies(files, order, copies):
    stream = files[0][0]
    stacker, arrivals = Stacker(stream), []
    for at in (*copies, *order):
        arrivals += stacker.add(files[at][1], Arrival(stream, 0.0))
    arrivals += stacker.settle(1.0)
    assert [arrival.number for arrival in arrivals] == [1, 2, 3, 4, 5]
    np.testing.assert_array_equal(np.stack([each.volume.voxels for each in arrivals], -1), RUN)


def test_it_waits_while_every_place_has_come_twice_but_one_volume_is_whole(files):
    stream = files[0][0]
    stacker = Stacker(stream)
    for at in (0, 1, 2, 3, 4, 5, 10, 11):
        assert not stacker.add(files[at][1], Arrival(stream, 0.0))
    assert not stacker.settle(1.0) and not stacker.add(files[6][1], Arrival(stream, 1.0))
    assert [each.number for each in stacker.add(files[7][1], Arrival(stream, 1.0))] == [1, 2]
