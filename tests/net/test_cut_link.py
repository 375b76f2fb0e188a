"""The real commands on both sides of a link that is cut in the middle of a run.

The run is also hosted, and a guest who joins meanwhile gets its maps.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np

from tests.app.command import run, start
from tests.net.wires import Cable
from tests.scanner.room import VOLUMES, bold, free_port, rows, send, vsend_bytes
from tests.signal.scans import maps
from tests.waiting import wait_for
from voxglow.app.link import LinkedRun
from voxglow.net.guest import Guest
from voxglow.net.mirror import arrive
from voxglow.scene.edits import Set
from voxglow.signal.messages import Map, Sample


def map_of(guest):
    return guest.scene.sources["activity"].volume.voxels


def test_neither_the_folder_nor_the_display_loses_a_volume(tmp_path, capsys, monkeypatch):
    heard, poll, port, out = [], LinkedRun.poll, free_port(), tmp_path / "out"

    def overheard(self):
        heard.extend(news := poll(self))
        return news

    def samples():
        return [each for each in heard if isinstance(each, Sample)]

    def scan(first, stop):
        for index in range(first, stop):
            send(port, vsend_bytes(bold(), index))
        wait_for(lambda: rows(out) >= stop)

    def scan_and_cut(cable):
        try:
            wait_for(lambda: heard)
            scan(0, 15)
            wait_for(lambda: len(samples()) == 15)
            cable.cut()
            scan(15, 30)
            assert len(samples()) == 15
            link = next(line for line in analysis.stdout if "/review/" in line)
            with closing(Guest(link, "Ben")) as guest:
                ben = arrive(guest)
                scan(30, 35)
                cable.mend()
                newest = wait_for(
                    lambda: [m for m in heard if isinstance(m, Map) and m.index == 34]
                )
                wait_for(lambda: np.array_equal(map_of(ben), newest[0].volume.voxels), ben.pull)
                ben.scene.apply(Set("activity.placement", np.eye(4) + np.eye(4, k=3)))
                ben.push()
                assert "only the operator" in wait_for(lambda: list(guest.refusals))[0]
            scan(35, VOLUMES)
        except BaseException:
            cable.mend()
            analysis.terminate()  # or the display would wait for ever
            raise

    monkeypatch.setattr(LinkedRun, "poll", overheard)
    options = "--block", "5,5", "--out", out, "--volumes", VOLUMES, "--no-pictures"
    command = "live", "--vsend", port, *options, "--serve", "--host"
    with start(*command) as analysis, ThreadPoolExecutor(1) as scanner:
        try:
            with Cable(analysis.stdout.readline(), "run") as cable:
                scanning = scanner.submit(scan_and_cut, cable)
                status, _, errors = run(capsys, "live", "--from", cable.link, "--no-pictures")
                assert status == 0, errors
                scanning.result()
            assert analysis.wait() == 0
        finally:
            analysis.kill()
    assert "alarm: The link to the analysis is lost" in errors
    assert [each.index for each in samples()] == list(range(VOLUMES))
    recorded, last = maps(out), [each for each in heard if isinstance(each, Map)][-1]
    assert recorded.shape[3] == VOLUMES and recorded[..., -1].max() > 3
    assert np.allclose(last.volume.voxels, recorded[..., -1], atol=1e-3)
    assert str(tmp_path) not in repr(heard)
