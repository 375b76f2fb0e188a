"""The real window on a virtual screen, driven by real mouse and key events."""

import math
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from subprocess import PIPE

import numpy as np
import pytest

from tests.app.balls import BALLS, RADIUS_MM, ball_volume, balls_scene
from tests.app.puppet import Puppet
from tests.app.screen import assert_disc, find_disc, read_screen, wait_for
from voxglow.app.window_controls import HELP, Controls
from voxglow.data.volume import Volume
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import VIEWS, orbit_eye
from voxglow.scene.edits import Set, Supply
from voxglow.scene.model import Activity, Orbit

BOUNDS = scene_bounds(balls_scene())
SIZE = 400, 300


class Desktop:
    def __init__(self, folder, display, *options):
        self._folder = folder
        # As under a Wayland desktop, whose X server is the one to use.
        wayland = {"XDG_SESSION_TYPE": "wayland", "WAYLAND_DISPLAY": str(folder / "none")}
        self._env = os.environ | wayland | {"DISPLAY": display}
        command = sys.executable, "-m", "tests.app.puppet", "window", *options
        pipes = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE}
        self.puppet = Puppet(subprocess.Popen(command, env=self._env, text=True, **pipes))

    def take_window(self):
        self.puppet.ask()
        self.window = self.xdotool("search", "--name", "^Voxglow")
        self.xdotool("windowmove", self.window, 0, 0, "windowfocus", self.window)

    def xdotool(self, *words):
        return subprocess.check_output(
            ["xdotool", *map(str, words)], env=self._env, text=True
        ).strip()

    def resize(self, size):
        self.size = size
        self.xdotool("windowsize", self.window, *size)

    def drag(self, button, right, down):
        self.xdotool("mousemove", 150, 150, "mousedown", button)
        self.xdotool("mousemove", 150 + right, 150 + down, "mouseup", button)

    def picture(self):
        return read_screen(self._folder)[: self.size[1], : self.size[0]]

    def wait_for_balls(self, orbit):
        eye_from_world = np.linalg.inv(orbit_eye(orbit, BOUNDS, self.size).world_from_eye)
        focal_px = min(self.size) / 2 / math.tan(math.radians(15))

        def shown():
            picture = self.picture()
            for centre_mm, color in BALLS.values():
                x, y, z, _ = eye_from_world @ [*centre_mm, 1]
                centre_px = np.divide(self.size, 2) + focal_px * np.array([x, -y]) / -z
                assert_disc(picture, color, centre_px, focal_px * RADIUS_MM / -z)
            return picture

        return wait_for(shown)


@contextmanager
def open_desktop(folder, *options, dpi=96):
    if not all(map(shutil.which, ("Xvfb", "xdotool", "xprop"))):
        pytest.skip("needs Xvfb, xdotool and xprop, which ./run test installs")
    command = "Xvfb", "-displayfd", "1", "-screen", "0", "640x480x24", "-fbdir", folder
    with subprocess.Popen([*command, "-nocursor", "-noreset"], stdout=PIPE, text=True) as server:
        try:
            display = f":{server.stdout.readline().strip()}"
            scale = "-f", "RESOURCE_MANAGER", "8s", "-set", "RESOURCE_MANAGER", f"Xft.dpi: {dpi}"
            subprocess.run(["xprop", "-display", display, "-root", *scale], check=True)
            desktop = Desktop(folder, display, *options)
            with desktop.puppet.process as process:
                try:
                    desktop.take_window()
                    yield desktop
                finally:
                    process.kill()
        finally:
            server.terminate()


@pytest.fixture(scope="module")
def shared_desktop(tmp_path_factory):
    with open_desktop(tmp_path_factory.mktemp("screen")) as desktop:
        yield desktop
        assert desktop.puppet.stop() == (0, HELP + "\n")


@pytest.fixture
def desktop(shared_desktop):
    shared_desktop.resize(SIZE)
    shared_desktop.xdotool("mousemove", 150, 150, "key", "r")
    shared_desktop.wait_for_balls(Orbit())
    return shared_desktop


def test_number_keys_give_the_standard_views(desktop):
    for number, angles in reversed(list(enumerate(VIEWS.values(), start=1))):
        desktop.xdotool("key", number)
        desktop.wait_for_balls(Orbit(azimuth_deg=angles[0], elevation_deg=angles[1]))


def test_the_near_side_follows_a_drag(desktop):
    before = find_disc(desktop.picture(), BALLS["left"].color)[0]
    desktop.drag(1, right=-20, down=25)
    picture = desktop.wait_for_balls(Orbit(azimuth_deg=102, elevation_deg=15))
    moved = find_disc(picture, BALLS["left"].color)[0] - before
    assert moved[0] < -5 and moved[1] > 5


def test_a_scaled_display_shows_the_whole_view_and_follows_the_pointer(tmp_path):
    with open_desktop(tmp_path, dpi=144) as desktop:
        assert "1440x1080" in desktop.xdotool("getwindowgeometry", desktop.window)
        desktop.resize(SIZE)
        desktop.wait_for_balls(Orbit())
        desktop.drag(1, right=-20, down=25)
        desktop.wait_for_balls(Orbit(azimuth_deg=102, elevation_deg=15))


def test_the_wheel_zooms(desktop):
    desktop.xdotool("click", 5, "click", 5, "click", 5, "click", 4)
    desktop.wait_for_balls(Orbit(zoom=1.12**-2))


@pytest.mark.parametrize("button", [2, 3])
def test_panning_keeps_the_centre_under_the_pointer(desktop, button):
    side_mm = 2 * 1.04 * BOUNDS.radius_mm / math.cos(math.radians(15))
    desktop.drag(button, right=30, down=-15)
    desktop.wait_for_balls(Orbit(pan_mm=(0, 0.1 * side_mm, -0.05 * side_mm)))


def test_a_resized_window_is_filled_and_keeps_the_balls_round(desktop):
    desktop.resize((250, 450))
    desktop.wait_for_balls(Orbit())


def test_a_clip_plane_cuts_the_near_side_and_slides(desktop):
    def shows(name):
        return bool((desktop.picture() == BALLS[name].color).all(axis=2).any())

    desktop.xdotool("key", "c")
    wait_for(lambda: not shows("left") and shows("top"))
    desktop.xdotool("keydown", "shift", "click", "--repeat", 40, "--delay", 1, 4, "keyup", "shift")
    wait_for(lambda: not desktop.picture().any())
    desktop.xdotool("key", "c")
    desktop.wait_for_balls(Orbit())


def test_a_still_scene_is_drawn_again_only_when_changed_or_uncovered(desktop):
    wait_for(lambda: len({desktop.puppet.ask()["draws"] for _ in range(10)}) == 1)

    desktop.xdotool("windowunmap", desktop.window)
    wait_for(lambda: not desktop.picture().any())
    desktop.puppet.state()
    desktop.xdotool("windowmap", "--sync", desktop.window, "windowfocus", desktop.window)
    desktop.wait_for_balls(Orbit())

    desktop.puppet.ask(set={"layers.top.transfer.colors": "#808080"})
    wait_for(lambda: bool((desktop.picture() == 128).all(axis=2).any()))
    desktop.puppet.ask(set={"layers.top.transfer.colors": f"#{bytes(BALLS['top'].color).hex()}"})


def test_the_title_shows_the_feeds_status(desktop):
    desktop.puppet.ask(status="volume 7")
    wait_for(lambda: desktop.xdotool("getwindowname", desktop.window) == "Voxglow | volume 7")


@pytest.mark.parametrize("key", ["Escape", "q"])
def test_a_window_that_starts_empty_takes_input_fills_and_closes(tmp_path, key):
    with open_desktop(tmp_path, "--empty") as desktop:
        desktop.resize(SIZE)
        desktop.drag(3, right=30, down=30)
        desktop.xdotool("key", "c", "t", "m", "Up", "Right", "F1", "3")
        wait_for(lambda: desktop.puppet.state().viewer.orbit == Orbit(azimuth_deg=0))
        desktop.puppet.ask(fill=True)
        desktop.wait_for_balls(Orbit(azimuth_deg=0))
        desktop.xdotool("key", key)
        assert desktop.puppet.ended() == (0, HELP + "\n")


@pytest.fixture
def active_scene():
    scene = balls_scene()
    maps = Volume(np.zeros((4, 4, 4, 3), np.float32), np.eye(4))
    scene.apply(
        Supply("maps", maps),
        Set("activity", Activity(source="maps", saturation=8)),
        Supply("mask", ball_volume((0, 0, 0))),
        Set("layers.top.mask", "mask"),
    )
    return scene


def press(scene, *keys):
    controls = Controls(scene)
    for key in keys:
        controls.press(key)
    return controls


def test_toggles_go_both_ways(active_scene):
    before = active_scene.state
    press(active_scene, "t", "m", " ", "b")
    assert active_scene.state.playback.playing and active_scene.state.blend == "mip"
    assert active_scene.state.activity.see_through and not active_scene.state.layers["top"].masked
    press(active_scene, "t", "m", " ", "b", "b", "b")
    assert active_scene.state == before


def test_arrows_step_the_threshold_and_the_frame_within_their_limits(active_scene):
    assert press(active_scene, "up", "right").readout == ["threshold 3.34", "frame 1 of 0-2"]
    assert press(active_scene, *["up", "right"] * 40).readout == [
        "threshold 13.3",
        "frame 2 of 0-2",
    ]
    assert press(active_scene, *["down", "left"] * 99).readout == [
        "threshold 0.09",
        "frame 0 of 0-2",
    ]
