import base64
import io
import json
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
from PIL import Image

from tests.app.command import run
from tests.feedback.runs import RISING, responding_run, save_mask
from tests.signal.scans import GRID, analyse, save, table
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.signal.report import write_report
from voxglow.signal.report.picture import slice_sheet
from voxglow.signal.report.plots import Timeline, plot
from voxglow.signal.run_folder import RunFolder

AWKWARD = '<b>a</b> & {0} %s "x"'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + "|"


def pixels(url):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))), int)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    rows = "".join(f"{onset}\t20\t{AWKWARD}\n" for onset in (20, 60, 100))
    (folder / "events.tsv").write_text("onset\tduration\ttrial_type\n" + rows)
    bold = responding_run()
    bold[..., 50] = 0
    design = {"events": folder / "events.tsv", "contrast": AWKWARD}
    roi = save_mask(folder / "roi.nii", RISING)
    analyse(save(folder / "bold.nii", bold), folder / "out", roi=roi, **design)
    return folder / "out"


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def change_facts(folder, **facts):
    file = folder / "run.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | facts))


def test_it_gives_the_runs_numbers_and_needs_no_other_file(finished):
    page = Page(finished / "report.html")
    moved_mm = table(finished / "motion.tsv")["framewise_displacement"]
    for words in (
        "Volumes|64, at a TR of 2 s|Missing at volume|50|",
        f"greatest {moved_mm.max():.2f} mm",
        f"tSNR|{table(finished / 'quality.tsv')['tsnr'][-1]:.0f}|",
        f"to feedback value|{np.median(table(finished / 'timing.tsv')['latency_ms']):.1f}|",
        "50|gap|",
        "Feedback, in percent",
        "not a medical device",
    ):
        assert words in page.text
    (picture,) = page.links
    assert picture.startswith("data:image/png") and (pixels(picture) == (0, 255, 110)).all(2).any()


def test_users_text_stays_text(copy):
    change_facts(copy, alarms=[{"volume": 3, "kind": AWKWARD, "text": AWKWARD}])
    page = Page(write_report(copy))
    assert page.text.count(AWKWARD) == 4 and "b" not in page.tags


def test_no_table_of_a_run_holds_text_that_could_be_a_formula(finished):
    files = list(finished.glob("*.tsv"))
    cells = {cell for file in files for cell in file.read_text().partition("\n")[2].split()}
    assert len(files) == 5 and np.isfinite([float(cell) for cell in cells - {"n/a"}]).all()


def test_sham_values_may_have_been_through_a_spreadsheet(copy):
    file, expected = copy / "feedback.tsv", table(copy / "feedback.tsv")["shown_percent"]
    header, *rows = (line.split("\t")[::2] for line in file.read_text().splitlines())
    text = "\r\n".join(map(";".join, [["Made up"], header, *rows[::-1]]))
    file.write_text(text.upper().replace(".", ","), encoding="utf-16")
    np.testing.assert_array_equal(RunFolder(copy).table(file.name)["shown_percent"], expected)
    file.write_text(text.replace("\n7;", "\n8;"))
    with pytest.raises(VoxglowError, match=r"feedback\.tsv does not have one row for each volume"):
        RunFolder(copy).table(file.name)


def test_a_killed_runs_folder_is_reported(copy, capsys):
    change_facts(copy, status="running", volumes=0)
    for file in copy.glob("*.tsv"):
        lines = file.read_bytes().splitlines(keepends=True)
        file.write_bytes(b"".join(lines[:41]) + lines[41][:5])
    maps = copy / "activity.nii.gz"
    maps.write_bytes(maps.read_bytes()[:-100])
    assert run(capsys, "report", copy)[0] == 0
    text = Page(copy / "report.html").text
    assert "it was killed" in text and "Volumes|40," in text and "The map of volume 39" in text

    for file in copy.glob("*.*z"):
        file.write_bytes(file.read_bytes()[:20])
    assert "cannot be read" in Page(write_report(copy)).text
    for file in copy.glob("*.tsv"):
        file.write_bytes(b"")
    assert "Volumes|0," in Page(write_report(copy)).text


@pytest.mark.parametrize("text", ["[]", '{"format_version": 1, "status": "", "settings": {}}'])
def test_a_damaged_folder_is_named(tmp_path, capsys, text):
    (tmp_path / "run.json").write_text(text)
    status, _, error = run(capsys, "report", tmp_path)
    assert status == 1 and "run.json is damaged" in error


@pytest.mark.parametrize("flip", [1, -1])
def test_left_is_on_the_left_and_anterior_on_top(flip):
    z = np.full((10, 10, 1), 0.1, np.float32)
    z[1, 8] = 9
    picture = slice_sheet(Volume(z[::flip], GRID * [flip, 1, 1, 1]), None, None)
    rows, columns = np.nonzero(picture[..., 0] == 255)
    assert rows.max() < 50 and columns.max() < 50


def test_a_long_runs_plot_is_small_and_keeps_a_spike():
    values = np.zeros(30000)
    values[12345] = 1
    svg = plot("", {"": values}, Timeline(1.0, len(values), [], []))
    heights = re.findall(r"[ML][\d.]+ ([\d.]+)", svg.partition('class="line"')[2])
    assert len(svg) < 30000 and len(set(heights)) == 2
