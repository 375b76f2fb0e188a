"""A real host, and the commands that take its link."""

import base64
import csv
import io
import json
import os
import signal
import sys
from contextlib import closing
from html.parser import HTMLParser
from subprocess import PIPE, Popen

import numpy as np
import pytest
from PIL import Image

from tests.app.command import run
from tests.phantoms import ball, sampled
from tests.waiting import wait_for
from voxglow.app.review.table import write_table
from voxglow.data.nifti import write_nifti
from voxglow.net.guest import Guest
from voxglow.net.mirror import arrive
from voxglow.scene.annotations import MARKER_COLOR
from voxglow.scene.edits import Set
from voxglow.scene.model import Marker, Ruler, State

NOTE = '<script>alert("x")</script>\n<img src=//example.org/a.png>'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.words, self.pictures = set(), "", []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "img":
            data = base64.b64decode(dict(attributes)["src"].removeprefix("data:image/png;base64,"))
            self.pictures.append(np.asarray(Image.open(io.BytesIO(data))).astype(int))

    def handle_data(self, data):
        self.words += data


@pytest.fixture
def host(tmp_path):
    """A big ball, and a small one off to the side."""
    file = tmp_path / "Doe_Jane.nii"
    write_nifti(file, sampled(lambda p: ball(5)(p) + ball(2.5, at=(-7, 6, 7))(p)))
    command = sys.executable, "-m", "voxglow", "host", file, "--headless", "--out", tmp_path / "out"
    env = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True, env=env) as process:
        yield process, process.stdout.readline().strip(), file
        process.kill()


def test_a_session_from_its_link_to_its_report(host, tmp_path, capsys):
    process, link, file = host
    for source, name in (link, "shared.png"), (file, "own.png"):
        assert run(capsys, "render", source, "--size", "64x64", "-o", tmp_path / name)[0] == 0
    shared, own = (np.asarray(Image.open(tmp_path / name)) for name in ("shared.png", "own.png"))
    assert own.any() and np.array_equal(shared, own)
    facts = json.loads(run(capsys, "info", link, "--json")[1])
    assert facts["volumes"]["volume1"]["shape"] == [24, 24, 24]

    with closing(Guest(link, "Ben \x1b[2J")) as guest:
        ben = arrive(guest)
        ben.scene.apply(
            Set("markers.m", Marker(point_mm=(-7, 6, 7), name="<b>small</b>", note=NOTE)),
            Set("rulers.r", Ruler(start_mm=(-3, 0, 0), end_mm=(0, 4, 0))),
        )
        ben.push()
        wait_for(lambda: not guest.unconfirmed)
        assert run(capsys, "markers", link, "-o", tmp_path / "now.tsv")[0] == 0
        print("remove Ben [2J", file=process.stdin, flush=True)
        wait_for(lambda: guest.removed)
    status, _, errors = run(capsys, "join", link)
    assert status == 1 and "does not accept this link's token" in errors
    process.send_signal(signal.SIGTERM)
    output, errors = process.communicate()
    assert process.returncode == 0 and "Traceback" not in errors and "\x1b" not in output

    table, text = ((tmp_path / "out" / name).read_text() for name in ("markers.tsv", "report.html"))
    assert table == (tmp_path / "now.tsv").read_text() and "\t0\t4\t0\t5\tn/a\n" in table
    assert "Doe_Jane" not in output + errors + table + text
    page = Page(text)
    assert not {"script", "b"} & page.tags and len(page.pictures) == 3
    assert NOTE.replace("\n", "") in page.words and "5 mm" in page.words
    for tile in np.hsplit(page.pictures[1], 4)[1:]:  # each slice's ring is around the small ball
        rows, columns = np.nonzero((tile == np.round(np.multiply(MARKER_COLOR, 255))).all(axis=2))
        row, column = round(rows.mean()), round(columns.mean())
        assert tile[row - 3, column - 3].min() > 100 and np.hypot(row - 150, column - 150) > 80

    status, _, errors = run(capsys, "host", file, "--headless", "--out", tmp_path / "out")
    assert status == 1 and "holds earlier results" in errors
    status, output, errors = run(capsys, "host", file, "--headless", "--brain-only")
    assert status == 1 and "needs a brain" in errors and not output


def test_no_cell_of_the_table_is_a_formula_or_breaks_its_row(tmp_path):
    names = "=1+1", " +1", "\t@A1", '"=1"', "\uff1d1", "-2 mm", "a\tb\r\nc", 'Größe "脳"', ""
    markers = {
        f"m{n}": Marker(point_mm=(-1.5, 0, 2e-6), name=name, note=name)
        for n, name in enumerate(names)
    }
    write_table(State(markers=markers), file := tmp_path / "markers.tsv")
    lines = file.read_text(encoding="utf-8").splitlines()
    rows = list(csv.DictReader(lines, delimiter="\t"))
    assert [line.count("\t") for line in lines] == [9] * 10
    assert all(row["name"][0] == row["note"][0] == "'" for row in rows[:6])
    assert [row["name"] for row in rows[6:]] == ["a b c", 'Größe "脳"', "n/a"]
    assert (float(rows[0]["x_mm"]), float(rows[0]["z_mm"])) == (-1.5, 2e-6)
