"""A host, a guest at a desktop and a guest on Monado, each in a process of their own."""

import signal
from subprocess import PIPE

import numpy as np
import pytest
from scipy import ndimage

from tests.app.balls import BALLS, RADIUS_MM, balls_scene
from tests.app.screen import find_disc, wait_for
from tests.net.people import same
from tests.xr.conftest import open_rig  # noqa: F401 (a fixture)
from tests.xr.puppet import Puppet
from tests.xr.user import User
from voxglow import Renderer
from voxglow.app.review.avatars import color_of
from voxglow.data.volume import transform_points
from voxglow.scene.file import read_scene, save_scene

pytestmark = pytest.mark.xr

VOXGLOW = "python3", "-m", "voxglow"


class GuestPuppet(Puppet):
    def __init__(self, rig, *options):
        command = "python3", "-m", "tests.review.in_headset", *options
        pipes = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE}
        self.process = rig.start(*command, env={"DISPLAY": None}, **pipes)


class Wearer(User):
    def open(self, _):
        self.until(lambda: self.puppet.room_from_world)


def middle_of(image, color):
    """Of the largest disc: the slices and the colour bar have that colour too."""
    depth = ndimage.distance_transform_cdt((np.abs(image.astype(int) - color) < 10).all(axis=2))
    assert depth.max() > 25
    return np.unravel_index(depth.argmax(), depth.shape)


def pixels_in_colour_of(person, image):
    """However they are shaded."""
    hue, pixels = np.divide(color_of(person), max(color_of(person))), image.reshape(-1, 3)
    bright = pixels[pixels.max(axis=1) > 110].astype(float)
    return (np.abs(bright / bright.max(axis=1, keepdims=True) - hue).max(axis=1) < 0.04).sum()


def test_three_processes_edit_together_and_end_with_one_scene_and_picture(open_rig):  # noqa: F811
    with open_rig() as rig:
        save_scene(balls_scene(), rig.scratch / "balls.json")
        desktop = rig.start_desktop()
        host = rig.start(*VOXGLOW, "host", "balls.json", "--headless", "--out", "host", stdout=PIPE)
        link = host.stdout.readline().strip()
        ben = rig.start(*VOXGLOW, "join", link, "--name", "Ben", "--save", "ben.json", env=desktop)
        assert "Ben has joined.\n" in host.stdout
        cy = GuestPuppet(rig, link, "--name", "Cy", "--save", "cy.json")
        wearer = Wearer(rig, cy)
        wearer.sees(lambda eyes: find_disc(eyes[0], BALLS["top"].color, 10))

        # Ben marks the top ball with the mouse, and Cy sees his pointer there.
        y, x = wait_for(lambda: middle_of(rig.desktop(), BALLS["top"].color))
        rig.xdotool("search", "--name", "Voxglow", "windowfocus")
        rig.xdotool("mousemove", x, y, "key", "k", "click", 1)
        wearer.until(lambda: len(cy.state.markers) == 1)
        wearer.until(lambda: pixels_in_colour_of(1, rig.eyes()[0]) > 30)

        # Cy marks another with a controller, and Ben sees that.
        wearer.choose("Marker")
        wearer.aim("right", transform_points(cy.room_from_world, np.array(BALLS["left"].centre_mm)))
        wearer.tap("right", trigger=1)
        wearer.until(lambda: len(cy.state.markers) == 2)
        wearer.until(lambda: pixels_in_colour_of(2, rig.desktop()) > 100)

        assert cy.stop()[0] == 0
        assert "Cy has left.\n" in host.stdout
        for process in ben, host:
            rig.signal(process, signal.SIGINT)
            assert process.wait() == 0
    scenes = [read_scene(rig.scratch / f"{name}.json") for name in ("host/session", "ben", "cy")]
    for marker, name in zip(scenes[0].state.markers.values(), ("top", "left"), strict=True):
        off_centre_mm = np.linalg.norm(np.subtract(marker.point_mm, BALLS[name].centre_mm))
        assert off_centre_mm == pytest.approx(RADIUS_MM, abs=1.5)
    with Renderer((96, 96)) as renderer:
        pictures = [renderer.render(scene, "left") for scene in scenes]
    for scene, picture in zip(scenes[1:], pictures[1:], strict=True):
        assert same(scene, scenes[0]) and np.array_equal(picture, pictures[0]) and picture.any()
