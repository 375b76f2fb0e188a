"""What a host refuses. One session takes it all, and must go on after each."""

import struct
import time
from dataclasses import replace

import pytest
from msgspec import msgpack
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.net.people import Room
from tests.net.wires import Raw
from tests.waiting import wait_for
from voxglow.errors import VoxglowError
from voxglow.net import door, line, server
from voxglow.net.document import Change, Patch
from voxglow.net.guest import Guest
from voxglow.net.line import Parting
from voxglow.net.links import new_token, parse_link
from voxglow.net.protocol import Posed, Present, Propose
from voxglow.scene.edits import Set


@pytest.fixture(scope="module")
def session():
    with Room() as room:
        room.join()
        yield room


@pytest.fixture
def room(session):
    before = session.host.scene.state
    yield session
    session.until(lambda: len(session.host.seat.people) == 2)
    session.everyone[1].scene.apply(Set("lighting.glow", before.lighting.glow + 1))
    session.settle()
    after = session.host.scene.state
    assert after.lighting.glow == before.lighting.glow + 1
    assert (after.layers, after.blend, after.viewer) == (before.layers, before.blend, before.viewer)


def test_a_wrong_token(room):
    link = replace(parse_link(room.link, "review"), token=new_token())
    with pytest.raises(VoxglowError, match="does not accept this link's token") as caught:
        Guest(link, "Eve")
    assert link.token not in str(caught.value)


def test_a_wrong_certificate_is_never_told_the_token(room, monkeypatch):
    heard = []
    with Room() as other:
        monkeypatch.setattr(other.host.seat._server, "_knows", heard.append)
        link = replace(parse_link(room.link, "review"), port=parse_link(other.link, "review").port)
        with pytest.raises(VoxglowError, match=r"certificate at .* is not the one in the link"):
            Guest(link, "Ben")
        with pytest.raises(VoxglowError, match="token"):
            Guest(other.link, "Ben")
    assert heard == [parse_link(other.link, "review").token]


def test_another_version_and_a_web_page(room):
    with Raw(room.link, version=2) as raw:
        assert raw.parting() == Parting.VERSION
    with pytest.raises(InvalidStatus):
        Raw(room.link, origin="https://example.org")


def test_a_viewers_edit(room):
    with Raw(room.host.seat.link("viewer")) as raw:
        raw.say(Present())
        raw.say(Propose(1, Patch((Change("blend", "mip"),)), True))
        assert "look and point" in raw.hear("Refused")[1]
        assert room.host.seat.presenter == 0 and not room.host.seat.holders


def test_an_oversized_message(room):
    with Raw(room.link) as raw:
        raw.hear("Welcome")
        try:
            raw.say(bytes(server.MAX_MESSAGE_BYTES + 1))
        except ConnectionClosed:
            raw.socket.close()
        assert raw.parting() in (Parting.TOO_BIG, None)  # the cut may overtake the reason


@pytest.mark.parametrize(
    "change",
    [
        ("layers.volume1.source", "{file}"),
        ("layers.volume1.mask", "../../secret.nii"),
        ("layers.volume1.file", "{file}"),
        ("layers.volume1.transfer.colors", "{file}"),
        ("volumes.volume1", "{file}"),
        ("markers", {"../{file}": {"point_mm": (0, 0, 0)}}),
        ("layers.volume1.frame", 7),
        ("layers.volume1.smoothing_mm", float("nan")),
        ("viewer.orbit.zoom", 9),
    ],
)
def test_a_path_or_a_bad_value_in_an_edit(room, change, tmp_path):
    file = tmp_path / "secret.nii"
    value = change[1].format(file=file) if isinstance(change[1], str) else change[1]
    with Raw(room.link) as raw:
        welcome = raw.hear("Welcome")
        raw.say(Propose(1, Patch((Change(change[0], value),))))
        refusal = raw.hear("Refused")
    assert "Doe_Jane" not in f"{welcome}{refusal}" and not file.exists()


@pytest.mark.parametrize(
    "message",
    [
        b"",
        b"\xc1",
        "text",
        ["Applied", 0, 1, {}, None],
        ["Propose", 0, {}, False],
        ["Propose", 1, {"changes": [{"path": "/etc/passwd", "value": 1}]}, False],
        ["Propose", 1, {"volumes": {"a": {"file": "/etc/passwd"}}}, False],
        ["Want", 1, "/etc/passwd", 0],
        msgpack.encode(["Propose", 1, {"changes": [{"path": "blend", "value": 0}]}])[:-1]
        + b"\x91" * 100_000,
        Posed(b"\x01"),
        Posed(bytes([0, 0, 1, 0]) + struct.pack("<6f", *[float("nan")] * 6)),
    ],
    ids=range(11),
)
def test_a_malformed_message_costs_its_sender_the_connection(room, message):
    with Raw(room.link) as raw:
        raw.say(message)
        assert raw.parting() == Parting.MALFORMED


def test_a_flood_is_read_no_faster_than_the_limit(room, monkeypatch):
    monkeypatch.setattr(door, "BURST", 10)
    start_s = time.monotonic()
    with Raw(room.link) as raw:
        for number in range(1, 161):
            raw.say(Propose(number, Patch()))
        while raw.hear("Applied")[1] < 160:
            pass
    assert time.monotonic() - start_s >= 149 / door.MESSAGES_PER_S


def test_a_guest_who_does_not_read_is_cut_off(room, monkeypatch):
    monkeypatch.setattr(line, "MAX_BACKLOG_BYTES", 2**18)
    with Raw(room.link, max_queue=1) as raw:
        ticket = raw.hear("Welcome")[3]["volumes"]["volume1"]
        monkeypatch.setattr(door, "MESSAGES_PER_S", 1e5)

        def ask():
            try:
                for _ in range(50):
                    raw.say(["Want", 1, ticket, 1])
            except ConnectionClosed:
                return

        wait_for(lambda: len(room.host.seat.people) == 2, ask)


def test_a_full_session(room, monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 1)
    with pytest.raises(VoxglowError, match="no room"):
        Guest(room.link, "Cy")
