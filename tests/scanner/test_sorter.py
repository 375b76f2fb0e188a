import numpy as np

from voxglow.data.volume import Volume
from voxglow.signal.scanner.arrivals import Arrival, Stream
from voxglow.signal.scanner.sorter import Sorter


def test_a_longer_run_that_overwrites_the_last_in_a_burst_keeps_every_volume():
    sorter, stream = Sorter(lambda _: 3.0), Stream("vol", is_counted=False)

    def export(numbers, at_s):
        for number in numbers:
            sorter.add(Arrival(stream, at_s, at_s, Volume(np.ones((2, 2, 2)), np.eye(4)), number))
        return sorter.next_run(at_s + 10, must_be_sure=False)

    first = export([1, 2, 3], 100.0)
    sorter.start(first)
    first.begin(100)
    for number in 1, 2, 3:
        first.take(number)
    assert sorted(export([1, 3, 4, 5, 2], 200.0).waiting) == [1, 2, 3, 4, 5]
