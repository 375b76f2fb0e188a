"""The real window on a virtual screen that is scaled by 1.5, with real mouse and key events."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

from tests.app.balls import BALLS, RADIUS_MM, balls_scene
from tests.app.desktop import open_desktop
from tests.app.puppet import MIRROR_COLORS, Puppet
from tests.app.screen import assert_disc, find_disc, wait_for
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import VIEWS, orbit_eye
from voxglow.scene.model import Orbit
from voxglow.scene.sections import section_planes

BOUNDS = scene_bounds(balls_scene())
SOLID = "View/3-D"


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with (
        open_desktop(tmp_path_factory.mktemp("screen"), (1140, 660), dpi=144) as desktop,
        desktop.running("tests.app.puppet") as process,
    ):
        desktop.puppet = Puppet(process)
        desktop.xdotool("key", "Tab", "l", "i", "o")
        wait_for(lambda: "View/mosaic" not in desktop.places)
        yield desktop
        desktop.puppet.ask(stop=True)
        assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.fixture
def desktop(shared):
    shared.xdotool("mousemove", *shared.pixel(SOLID, 0.1), "key", "v", "r")
    shared.puppet.state()
    shared.puppet.ask(reset=True, mirror=False, objection="")
    wait_for_balls(shared, Orbit())
    return shared


def ball_px(desktop, name, orbit):
    """Its centre in the 3-D view, and its radius."""
    size = np.diff(desktop.place(SOLID).reshape(2, 2), axis=0)[0]
    eye_from_world = np.linalg.inv(orbit_eye(orbit, BOUNDS, size).world_from_eye)
    focal_px = min(size) / 2 / math.tan(math.radians(15))
    x, y, z, _ = eye_from_world @ [*BALLS[name].centre_mm, 1]
    return size / 2 + focal_px * np.array([x, -y]) / -z, focal_px * RADIUS_MM / -z


def wait_for_balls(desktop, orbit):
    discs = {name: ball_px(desktop, name, orbit) for name in BALLS}

    def shown():
        picture = desktop.picture(SOLID)
        for name, disc in discs.items():
            assert_disc(picture, BALLS[name].color, *disc)
        return picture

    return wait_for(shown)


def side_px(desktop):
    return min(desktop.picture(SOLID).shape[:2])


def disc_on(desktop, view, name):
    """A ball's centre on the screen."""
    centre, _ = wait_for(lambda: find_disc(desktop.picture(view), BALLS[name].color))
    return (desktop.place(view)[:2] + centre).astype(int)


def cut_through(desktop, name):
    desktop.puppet.ask(set={"slices.point_mm": BALLS[name].centre_mm})
    desktop.reads(f"{name}: 1")
    settle(desktop)


def settle(desktop):
    """Returns how often each thing has been drawn."""

    def still():
        calls = [desktop.puppet.ask()["calls"] for _ in range(12)]
        return calls[0] if calls[0] == calls[-1] else None

    return wait_for(still)


def test_the_window_fits_the_screen_and_its_controls_are_scaled(desktop):
    assert "1140x600" in desktop.xdotool("getwindowgeometry", desktop.window)
    left, _, right, _ = desktop.place("Toolbar/Help")
    assert right - left == pytest.approx(1.5 * 34, abs=1) and right <= 1140


def test_number_keys_give_the_standard_views_with_their_sides_named(desktop):
    for number, name, letter in (2, "right", "P"), (5, "superior", "L"), (6, "inferior", "R"):
        angles = VIEWS[name]
        desktop.xdotool("key", number)
        wait_for_balls(desktop, Orbit(azimuth_deg=angles[0], elevation_deg=angles[1]))
        desktop.reads(f"3-D/Left: {letter}")


def test_dragging_turns_the_wheel_zooms_and_the_middle_button_pans(desktop):
    start, side = desktop.pixel(SOLID, 0.2), side_px(desktop)
    desktop.drag(start, start + np.array([-30, 40]))
    wait_for_balls(desktop, Orbit(azimuth_deg=90 + 180 * 30 / side, elevation_deg=180 * 40 / side))
    desktop.xdotool("key", 1, "click", 5, "click", 5, "click", 5, "click", 4)
    wait_for_balls(desktop, Orbit(zoom=1.12**-2))
    desktop.xdotool("key", "r")
    desktop.drag(start, start + np.array([60, -15]), button=2)
    mm_per_px = 2 * 1.04 * BOUNDS.radius_mm / math.cos(math.radians(15)) / side
    wait_for_balls(desktop, Orbit(pan_mm=(0, 60 * mm_per_px, -15 * mm_per_px)))


def test_a_click_counts_where_the_pointer_has_just_come_back(desktop):
    centre_px = (desktop.place(SOLID)[:2] + ball_px(desktop, "top", Orbit())[0]).astype(int)
    desktop.xdotool("mousemove", *centre_px)
    desktop.reads("top: ")
    desktop.xdotool("mousemove", 5, 650, "mousemove", *centre_px, "click", 1)  # below the window
    assert wait_for(lambda: desktop.puppet.state().slices.point_mm)


def test_a_click_on_tissue_brings_the_slices_there(desktop):
    centre_px = desktop.place(SOLID)[:2] + ball_px(desktop, "top", Orbit())[0]
    desktop.xdotool("mousemove", *centre_px.astype(int), "click", 1)
    point_mm = wait_for(lambda: desktop.puppet.state().slices.point_mm)
    x, y, z = np.subtract(point_mm, BALLS["top"].centre_mm)
    assert math.hypot(x, y, z) == pytest.approx(RADIUS_MM, abs=1) and x < -12
    disc_on(desktop, "View/axial", "top")


def test_slices_are_linked_and_show_left_on_the_side_that_they_say(desktop):
    cut_through(desktop, "left")
    for radiological, letter in (True, "R"), (False, "L"):
        desktop.puppet.ask(set={"slices.radiological": radiological})
        desktop.reads(f"axial/Left: {letter}")
        settle(desktop)
        left, front = (disc_on(desktop, "View/axial", name) for name in ("left", "front"))
        assert (left[0] > front[0]) == radiological and front[1] < left[1]
    desktop.xdotool("mousemove", *front, "click", 1, "click", 4, "click", 4)
    wait_for(lambda: desktop.puppet.state().slices.point_mm[2] == pytest.approx(-18))
    np.testing.assert_allclose(desktop.puppet.state().slices.point_mm[:2], (520, 30), atol=1.5)
    disc_on(desktop, "View/coronal", "front")


def test_a_ruler_on_a_zoomed_slice_is_true_and_undone(desktop):
    cut_through(desktop, "left")
    start, size = (
        disc_on(desktop, "View/axial", "front"),
        desktop.picture("View/axial").shape[1::-1],
    )
    px_per_mm = size[0] / 2 / section_planes(balls_scene(), "axial", size)[0].tangents[1]

    def lengths_mm():
        return [each.length_mm for each in desktop.puppet.state().rulers.values()]

    desktop.xdotool("mousemove", *start, "keydown", "ctrl", "click", 4, "click", 4, "keyup", "ctrl")
    desktop.xdotool("key", "d")
    desktop.drag(start, start - np.array([60, 0]))
    wait_for(lambda: any(lengths_mm()))
    assert lengths_mm() == [pytest.approx(60 / px_per_mm / 1.12**2, rel=0.001)]
    (ruler,) = desktop.puppet.state().rulers.values()
    assert math.dist(ruler.start_mm, BALLS["front"].centre_mm) < 2
    desktop.xdotool("key", "ctrl+z")
    wait_for(lambda: lengths_mm() == [])


def test_an_aligned_volume_stays_under_the_mouse_and_the_others_stay_still(desktop):
    centre_px, radius_px = ball_px(desktop, "top", Orbit())
    start, before = (desktop.place(SOLID)[:2] + centre_px).astype(int), desktop.puppet.state()
    still = ball_px(desktop, "left", Orbit())

    def shown(shift_px):
        picture = desktop.picture(SOLID)
        assert_disc(picture, BALLS["left"].color, *still)
        found = find_disc(picture, BALLS["top"].color)[0]
        np.testing.assert_allclose(found, centre_px + shift_px, atol=0.1 * radius_px)
        return True

    desktop.xdotool("key", "n")
    desktop.drag(start, start + np.array([50, 0]), release=False)
    wait_for(lambda: shown((50, 0)))
    desktop.xdotool("key", "Escape", "mousemove_relative", 9, 9, "mouseup", 1)
    wait_for(lambda: desktop.puppet.state().layers == before.layers)
    desktop.drag(start, start + np.array([50, 0]), release=False)
    wait_for(lambda: shown((50, 0)))
    desktop.xdotool("mouseup", 1)
    settle(desktop)
    assert shown((50, 0))


def test_losing_the_focus_ends_a_drag_where_it_is(desktop):
    start = desktop.pixel("View/axial")
    desktop.xdotool("key", "d")
    desktop.drag(start, start + np.array([30, 0]), release=False)
    wait_for(lambda: any(each.length_mm for each in desktop.puppet.state().rulers.values()))
    before = desktop.puppet.state().rulers
    root = desktop.xdotool("search", "--maxdepth", 0, "--name", "")
    desktop.xdotool("windowfocus", root, "mousemove_relative", 0, 40, "mouseup", 1)
    desktop.xdotool("windowfocus", desktop.window, "key", "b")
    wait_for(lambda: desktop.puppet.state().blend == "mip")
    assert desktop.puppet.state().rulers == before


def test_a_plane_cuts_the_near_side_slides_and_is_deleted(desktop):
    def shows(name):
        return bool((desktop.picture(SOLID) == BALLS[name].color).all(axis=2).any())

    desktop.xdotool("key", "x")
    wait_for(lambda: not shows("left") and shows("top"))
    desktop.xdotool("keydown", "shift", "click", "--repeat", 40, "--delay", 1, 4, "keyup", "shift")
    wait_for(lambda: not shows("top"))
    desktop.xdotool("key", "c", "Delete")
    wait_for_balls(desktop, Orbit())


def test_a_view_is_drawn_again_only_when_it_has_changed(desktop):
    desktop.xdotool("mousemove", *desktop.pixel("View/axial"))
    before = settle(desktop)
    desktop.xdotool("click", 4)
    wait_for(lambda: desktop.puppet.state().slices.point_mm)
    after = settle(desktop)
    assert (after["draw"], after["draw_section"]) == (before["draw"], before["draw_section"] + 1)

    desktop.xdotool("windowunmap", "--sync", desktop.window)
    desktop.xdotool("windowmap", "--sync", desktop.window, "windowfocus", desktop.window)
    wait_for_balls(desktop, Orbit())
    assert settle(desktop)["draw"] == before["draw"]
    desktop.puppet.ask(set={"layers.top.transfer.colors": "#808080"})
    wait_for(lambda: find_disc(desktop.picture(SOLID), (128, 128, 128), 0)[1] > 20)


def test_the_mirror_is_upright_and_can_be_left(desktop):
    desktop.puppet.ask(mirror=True)
    lower, upper = (
        wait_for(lambda c=c: find_disc(desktop.picture(SOLID), c)) for c in MIRROR_COLORS
    )
    assert upper[0][1] < lower[0][1] and upper[1] > 100
    desktop.click("Toolbar/Headset")
    wait_for_balls(desktop, Orbit())


def test_a_run_gets_its_trigger_names_the_window_and_is_not_closed_unasked(desktop):
    desktop.puppet.ask(status="volume 7", objection="A scan is running.")
    desktop.xdotool("key", "5", "q", "Escape", "3")
    wait_for_balls(desktop, Orbit(azimuth_deg=0))
    desktop.ask_to_close()
    desktop.reads("A scan is running.")
    desktop.click("Closing/Cancel")
    wait_for_balls(desktop, Orbit(azimuth_deg=0))
    assert desktop.title == "Voxglow | volume 7" and desktop.puppet.ask()["keys"] == ["5"]


def test_a_double_click_shows_one_view_alone_and_f1_the_keys(desktop):
    before = desktop.place(SOLID)
    for view in ("View/coronal", "View/coronal"):
        alone = SOLID in desktop.places
        desktop.xdotool("mousemove", *desktop.pixel(view), "click", "--repeat", 2, "--delay", 1, 1)
        wait_for(lambda alone=alone: (SOLID in desktop.places) != alone)
    assert (desktop.place(SOLID) == before).all()
    desktop.xdotool("key", "F1")
    desktop.reads("Help/Mouse and keys")
    desktop.xdotool("key", "b", "Escape")
    wait_for(lambda: "Help/Close" not in desktop.places)
    assert desktop.puppet.state().blend == "alpha"


def test_the_manual_lists_every_control():
    from voxglow.app.window.mouse import CONTROLS
    from voxglow.app.window.shortcuts import SHORTCUTS

    manual = (Path(__file__).parents[2] / "docs" / "window.md").read_text()
    listed = {key for cell in re.findall(r"^\| (.*?) \|", manual, re.M) for key in cell.split(", ")}
    keys = [key for group in SHORTCUTS.values() for each in group for key in each.keys]
    assert len(set(keys)) == len(keys) and {*keys, *CONTROLS} <= listed
