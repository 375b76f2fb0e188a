"""Scenes kept equal over real connections."""

import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from tests.net.people import Room, same, small_scene, speckled
from tests.net.wires import Cable, Raw
from tests.waiting import wait_for
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError, VoxglowWarning
from voxglow.net import courier, host
from voxglow.net.document import Patch, Ticket
from voxglow.net.guest import Guest
from voxglow.net.inputs import load_scene
from voxglow.net.line import Parting
from voxglow.net.mirror import arrive
from voxglow.net.parcels import pack
from voxglow.net.protocol import Piece, Propose
from voxglow.scene.defaults import default_layer
from voxglow.scene.edits import Remove, Set, Supply
from voxglow.scene.load import activity_edits, layer_edits
from voxglow.scene.masking import Mask
from voxglow.scene.model import Marker, Orbit
from voxglow.scene.scene import Scene


def add_layer(scene, key, volume, mask=None):
    scene.apply(*layer_edits(default_layer(key, volume, mask), volume, None, mask))


def test_a_guests_volume_reaches_a_late_guest_and_points_of_view_stay_apart():
    with Room() as room:
        ben = room.join()
        ben.scene.apply(Set("viewer.orbit.zoom", 3))
        add_layer(ben.scene, "roi", speckled(1, side=50))
        room.settle()
        cy = room.join(name="Ben")
        room.settle()
        assert list(cy.scene.state.layers) == ["volume1", "roi"]
        assert [each.scene.state.viewer.orbit.zoom for each in room.everyone] == [1, 3, 1]
        assert [each.name for each in cy.seat.people.values()] == ["Ada", "Ben", "Ben 2"]
        assert {source.file for source in cy.scene.sources.values()} == {None}


def test_a_guest_can_take_back_the_removal_of_the_hosts_layer():
    with Room() as room:
        ben = room.join()
        undo = ben.scene.apply(Remove("layers.volume1"), Supply("volume1", None))
        room.settle()
        assert not room.host.scene.sources
        ben.scene.apply(*undo)
        room.settle()
        assert same(room.host.scene, small_scene())


def test_edits_on_both_sides_of_a_cut_meet_and_the_hold_is_let_go():
    with Room() as room, Cable(room.link) as cable:
        ben = room.join(cable.link)
        ben.scene.apply(Set("lighting.ambient", 0.1))
        ben.push(hold=True)
        room.until(lambda: room.host.seat.holders == {"lighting": 1})
        cable.cut()
        room.until(lambda: not room.host.seat.holders and not ben.seat.connected)
        ben.scene.apply(Set("markers.b", Marker(point_mm=(1, 2, 3), note="a plain note")))
        room.host.scene.apply(Set("lighting.ambient", 0.9))
        room.step()
        cable.mend()
        room.settle()
        assert ben.scene.state.lighting.ambient == 0.9 and "b" in room.host.scene.state.markers
        assert list(room.host.seat.people) == [0, 1]
        assert b"a plain note" not in cable.seen and room.link[-32:].encode() not in cable.seen


def test_a_download_goes_on_from_a_cut():
    with Room(small_scene(side=128)) as room, Cable(room.link) as cable:
        size = sum(map(len, pack(room.host.scene.sources["volume1"].volume)))
        cable.stop_at_bytes = size // 2
        with closing(Guest(cable.link, "Ben")) as guest:
            wait_for(lambda: not guest.connected)
            here, total = guest.transit()
            assert 0.3 < here / total < 0.6
            cable.mend()
            assert same(arrive(guest).scene, room.host.scene)
        assert len(cable.seen) < 1.15 * size


def test_edits_and_poses_pass_a_volume_in_transit(monkeypatch):
    with Room() as room:
        ben = room.join()
        withheld, serve = [], room.host.seat.courier.serve
        monkeypatch.setattr(room.host.seat.courier, "serve", lambda *want: withheld.append(want))
        add_layer(room.host.scene, "large", speckled(1, side=50))
        room.host.scene.apply(Set("blend", "mip"))
        room.host.seat.set_pose(bytes(4))
        room.until(lambda: withheld and ben.scene.state.blend == "mip" and ben.seat.poses)
        assert not ben.complete and ben.scene.sources["large"].volume.shape == (1, 1, 1)
        ben.scene.apply(Set("layers.large.visible", False))
        room.until(lambda: not room.host.scene.state.layers["large"].visible)
        monkeypatch.undo()
        room.host.seat._network.call(serve, *withheld[0])
        room.settle()
        assert ben.complete and room.host.scene.sources["large"].volume.shape == (50, 50, 50)


def test_live_maps_reach_a_guest_and_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(courier, "_KEEP_S", 0)
    with Room() as room:
        room.host.scene.apply(*activity_edits(speckled()))
        ben = room.join(room.host.seat.link("viewer"))
        room.settle()
        for index in range(1, 40):
            room.host.scene.apply(Supply("activity", speckled(index)))
            room.step()
            assert ben.complete  # the last map stays up until the next has come
        room.settle()
        assert [len(each.seat.courier.shelf) for each in room.everyone] == [2, 2]


@pytest.mark.parametrize("fault", ["damaged", "never sent"])
def test_a_guests_volume_that_does_not_come_whole_is_given_up(fault, monkeypatch):
    volume = speckled(1)
    with Room() as room, Raw(room.link) as raw:
        room.join()
        raw.say(Propose(1, Patch(volumes={"volume1": Ticket.new(volume)})))
        if fault == "damaged":
            for piece in pack(volume)[0], pack(speckled(2))[1]:
                raw.say(Piece(raw.hear("Want")[0], piece))
            assert raw.parting() == Parting.MALFORMED
        else:
            raw.hear("Want")
            monkeypatch.setattr(host, "ABANDONED_AFTER_S", 0)
        with pytest.warns(VoxglowWarning, match="left before the voxels of volume1"):
            room.host.pull()
        assert same(room.join().scene, small_scene())


def test_a_removed_guest_cannot_come_back_and_the_others_can():
    with Room() as room, Cable(room.link) as cable:
        eve, ben = room.join(name="Eve"), room.join(cable.link)
        viewers, own = room.host.seat.link("viewer"), eve.seat._client.link
        room.host.seat.remove(room.everyone.pop(1).seat.me)
        wait_for(lambda: eve.seat.removed)
        for link in room.link, viewers, own:
            with pytest.raises(VoxglowError, match="token"):
                Guest(link, "Eve")
        cable.cut()
        cable.mend()
        room.join(room.host.seat.link("editor"), "Cy").scene.apply(Set("blend", "iso"))
        room.settle()
        assert ben.scene.state.blend == "iso"


def test_a_link_opens_like_a_scene_file_as_the_host_sees_it():
    with Room() as room:
        room.host.seat.orbit = Orbit(azimuth_deg=12)
        scene = load_scene(Path(room.link))
        room.until(lambda: len(room.host.seat.people) == 1)
    assert same(scene, room.host.scene) and scene.state.viewer.orbit.azimuth_deg == 12


def test_a_guest_can_leave_at_any_point_of_a_download():
    with Room(small_scene(side=64)) as room:
        for delay_s in np.linspace(0, 0.01, 10):
            with closing(Guest(room.link, "Ben")):
                time.sleep(delay_s)
        room.until(lambda: list(room.host.seat._ledger.members) == [0])


def test_guests_are_told_when_the_session_ends():
    with Room() as room:
        guest = Guest(room.link, "Ben")
    with closing(guest):
        assert "has ended the session" in wait_for(lambda: guest.ended)


def head_and_brain():
    head, brain = speckled(side=24), np.zeros((24, 24, 24), np.uint8)
    head.voxels[:3] = 0
    brain[8:16, 8:16, 8:16] = 1
    return head, Mask(Volume(brain, np.eye(4)))


def test_no_edit_uncovers_a_face_that_the_host_keeps_back():
    scene, (head, mask) = Scene(), head_and_brain()
    add_layer(scene, "t1", head, mask)
    add_layer(scene, "t2", head.moved(np.eye(4)))
    with Room(scene, brain_only=True) as room:
        ben = room.join()
        everything = Volume(np.ones(head.shape, np.uint8), np.eye(4))
        ben.scene.apply(Supply("all", everything), Set("layers.t1.mask", "all"))
        ben.scene.apply(Set("layers.t2.mask", "t1"))
        room.until(lambda: scene.state.layers["t2"].mask and room.host.complete)
        scene.apply(Supply("t1", head.moved(np.eye(4))), Supply("t2", head.moved(np.eye(4))))
        room.host.push()
        wait_for(lambda: not room.host.seat.unconfirmed)
        for guest in ben, room.join():
            for key in "t1", "t2":
                voxels = guest.scene.sources[key].volume.voxels
                assert np.array_equal(voxels[8:16, 8:16, 8:16], head.voxels[8:16, 8:16, 8:16])
                assert not voxels[:, 18:].any()
        assert scene.sources["t1"].volume.voxels[:, 18:].any()


def test_with_no_brain_to_cut_by_a_head_goes_blank():
    scene = Scene()
    add_layer(scene, "t1", head_and_brain()[0])
    with pytest.warns(VoxglowWarning, match="blank"), Room(scene, brain_only=True) as room:
        assert not room.join().scene.sources["t1"].volume.voxels.any()


def test_a_change_too_large_to_send_is_taken_back():
    with Room() as room:
        ben = room.join()
        long = Marker(point_mm=(0, 0, 0), note="n" * 4000)
        ben.scene.apply(Set("markers", {f"m{n}": long for n in range(200)}))
        room.settle()
        assert not ben.scene.state.markers and "too large" in ben.seat.refusals[0]
