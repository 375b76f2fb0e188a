"""Through the commands: odd paths, text that looks like markup, and volumes of the wrong kind."""

import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from tests.app.command import run
from tests.feedback.test_report import Page
from tests.phantoms import ball, sampled, scene_of, solid
from voxglow import Set, save_scene
from voxglow.app.review.report import write_report
from voxglow.app.review.table import write_table
from voxglow.data.nifti import write_nifti
from voxglow.data.readers import read_volume

BALL = replace(sampled(ball(4), (10, 10, 10)), frame_s=2.0)
MARKUP = '</h3><script src="x">alert(1)</script><img src=x> &amp; {0} %s'
STEERING = "[bold red]a\x1b]0;title\x07\x1b[2J\x9b1m\u202e"


def test_outputs_may_have_spaces_accents_and_capitals(tmp_path, capsys):
    import av

    folder = tmp_path / "Étude n° [1], 100% 脳"
    write_nifti(source := folder / "Tête.NII", replace(BALL, voxels=np.rint(BALL.voxels) * 17))
    for name in "Copie é.NII.GZ", "Copie é.OME.ZARR", "é" * 120 + ".Nii":
        assert run(capsys, "convert", source, folder / name)[0] == 0
        source = folder / name
        assert read_volume(source).voxels.max() == 17
    assert (folder / "Copie é.NII.GZ").read_bytes().startswith(b"\x1f\x8b")

    (colors := folder / "Couleurs é.TXT").write_text("17 région 0 0 255 0", "utf-8")
    styling = "--presets", "labels", "--colors", colors
    assert run(capsys, "render", source, *styling, "-o", folder / "Scène.JSON")[0] == 0
    colors.unlink()
    flat = "--size", "32x32", "--slice", "axial"
    assert run(capsys, "render", folder / "Scène.JSON", *flat, "-o", folder / "Vue é.PNG")[0] == 0
    red, green, blue = Image.open(folder / "Vue é.PNG").getpixel((16, 16))
    assert blue > 100 > red + green
    write_nifti(source, replace(BALL, voxels=np.stack([BALL.voxels] * 2, axis=-1)))
    assert run(capsys, "render", source, *flat, "-o", folder / "Film é.MP4")[0] == 0
    with (folder / "Film é.MP4").open("rb") as file, av.open(file) as film:
        assert len(list(film.decode())) == 2


def test_a_name_or_note_stays_text_in_a_reviews_report_and_table(tmp_path, monkeypatch):
    monkeypatch.setattr("voxglow.app.review.report.MAX_PICTURED", 0)
    monkeypatch.setattr("voxglow.app.review.report._SIZE", (16, 16))
    scene = scene_of(ball=(BALL, solid()))
    scene.apply(
        Set("markers.a", {"point_mm": (0, 0, 0), "name": MARKUP, "note": f"a,=1+1;@A1\n{MARKUP}"}),
        Set("rulers.a", {"start_mm": (0, 0, 0), "end_mm": (1, 0, 0), "name": MARKUP}),
        Set("viewpoints.a", {"viewer": {}, "name": MARKUP}),
    )
    write_report(scene, tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert page.text.count(MARKUP) == 4 and "script" not in page.tags
    assert [link[:15] for link in page.links] == ["data:image/png;"]

    write_table(scene.state, tmp_path / "markers.tsv")
    text = (tmp_path / "markers.tsv").read_text(encoding="utf-8")
    for delimiter in ",;":  # beside the tab, as a spreadsheet's import offers
        rows = list(csv.reader(text.replace("\t", delimiter).splitlines(), delimiter=delimiter))
        assert [len(row) for row in rows] == [10] * 3


def test_no_text_of_a_file_steers_the_terminal(tmp_path, capsys):
    save_scene(scene_of(ball=(BALL, solid())), scene := tmp_path / "scene.json")
    tree = json.loads(scene.read_bytes())
    outputs = [run(capsys, "info", tmp_path / f"{STEERING}.nii")]
    for change in {"volumes": {"ball": STEERING}}, {"scene": {STEERING: 1}}:
        scene.write_text(json.dumps(tree | change))
        outputs.append(run(capsys, "info", scene))
    write_nifti(tmp_path / "a.nii", BALL)
    outputs.append(run(capsys, "convert", tmp_path / "a.nii", tmp_path / f"{STEERING}.zarr"))
    for _, *texts in outputs:
        assert "[bold red]a" in "".join(texts) and re.sub("\n", "", "".join(texts)).isprintable()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("analyze two.nii --block 4,4 --out out", "2 channels"),
        ("analyze run.nii --block 4,4 --out out --roi pair.nii", "2 volumes"),
        ("analyze run.nii --block 4,4 --out out --anatomy pair.nii", "2 channels"),
        ("replay two.nii --to out", "2 channels"),
        ("coregister two.nii one.nii -o out", "2 channels"),
    ],
)
def test_several_channels_are_refused_where_one_is_needed(
    tmp_path, monkeypatch, capsys, arguments, cause
):
    monkeypatch.chdir(tmp_path)
    for name, more in {"one": (1, 1), "run": (8, 1), "two": (8, 2), "pair": (1, 2)}.items():
        voxels = BALL.voxels[..., None, None] * np.ones(more)
        write_nifti(tmp_path / f"{name}.nii", replace(BALL, voxels=voxels))
    status, _, message = run(capsys, *arguments.split())
    assert status == 1 and re.search(rf"(two|pair)\.nii (has|holds) {cause}", message)
    assert not (tmp_path / "out").exists()
