"""Receivers that are late, slow, gone or misnamed. All are on loopback."""

import socket
import struct
import time
from dataclasses import replace
from threading import Event

import numpy as np
import psutil
import pytest
from scipy.spatial.transform import Rotation

from tests.feedback.runs import RISING, feedback, responding_run, save_mask
from tests.signal.scans import analyse, rigid, save, table
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.signal.feedback import loop
from voxglow.signal.feedback.reading import FeedbackValue
from voxglow.signal.feedback.receivers import make_receivers
from voxglow.signal.feedback.receivers.afni import corrections
from voxglow.signal.feedback.receivers.outbox import Outbox, Packet, Receiver
from voxglow.signal.feedback.settings import Feedback
from voxglow.signal.messages import Notice


def packet(volume, percent=1.0):
    value = FeedbackValue(volume, 2.0 * volume, True, percent, 0.5)
    return Packet(value, True, False, (0.0,) * 6, (100.0 + volume,))


def bound(kind=socket.SOCK_DGRAM, port=0):
    each = socket.socket(type=kind)
    each.settimeout(60)
    each.bind(("127.0.0.1", port))
    return each


def port_of(each):
    return each.getsockname()[1]


def free_udp_port():
    with bound() as each:
        return port_of(each)


def afni_records(server, numbers):
    with server.accept()[0] as connection, connection.makefile("rb") as stream:
        data = stream.read()
    assert data[:8] == b"\xab\xcd\xef\xac" + struct.pack("=i", numbers)
    assert data[-4:] == b"\xde\xad\xde\xad"
    return np.frombuffer(data[8:-4], np.float32).reshape(-1, 6 + numbers)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    return save(folder / "bold.nii", responding_run(44)), save_mask(folder / "roi.nii", RISING)


def test_a_run_ends_whole_though_its_receivers_are_gone_stuck_or_crash(
    inputs, tmp_path, monkeypatch
):
    monkeypatch.setattr(loop, "_CLOSING_S", 1.0)
    (tmp_path / "bad.py").write_text(
        "import os\ndef stuck(value):\n    os.read(os.pipe()[0], 1)\n"
        "def crash(value):\n    os._exit(3)\n"
    )
    children = set(psutil.Process().children())
    with bound(socket.SOCK_STREAM) as deaf:
        to = [f"afni:{port_of(deaf)}", f"opennft:{free_udp_port()}"]
        to += [f"python:{tmp_path / 'bad.py'}:{name}" for name in ("stuck", "crash")]
        settings = Feedback(receivers=tuple(to))
        messages = analyse(inputs[0], tmp_path, roi=inputs[1], feedback=settings)
    assert np.isfinite(feedback(tmp_path)["shown_percent"][10:44]).sum() == 34
    told = "\n".join(message.text for message in messages if isinstance(message, Notice))
    for words in ("not reach AFNI's", "not reach UDP port", "callback was too slow"):
        assert told.count(words) == 1
    assert not psutil.wait_procs(set(psutil.Process().children()) - children, 60)[1]


def test_under_sham_no_true_number_goes_out_and_a_blocks_value_goes_once(inputs, tmp_path):
    other = save(tmp_path / "other.nii", 2 * responding_run(44, rise=-0.01))
    analyse(other, tmp_path / "other", roi=inputs[1], feedback=Feedback(timing="block"))
    with bound(socket.SOCK_STREAM) as server, bound() as udp:
        server.listen()
        to = f"afni:{port_of(server)}", f"pyopennft:{port_of(udp)}"
        settings = Feedback(timing="block", sham=tmp_path / "other", receivers=to)
        analyse(inputs[0], tmp_path, roi=inputs[1], feedback=settings)
        mean, percent = afni_records(server, 2)[:, 6:].T
        udp.sendto(b"last", udp.getsockname())
        datagrams = list(iter(lambda: udp.recv(16), b"last"))
    shown = feedback(tmp_path / "other")["shown_percent"]
    np.testing.assert_allclose(np.frombuffer(b"".join(datagrams), ">f4"), shown[[20, 40]], 1e-6)
    np.testing.assert_allclose(percent, np.nan_to_num(shown), 1e-6)
    np.testing.assert_allclose(mean, table(tmp_path / "other/roi.tsv")["mean_signal"], 1e-6)
    assert shown[20] < 0 < feedback(tmp_path)["true_percent"][20]


def test_values_wait_in_order_for_a_receiver_that_blocks():
    go, got = Event(), []

    class Slow(Receiver):
        def send(self, packets):
            go.wait()
            got.extend(each.value.volume for each in packets)

        def end_run(self):
            got.append("end")

    outbox = Outbox(Slow())
    for each in [*map(packet, range(500)), None, packet(0), None]:
        outbox.put(each)
    assert not got
    go.set()
    outbox.close(time.monotonic() + 60)
    assert got == [*range(500), "end", 0, "end"]


def test_a_late_afni_receiver_gets_the_run_from_its_start():
    with bound(socket.SOCK_STREAM) as server:
        (afni,) = make_receivers((f"afni:{port_of(server)}",))
        with pytest.raises(ConnectionRefusedError):
            afni.send([replace(packet(0), is_past=True), packet(1)])
        server.listen()
        afni.send([packet(2)])
        afni.send([packet(3)])
        afni.end_run()
        assert afni_records(server, 2)[:, 6].tolist() == [100, 101, 102, 103]


def test_a_late_opennft_receiver_is_greeted_and_gets_nothing_stale_or_like_a_goodbye():
    port = free_udp_port()
    (sender,) = make_receivers((f"opennft:{port}",))
    with pytest.raises(ConnectionRefusedError):
        sender.send([packet(0)])
    (awkward,) = struct.unpack("<f", b"#\x00\x80\x3f")
    with bound(port=port) as receiver:
        sender.send([replace(packet(1), is_past=True), packet(2, awkward)])
        sender.end_run()
        hello, time_s, value, goodbye = (receiver.recv(16) for _ in range(4))
    assert hello == goodbye == b"#" != value[:1]
    assert struct.unpack("<2f", time_s + value) == pytest.approx((4, awkward), 2e-7)


def test_afnis_corrections_undo_the_motion():
    motion = np.array([1.0, -2, 3, 0.1, -0.2, 0.3])
    superior, left, posterior, roll, pitch, yaw = corrections(tuple(motion))
    back = np.eye(4)
    for axis, angle in [([0, 0, 1], roll), ([-1, 0, 0], pitch), ([0, -1, 0], yaw)]:
        turn = Rotation.from_rotvec(angle * np.array(axis), degrees=True)
        back[:3, :3] = turn.as_matrix() @ back[:3, :3]
    back[:3, 3] = -left, -posterior, superior
    moved = rigid(motion, Volume(np.zeros((1, 1, 1)), np.eye(4)))
    np.testing.assert_allclose(back @ moved, np.eye(4), atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("udp:1234", "Write lsl, lsl:network, opennft"),
        ("python:show.py", "is not understood"),
        ("opennft", "needs a port"),
        ("afni:localhost:70000", "needs a port"),
        ("python:{}/absent.py:show", "does not exist"),
        ("python:{}/show.py:other", "there is no function other"),
        ("python:{}/broken.py:show", "SyntaxError"),
    ],
)
def test_a_bad_receiver_is_refused_before_the_run(inputs, tmp_path, text, message):
    (tmp_path / "show.py").write_text("def show(value): pass\n")
    (tmp_path / "broken.py").write_text("def show(value:\n")
    with pytest.raises(VoxglowError, match=message):
        analyse(inputs[0], tmp_path / "out", feedback=Feedback(receivers=(text.format(tmp_path),)))
    assert not (tmp_path / "out").exists()
