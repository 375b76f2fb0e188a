"""`render`, `filter` and `info`, and how every command fails."""

import json

import av
import nibabel
import numpy as np
import pytest
from PIL import Image

import voxglow
from tests.app.command import run, start
from tests.phantoms import ball, blob, centroid, difference, sampled
from voxglow.data.matrix import write_matrix
from voxglow.data.nifti import write_nifti
from voxglow.data.volume import Volume


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    body = sampled(lambda p: 50 * ball(9)(p) + 900 * blob(2)(p))
    spots = [sampled(lambda p, y=y: 9 * blob(3, (-8, y, 0))(p)).voxels for y in (5, 0, -5)]
    write_nifti(tmp_path / "body.nii", body)
    write_nifti(tmp_path / "side.nii", sampled(ball(5), centre=(0, 18, 0)))
    write_nifti(tmp_path / "z.nii", Volume(np.stack(spots, -1), body.world_from_voxel, 1.5))


@pytest.fixture
def render(capsys):
    def render(*arguments):
        status, _, errors = run(capsys, "render", "-o", "out.png", "--size", "64x48", *arguments)
        assert (status, errors) == (0, "")
        return np.asarray(Image.open("out.png"))

    return render


def warmth(picture):
    return (picture[..., 0].astype(int) - picture[..., 2] - 30).clip(0)


def test_the_command_the_api_and_a_saved_scene_give_one_picture(render, capsys):
    options = "--activity", "z.nii", "--view", "LEFT", "--azimuth", 10
    picture = render("body.nii", *options)
    with voxglow.Renderer(size=(64, 48)) as renderer:
        scene = voxglow.load_scene("body.nii", activity="z.nii")
        assert np.array_equal(renderer.render(scene, view="left", azimuth=10), picture)
    assert run(capsys, "render", "body.nii", *options, "-o", "scene.json")[0] == 0
    assert picture.shape == (48, 64, 3) and np.array_equal(render("scene.json"), picture)


def test_frames_and_the_alignment_beside_a_run_move_the_glow(render, tmp_path):
    assert centroid(warmth(render("body.nii", "--activity", "z.nii")))[0] > 4  # the last
    assert centroid(warmth(render("body.nii", "--activity", "z.nii", "--frame", 0)))[0] < -4
    (tmp_path / "z.nii").rename("activity.nii.gz")
    write_matrix(tmp_path / "bold_to_anatomy.txt", np.eye(4) + 5 * np.eye(4, k=1) * [0, 0, 0, 1])
    assert centroid(warmth(render("body.nii", "--activity", "activity.nii.gz")))[1] > 4


def test_each_input_gets_its_colour_in_both_eyes(render):
    picture = render(
        "body.nii", "side.nii", "--colors", "red,#0000ff", "--stereo", "--blend", "mip"
    )
    assert picture.shape == (48, 128, 3)
    for eye in np.hsplit(picture, 2):
        assert centroid(eye[..., 2])[0] < -5 and centroid(eye[..., 0])[0] > 5
        assert not eye[..., 1].any()


def test_the_gallery_compares_the_tone_maps(render):
    gallery = render("body.nii", "--slice", "axial", "--tone-map", "all", "--size", "200x200")
    tiles = [tile[90:110, 60:140] for row in np.vsplit(gallery, 2) for tile in np.hsplit(row, 3)]
    assert all(difference(one, tiles[0]).max() > 10 for one in tiles[1:])
    alone = render("body.nii", "--slice", "axial", "--tone-map", "drago", "--size", "200x200")
    assert np.array_equal(alone[90:110, 60:140], tiles[3])


@pytest.mark.parametrize(("options", "frames"), [(["--activity", "z.nii"], 3), ([], 60)])
def test_a_film_runs_through_time_or_around(capsys, options, frames):
    arguments = "render", "body.nii", "side.nii", *options, "--size", "49x33", "-o", "film.MP4"
    assert run(capsys, *arguments)[0] == 0
    with av.open("film.MP4") as film:
        pictures = [frame.to_ndarray(format="rgb24") for frame in film.decode(video=0)]
    assert len(pictures) == frames and difference(pictures[0], pictures[frames // 2]).max() > 50


def test_filters_write_a_file_that_can_be_shown(capsys, render):
    assert run(capsys, "filter", "body.nii", "gaussian=1", "threshold=200", "-o", "hot.nii")[0] == 0
    assert 50 < nibabel.load("hot.nii").get_fdata().sum() < 400
    shown = render("hot.nii")
    assert shown[24, 32].any() and not shown[0].any()


def test_info_tells_the_grid_and_no_header_text(capsys):
    image = nibabel.load("z.nii")
    image.header["descrip"] = b"Jane Roe"
    image.to_filename("named.nii")
    status, output, _ = run(capsys, "info", "named.nii", "--json")
    facts = json.loads(output)
    assert (status, facts["frames"], facts["tr_s"], facts["orientation"]) == (0, 3, 1.5, "RAS")
    assert "Roe" not in output + run(capsys, "info", "named.nii")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("render gone.nii -o a.png", "gone.nii does not exist"),
        ("render body.nii -o a.gif", "a.gif has an unknown ending"),
        ("render body.nii -o body.nii/a.png", "a.png cannot be written"),
        ("render body.nii -o a.png --size big", "--size big"),
        ("render body.nii -o a.png --size 99999x5", "from 1 to 8192"),
        ("render body.nii -o a.png --view top", "'top' is not one of"),
        ("render body.nii -o a.png --frame 3", "no frame 3"),
        ("render body.nii -o a.png --colors red,blue", "2 names for 1 volumes"),
        ("render body.nii -o a.png --colors blurple", "neither a colour"),
        ("render body.nii -o a.png --tone-map hdr", "knows no 'hdr'"),
        ("render body.nii -o a.png --set lighting.glow=-1", "lighting.glow"),
        ("render body.nii -o a.png --see-through", "Add --activity"),
        ("filter body.nii gradient -o body.nii", "is the input"),
        ("analyze z.nii --out run --block 20", "not two numbers"),
        ("analyze z.nii --out run --block 20,20 --anatomy z.nii", "an anatomy is one"),
        ("live --replay gone.nii --out run --block 20,20 --headless", "gone.nii does not exist"),
        ("live --replay z.nii --out run --block 20,20 --headless --vr", "exclude each other"),
        ("coregister z.nii body.nii -o z.nii", "is the input"),
        ("coregister z.nii body.nii -o aligned.nii.gz", "the matrix is text"),
        ("live --watch . --speed 2 --out run --block 20,20", "--speed is for --replay"),
    ],
)
def test_a_fault_is_one_plain_message_and_writes_nothing(capsys, tmp_path, arguments, cause):
    before = sorted(tmp_path.iterdir())
    status, _, errors = run(capsys, *arguments.split())
    assert status != 0 and cause in errors and errors.count("\n") == 1
    assert sorted(tmp_path.iterdir()) == before


def test_view_with_no_display_points_to_render():
    process = start("view", "body.nii")
    assert "voxglow render" in process.communicate()[1] and process.returncode == 1
