"""A run served to displays."""

import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec import msgpack

from tests.net.wires import Cable
from tests.waiting import wait_for
from voxglow.app import news, room
from voxglow.app.commands.room_options import RoomOptions
from voxglow.app.link import LinkedRun, MapServer
from voxglow.app.news import Alignment, Anatomy
from voxglow.app.review import hosting
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.scene.defaults import default_layer
from voxglow.scene.edits import Set
from voxglow.scene.masking import Mask
from voxglow.signal.feedback.reading import Reading
from voxglow.signal.messages import Alarm, Failed, Finished, Map, Notice, Ready, Sample, Started


def sample(index):
    return Sample(index, (0.0,) * 6, 0.0, None, None, Reading(), False, time.time())


def noise(seed):
    """Large enough to go in several parts."""
    return Volume(np.random.default_rng(seed).random((48, 48, 30), np.float32), np.eye(4))


def publish(server, indices):
    for index in indices:
        server.publish(sample(index))
        server.publish(Map(index, noise(index)))


class Display:
    def __init__(self, run):
        self.run, self.news = run, []

    def of(self, kind):
        self.news += self.run.poll()
        return [each for each in self.news if isinstance(each, kind)]


def test_a_cut_in_the_middle_of_a_map_loses_no_sample_and_ends_on_the_last_map():
    with MapServer() as server, Cable(server.link, "run") as cable, LinkedRun(cable.link) as run:
        display = Display(run)
        server.publish(Started(20, 2.0, "glm"))
        publish(server, range(5))
        wait_for(lambda: any(each.index == 4 for each in display.of(Map)))
        cable.stop_at_bytes = len(cable.seen) + 150_000
        publish(server, range(5, 20))
        server.publish(Finished(20))
        wait_for(lambda: display.of(Alarm))
        assert not display.of(Finished)
        cable.mend()
        wait_for(lambda: display.of(Finished))
    assert [each.index for each in display.of(Sample)] == list(range(20))
    assert [(each.kind, each.active) for each in display.of(Alarm)] == [
        ("link", True),
        ("link", False),
    ]
    assert len(display.of(Started)) == 1 and display.of(Map)[-1].index == 19
    for each in display.of(Map):
        assert np.array_equal(each.volume.voxels, noise(each.index).voxels)


def test_a_late_display_gets_the_brain_its_place_and_the_present_run_only():
    head = Volume(np.random.default_rng(0).integers(1, 900, (24, 24, 24), np.int16), np.eye(4))
    head.voxels[:4] = 0
    brain = np.zeros(head.shape, np.uint8)
    brain[8:16, 8:16, 8:16] = 1
    mask = Mask(Volume(brain, np.eye(4)), file=Path("/scans/doe/mask.nii"))
    moved = np.eye(4)
    moved[0, 3] = 4
    with MapServer(has_anatomy=True) as server:
        server.publish(Ready())
        server.publish(Anatomy(default_layer("anatomy", head, mask), head, mask))
        for volumes, matrix in (3, np.eye(4)), (6, moved):
            server.publish(Alignment(matrix))
            server.publish(Started(volumes, 2.0, "glm"))
            publish(server, range(volumes))
            server.publish(Finished(volumes, last=volumes == 6))
        server._packer.submit(lambda: None).result()
        with LinkedRun(server.link) as run:
            display = Display(run)
            wait_for(lambda: display.of(Finished))
    assert run.has_anatomy and display.of(Ready)
    assert [each.volumes for each in display.of(Started)] == [6]
    assert [each.index for each in display.of(Sample | Map)] == [0, 1, 2, 3, 4, 5, 5]
    (anatomy,), (alignment,) = display.of(Anatomy), display.of(Alignment)
    assert np.array_equal(alignment.anatomy_from_bold, moved)
    assert np.array_equal(anatomy.volume.voxels[brain > 0], head.voxels[brain > 0])
    assert not anatomy.volume.voxels[:, 19:].any() and anatomy.mask.file is None


def test_no_path_leaves_the_analysis_machine(monkeypatch):
    sent = []
    encode = news.encode_message
    monkeypatch.setattr(news, "encode_message", lambda m: sent.append(encode(m)) or sent[-1])
    with MapServer() as server, LinkedRun(server.link) as run:
        display = Display(run)
        server.publish(Started(1, 2.0, "glm", folder=Path("/scans/Doe_Jane")))
        for text in "Doe_Jane.dcm is cut short.", r"D:\Doe_Jane is full.", "It moved 2.5 mm/s.":
            server.publish(Notice(text))
        server.publish(Failed("/scans/Doe_Jane cannot be written."))
        wait_for(lambda: display.of(Failed))
    assert len(sent) == 5 and b"Doe" not in b"".join(sent)
    assert display.of(Notice)[-1].text == "It moved 2.5 mm/s."


def test_times_are_by_the_displays_clock(monkeypatch):
    def greeting():
        return msgpack.encode((False, time.time() - 3600))

    with MapServer() as server:
        monkeypatch.setattr(server._bulletin, "_greeting", greeting)
        with LinkedRun(server.link) as run:
            server.publish(Started(1, 2.0, "glm", began_s=time.time() - 3600))
            (started,) = wait_for(run.poll)
    assert started.began_s == pytest.approx(time.time(), abs=120)


def test_a_server_that_goes_is_a_failure_and_one_that_is_gone_raises():
    server = MapServer()
    with LinkedRun(server.link) as run:
        server.__exit__()
        (failed,) = wait_for(run.poll)
    assert "has stopped serving" in failed.text
    with pytest.raises(VoxglowError, match="does not answer"):
        LinkedRun(server.link).__enter__()


def test_a_fault_of_the_displays_own_ends_its_run_and_does_not_hang_it(monkeypatch):
    monkeypatch.setattr(LinkedRun, "_take", lambda *_: 1 / 0)
    with MapServer() as server, LinkedRun(server.link) as run:
        server.publish(Ready())
        (failed,) = wait_for(run.poll)
    assert "ZeroDivisionError" in failed.text and run.closed


def test_an_attached_display_keeps_no_copy_of_the_anatomy_for_a_crash(monkeypatch):
    kept = []

    def show(_, workspace, __):
        workspace.edit(Set("activity.threshold", 4))
        kept.append(workspace.unsaved)

    monkeypatch.setattr(room, "show_run", show)
    with MapServer() as server:
        room.attach(server.link, None, None, None, RoomOptions(no_pictures=True), "none")
    assert kept == [False]


@pytest.mark.parametrize("listen", ["::1", "[::1]:7411"])
def test_a_run_that_is_served_and_hosted_keeps_an_ipv6_address_whole(listen, monkeypatch):
    asked = []
    announcing = SimpleNamespace(announcement=str)
    monkeypatch.setattr(hosting, "Hosting", lambda _, at, *a, **k: asked.append(at) or announcing)
    room._host(None, SimpleNamespace(serve=True, listen=listen, brain_only=False), None)
    assert asked == ["::1"]
