"""The ordering of edits, with queues in the place of sockets."""

import random
from collections import Counter, deque

import pytest
from msgspec import msgpack
from msgspec.structs import replace

from tests.net.people import speckled
from voxglow.errors import VoxglowError
from voxglow.net.document import Change, Document, Patch, Ticket, patch_between, patched
from voxglow.net.ledger import Ledger
from voxglow.net.protocol import HOST, TO_GUEST, TO_HOST, Applied, Propose, Refused
from voxglow.net.replica import Replica
from voxglow.scene.edits import Remove, Set, edited
from voxglow.scene.model import Layer
from voxglow.scene.transfer import ChannelTransfer, ScalarTransfer

TRANSFERS = ScalarTransfer(window=(0, 1)), ChannelTransfer(channels=({"window": (0, 1)},))
VOLUME = speckled(side=2)


def some_edits(rng, state):
    """On so few objects that they collide, and often leave each other no longer fitting."""
    key, point = rng.choice("ab"), [rng.random()] * 3
    return rng.choice(
        [
            [Set(f"layers.{key}", Layer(source=key, transfer=TRANSFERS[0]))],
            [Remove(f"layers.{key}")],
            [Set("layers", dict(reversed(state.layers.items())))],
            [Set(f"layers.{key}.transfer", rng.choice(TRANSFERS))],
            [Set(f"layers.{key}.transfer.window", (rng.random(), 1))],
            [Set(f"layers.{key}.fusion", {"partner": rng.choice("ab")})],
            [Set("activity", {"source": key})],
            [Set("activity.threshold", rng.uniform(1, 6))],
            [Set("activity.saturation", rng.uniform(2, 7))],
            [Set(f"clip_planes.{key}", {"point_mm": point, "normal": (0, 0, 1), "layers": [key]})],
            [Remove(f"clip_planes.{key}")],
            [Set(f"markers.{key}", {"point_mm": point})],
            [Set(f"markers.{key}.point_mm", point)],
            [Remove(f"markers.{key}")],
            [Set("lighting.ambient", rng.random())],
        ]
    )


class Table:
    def __init__(self, people):
        self.ledger, self.events = Ledger("Ada"), Counter()
        numbers = [HOST, *(self.ledger.admit("Ben", "editor") for _ in range(people - 1))]
        self.replicas = {number: Replica() for number in numbers}
        self.lines = {}  # towards the host, and from it
        for number in numbers:
            self.join(number)

    def join(self, person):
        member = self.ledger.members[person]
        self.ledger.readmit(person)
        document = msgpack.decode(msgpack.encode(self.ledger.document), type=Document)
        self.replicas[person].start_over(person, document, member.handled)
        self.lines[person] = deque(), deque()
        self.flush(person)

    def drop(self, person):
        self.events["lost on the way"] += sum(map(len, self.lines.pop(person)))
        self.ledger.drop(person)

    def edit(self, person, edits, hold=False):
        before = self.replicas[person].shown()
        state = edited(before.state, edits)
        tickets = {
            key: before.volumes.get(key) or Ticket.new(VOLUME) for key in state.source_keys()
        }
        after = Document(state, tickets)
        self.replicas[person].propose(patch_between(before, after), hold)
        assert self.replicas[person].shown() == after  # at once
        self.flush(person)

    def flush(self, person):
        if person in self.lines:
            self.lines[person][0].extend(map(msgpack.encode, self.replicas[person].unsent()))

    def carry(self, person, down):
        if not (queue := self.lines[person][down]):
            return
        if down:
            self.replicas[person].take(TO_GUEST.decode(queue.popleft()))
            return
        verdict = self.ledger.decide(person, TO_HOST.decode(queue.popleft()))
        self.events[getattr(verdict, "reason", "applied")[:7]] += 1
        for each in self.lines if isinstance(verdict, Applied) else [person]:
            self.lines[each][1].append(msgpack.encode(verdict))

    def settle(self):
        for person in self.replicas.keys() - self.lines.keys():
            self.join(person)
        while any(queue for line in self.lines.values() for queue in line):
            for person in self.lines:
                self.carry(person, False)
                self.carry(person, True)


def test_edits_drops_and_rejoins_always_converge():
    events = Counter()
    for seed in range(30):
        rng, table, added = random.Random(seed), Table(4), set()
        for step in range(250):
            person, action = rng.choice(list(table.replicas)), rng.random()
            if action < 0.04:  # what collides with nothing must arrive, once
                added.add(f"own{step}")
                table.edit(person, [Set(f"rulers.own{step}", RULER)])
            elif action < 0.4:
                edits = some_edits(rng, table.replicas[person].shown().state)
                try:
                    table.edit(person, edits, hold=rng.random() < 0.3)
                except VoxglowError:
                    continue
            elif person not in table.lines:
                if action < 0.55:
                    table.join(person)
            elif action < 0.44 and person != HOST:
                table.drop(person)
                assert person not in table.ledger.holders.values()
            else:
                for _ in range(rng.randint(1, 4)):
                    table.carry(person, down=rng.random() < 0.6)
        table.settle()
        for replica in table.replicas.values():
            assert not replica.pending, seed
            # As bytes, so that the order of the layers counts too.
            assert msgpack.encode(replica.shown()) == msgpack.encode(table.ledger.document), seed
        assert set(table.ledger.document.state.rulers) == added, seed
        events += table.events
    trouble = "lost on the way", "Someone", "Cannot ", "The sce", "Ben is "
    assert min(events[kind] for kind in trouble) > 5, events


RULER = {"start_mm": (0, 0, 0), "end_mm": (1, 0, 0)}


@pytest.fixture
def table():
    table = Table(3)
    table.edit(HOST, [Set("markers.m", {"point_mm": (0, 0, 0)})])
    table.settle()
    return table


def test_edits_to_different_parts_of_one_object_both_stay(table):
    table.edit(1, [Set("markers.m", {"point_mm": (1, 2, 3)})])
    table.edit(2, [Set("markers.m", {"point_mm": (0, 0, 0), "note": "here"})])
    table.settle()
    marker = table.ledger.document.state.markers["m"]
    assert (marker.point_mm, marker.note) == ((1, 2, 3), "here")


@pytest.mark.parametrize("ending", ["lets go", "drops"])
def test_an_object_has_one_holder_until_they_let_go_or_drop(table, ending):
    table.edit(1, [Set("markers.m.point_mm", (1, 0, 0))], hold=True)
    table.settle()
    for edit in Set("markers.m.note", "mine"), Remove("markers.m"), Set("markers", {}):
        table.edit(2, [edit])
        table.settle()
    assert table.events["Ben is "] == 3
    assert table.replicas[2].shown().state.markers["m"].note == ""
    table.edit(1, []) if ending == "lets go" else table.drop(1)
    table.settle()
    table.edit(2, [Remove("markers.m")])
    table.settle()
    assert not table.ledger.document.state.markers


def test_a_hold_does_not_stop_the_hosts_run_but_stops_a_guest_who_claims_to_be_one(table):
    table.edit(1, [Set("lighting.ambient", 0.1)], hold=True)
    table.settle()
    table.edit(HOST, [Set("lighting.glow", 1)], hold=None)
    table.edit(2, [Set("lighting.diffuse", 0)], hold=None)
    table.settle()
    lighting = table.ledger.document.state.lighting
    assert (lighting.glow, lighting.diffuse > 0) == (1, True)


def test_a_drag_made_offline_is_sent_as_its_end(table):
    table.drop(1)
    for x in range(1, 200):
        table.edit(1, [Set("markers.m.point_mm", (x, 0, 0))], hold=True)
    table.join(1)
    assert len(table.lines[1][0]) == 1
    table.settle()
    assert table.ledger.document.state.markers["m"].point_mm == (199, 0, 0)


def test_the_settings_cannot_outgrow_the_message_that_welcomes_a_guest(table):
    note = {"point_mm": (0, 0, 0), "note": "\N{BRAIN}" * 4000}
    patch = Patch(tuple(Change(f"markers.n{n}", note) for n in range(600)))
    assert patched(table.ledger.document, patch)
    verdict = table.ledger.decide(1, Propose(99, patch))
    assert isinstance(verdict, Refused) and "limit" in verdict.reason


def test_a_guest_cannot_add_volumes_past_the_sessions_limit(table):
    verdicts = []
    for n in range(5):
        ticket = replace(Ticket.new(VOLUME), size_bytes=2**30)
        layer = Change(f"layers.v{n}", Layer(source=f"v{n}", transfer=TRANSFERS[0]))
        verdicts.append(table.ledger.decide(1, Propose(n + 1, Patch((layer,), {f"v{n}": ticket}))))
    assert [type(each) for each in verdicts] == [Applied] * 4 + [Refused]


def test_someone_who_starts_again_after_a_crash_has_their_own_name(table):
    table.drop(1)
    again = table.ledger.admit("Ben", "editor")
    table.join(1)
    names = {number: each.name for number, each in table.ledger.roster().people.items()}
    assert names[again] == "Ben" and len(set(names.values())) == 4
