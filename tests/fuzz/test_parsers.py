"""Whatever our own parsers are given, they make something usable of it, or refuse it."""

import json
import shutil
import struct
from dataclasses import fields
from pathlib import Path

import msgspec
import numpy as np
import pytest
from msgspec import msgpack

from tests.fuzz.mutations import in_bytes, in_tree, in_words, mutants
from tests.phantoms import block
from tests.scanner.room import vsend_bytes
from tests.stored import make
from voxglow.data.bids import BidsRun
from voxglow.data.matrix import read_matrix
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.net import protocol
from voxglow.net.document import Change, Document, Patch, Ticket, patch_between, patched
from voxglow.net.ledger import Ledger
from voxglow.net.line import Malformed, decode
from voxglow.net.links import Link, new_token, parse_link
from voxglow.net.parcels import pack, unpack
from voxglow.net.poses import Pose, check_pose, decode_pose, encode_pose
from voxglow.scene.color_choice import chosen_color_edits
from voxglow.scene.file import read_scene, save_scene
from voxglow.scene.model import Orbit
from voxglow.signal import messages
from voxglow.signal.channel import decode_message, encode_message
from voxglow.signal.contrast import make_contrast
from voxglow.signal.design_files import read_conditions, read_events
from voxglow.signal.feedback.reading import Reading
from voxglow.signal.feedback.sham import Sham
from voxglow.signal.report.page import page
from voxglow.signal.run_folder import RunFolder
from voxglow.signal.scanner.vsend_format import next_volume

pytestmark = pytest.mark.filterwarnings("error", "ignore::voxglow.errors.VoxglowWarning")

STORED = Path(__file__).parents[1] / "stored" / "format-1"
FSL = "10.5 20 1\n60 8.25 1\n"
DESIGNS = [
    FSL,
    "onset\tduration\ttrial_type\n-2.5\t10\tface\n20.125\tn/a\thouse\n40\t10\tface\n",
    'Run 1\nonset;duration\n"10,5";20\n50,5;20\n90,5;20\n',
    "ResolutionOfTime: Volumes\nNrOfConditions: 2\nA\n1\n1 5\nColor: 1 2 3\nB\n2\n6 9\n12 15 2\n",
    "ResolutionOfTime: msec\nNrOfConditions: 1\nA\n2\n0 500\n9000 9500\n",
]
COLOR_TABLES = [
    "# labels\n0 Unknown 0 0 0 0\n3 Left-WM 245 245 245 0\n17 Hippocampus 220 216 20 0\n",
    '3 255 0 0 0.5 1 1 "A b"\n17 0 255 9 1 0 1 "C"\n',
    "index\tname\tcolor\n3\tA\t#ff53bb\n17\tB\t#2f8bbe\n",
    "Index,Red,Green,Blue\n0,0,0,0\n5,200,0,0\n6,255,255,0\n",
    "0 0 0.1\n0.5 0.25 0.125\n1 1 0.9\n",
]


def survive(inputs, parse, refusal=VoxglowError, named=""):
    """Both outcomes must come up, or the inputs would test little."""
    outcomes = set()
    for each in inputs:
        try:
            parse(each)
        except refusal as error:
            assert named in str(error), each
            outcomes.add("refused")
        except Exception as error:
            error.add_note(f"The input was {each!r:.3000}")
            raise
        else:
            outcomes.add("taken")
    assert outcomes == {"taken", "refused"}


def survive_files(file, contents, parse):
    def saved(content):
        file.write_bytes(content)
        parse()

    survive(contents, saved, named=file.name)


def texts(seeds, count):
    yield from (text.encode() for text in mutants(in_words, seeds, count))
    saved = [seed.encode(encoding) for seed in seeds for encoding in ("utf-8", "utf-16")]
    yield from mutants(in_bytes, saved, count // 3)


def trees(text, count):
    found = mutants(
        lambda tree, chance: in_tree(tree, chance, ["\ud800"]), [json.loads(text)], count
    )
    yield from (json.dumps(tree).encode() for tree in found)
    yield from texts([text], count // 5)


def packed(seeds, count):
    more = [b"", b"\xff" * 9, msgpack.Ext(1, b"x"), {1: 2}]
    found = mutants(
        lambda it, chance: in_tree(it, chance, more), [*map(msgpack.decode, seeds)], count
    )
    yield from map(msgpack.encode, found)
    yield from mutants(in_bytes, seeds, count // 2)


def assert_placed(volume):
    assert volume.voxels.size and np.isfinite(np.linalg.inv(volume.world_from_voxel)).all()


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


def test_designs(tmp_path):
    def use(events):
        assert len(events.names) and (events.duration_s > 0).all() and events.period_s != 0
        assert np.isfinite([events.response(30.0), events.longest_rest_s]).all()

    file = tmp_path / "design.txt"
    survive_files(file, texts(DESIGNS, 600), lambda: use(read_events(file, 2.0)))
    survive_files(file, texts([FSL], 150), lambda: use(read_conditions([("a", file)], 0.0)))


def test_contrasts(tmp_path):
    (tmp_path / "a.tsv").write_text(DESIGNS[1])
    design = read_events(tmp_path / "a.tsv", 2.0)

    def use(text):
        assert np.isfinite(np.square(make_contrast(design, text).weights, dtype=np.float32)).all()

    survive(mutants(in_words, ["2 * face - 0.5 * house + rest"], 400), use, named="contrast")


def test_matrices(tmp_path):
    file, plain = tmp_path / "matrix.txt", "0.5 -0.25 0 12.125\n0.25 0.5 0 -3\n0 0 1 0\n0 0 0 1\n"
    seeds = [
        plain,
        plain.replace(" ", ";").replace(".", ","),
        "# title\n" + plain.replace(" ", ","),
    ]
    survive_files(file, texts(seeds, 400), lambda: assert_placed(block().moved(read_matrix(file))))


@pytest.mark.parametrize("layer", ["atlas", "head"])
def test_colour_tables(tmp_path, layer):
    file, scene = tmp_path / "colours.txt", read_scene(STORED / "scene.json")
    contents = texts(COLOR_TABLES, 250)
    survive_files(file, contents, lambda: scene.apply(*chosen_color_edits(scene, layer, str(file))))


def test_scene_files(stored):
    def saved_again():
        scene = read_scene(file)
        save_scene(scene, stored / "again.json")
        assert read_scene(stored / "again.json").state == scene.state

    file = stored / "scene.json"
    survive_files(file, trees(file.read_text(encoding="utf-8"), 150), saved_again)


def test_bids_sidecars(tmp_path):
    (folder := tmp_path / "sub-1" / "func").mkdir(parents=True)
    run, text = BidsRun(tmp_path, folder / "sub-1_bold.nii"), '{"RepetitionTime": 2, "A": [1]}'

    def use():
        assert 0 < (run.repetition_s() or 1) < 100

    survive_files(folder / "sub-1_bold.json", trees(text, 100), use)


@pytest.mark.parametrize("name", ["run.json", "feedback.tsv"])
def test_run_folders(stored, name):
    def use():
        page(run := RunFolder(file.parent))
        Sham(run, "continuous").at(30.0)

    file = stored / "run" / name
    (file.parent / "activity.nii.gz").unlink()  # its picture takes most of the time
    contents = trees(file.read_text(), 60) if name == "run.json" else texts([file.read_text()], 45)
    survive(contents, lambda content: (file.write_bytes(content), use()), named=str(file.parent))


def test_vsend():
    def use(data):
        left = bytearray(data)
        while arrival := next_volume(left):
            assert_placed(arrival.volume)

    forms = {}, {"mosaic": True, "sizes": True}
    seeds = [bytes(vsend_bytes(make.bold(), 3, **form)) * 2 for form in forms]

    def in_header(data, chance):
        """Past the header's texts, which are not read."""
        start = chance.choice([0, 412, 412, 412])
        return data[:start] + in_bytes(data[start:], chance, 160 if start else 16)

    survive(mutants(in_header, seeds, 1500), use, ValueError, "A ")


def test_messages_of_a_run():
    volume, design = block(shape=(2, 2, 2)), (messages.Period("task", 20.0, 20.0),)
    sample = messages.Sample(3, (0.0,) * 6, 0.1, 1.0, None, Reading(1.0), False, 9.0, {"read": 1.0})
    seeds = [messages.Ready(design), messages.Started(9, 2.0, "cca", Path("a"), design), sample]
    seeds += [messages.Map(3, volume), messages.Alarm("gap", "Text"), messages.Finished(3)]

    def use(data):
        message = decode_message(data)
        assert encode_message(decode_message(encode_message(message))) == encode_message(message)
        for field in fields(message):
            if isinstance(value := getattr(message, field.name), Volume):
                assert_placed(value)
            elif field.name in ("tr_s", "speed"):
                assert np.isfinite(1 / value)
            elif isinstance(value, int | float) and field.name.endswith(("_s", "index", "volumes")):
                assert abs(value) < 1e12

    survive(packed([*map(encode_message, seeds)], 1500), use)


def test_messages_of_a_review():
    scene = read_scene(STORED / "scene.json")
    tickets = {key: Ticket.new(source.volume) for key, source in scene.sources.items()}
    tickets = {key: msgspec.structs.replace(it, id=key) for key, it in tickets.items()}
    document = Document(scene.state, tickets)
    changes = [Change(path, value) for path, value in make.SETTINGS.items()]
    patches = [Patch((change, Change("lighting.glow", 2))) for change in changes]
    patches += [Patch((Change("markers.m1"),), {"head": tickets["series"]})]

    def to_host(data):
        if isinstance(message := decode(data, protocol.TO_HOST), protocol.Propose):
            ledger = Ledger("Ada")
            ledger.document = document
            answer = ledger.decide(ledger.admit("Ben", "editor"), message)
            if isinstance(
                heard := decode(msgpack.encode(answer), protocol.TO_GUEST), protocol.Applied
            ):
                assert not patch_between(patched(document, heard.patch), ledger.document)

    def to_guest(data):
        if isinstance(message := decode(data, protocol.TO_GUEST), protocol.Applied):
            msgpack.encode(patched(document, message.patch))

    piece = protocol.Want(1, tickets["head"], 0), protocol.Piece(1, b"data")
    proposals = [protocol.Propose(1, patch) for patch in patches]
    survive(packed([*map(msgpack.encode, [*proposals, *piece])], 500), to_host, Malformed)
    applied = [protocol.Applied(1, 1, patch, {"blend": 1}) for patch in patches]
    survive(packed([*map(msgpack.encode, applied)], 300), to_guest, (Malformed, VoxglowError))


def test_parcels_poses_and_links():
    label, piece = pack(block(shape=(4, 4, 4)))
    survive(packed([label], 400), lambda it: assert_placed(unpack([it, piece])), Malformed)
    survive([piece, *mutants(in_bytes, [piece], 200)], lambda it: unpack([label, it]), Malformed)

    def use(data):
        check_pose(data)
        pose = decode_pose(data)
        assert all(np.isfinite(np.linalg.inv(matrix)).all() for matrix in pose.hands)
        assert struct.unpack_from("4B", encode_pose(pose)) <= struct.unpack_from("4B", data)

    pose = Pose(np.eye(4), [np.eye(4)] * 2, (np.zeros(3), np.ones(3)), Orbit())
    survive(mutants(in_bytes, [encode_pose(pose)], 400), use, Malformed)

    link = str(Link("::1", 7411, "review", "a" * 52, "b" * len(new_token()))).encode()
    links = (it.decode("latin-1") for it in mutants(in_bytes, [link], 300))
    survive(links, lambda text: parse_link(str(parse_link(text, "review")), "review"), named="link")
