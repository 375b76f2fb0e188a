"""`voxglow view` itself, from an empty window to a saved scene and back."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image

from tests.app.desktop import open_desktop
from tests.app.screen import wait_for
from tests.phantoms import ball, sampled
from voxglow.data.nifti import write_nifti

SOLID = "View/3-D"


def answer(desktop, folder, name):
    desktop.reads("File name")
    wait_for(lambda: "Dismiss" not in desktop.places)  # a notice that passes moves the buttons
    desktop.enter("Path", folder)
    desktop.enter("File name", name)
    desktop.click("Confirm")
    wait_for((folder / name).exists)
    return folder / name


def screenshot(desktop, name):
    """Of all views, once their light is worked out."""
    desktop.xdotool("key", "F12")
    return np.array(Image.open(answer(desktop, desktop.folder, name)))


@pytest.mark.thorough
def test_open_edit_clip_crash_restore_save_move_and_reopen_give_the_same_picture(tmp_path):
    study = tmp_path / "a study"
    write_nifti(study / "ball.nii", sampled(lambda p: 100 * ball(9)(p) + 100 * ball(4)(p)))
    (study / "bad.nii").write_text("no volume")
    with open_desktop(tmp_path, (860, 560)) as desktop:
        with desktop.running("voxglow", "view") as process:
            desktop.click("Welcome/Open")
            desktop.enter("Path", study)
            desktop.click("Entry/ball.nii")
            desktop.click("Open")
            desktop.reads("volume1: 200")
            opened = screenshot(desktop, "opened.png")

            desktop.drop(study / "bad.nii")
            desktop.reads("bad.nii")
            desktop.click("Dismiss")
            desktop.click("Toolbar/Window")
            desktop.drag(desktop.pixel("View/axial"), desktop.pixel("View/axial", 0.6, 0.55))
            desktop.click("Toolbar/Clip")
            desktop.drag(desktop.pixel(SOLID), desktop.pixel(SOLID, 0.5, 0.35))
            desktop.drag(desktop.pixel(SOLID), desktop.pixel(SOLID, 0.65, 0.5), button=3)
            desktop.click("Toolbar/ROI")
            desktop.click("View/coronal")
            desktop.reads("roi1: ")
            desktop.click("Toolbar/Marker")
            desktop.click("View/sagittal", 0.3, 0.4)
            desktop.enter("Marker/Name", "vbx %s##1")  # its letters are shortcuts too
            desktop.click("Toolbar/Move")
            edited = screenshot(desktop, "edited.png")
            wait_for(
                lambda: any(
                    "vbx %s##1" in f.read_text() for f in tmp_path.glob("state/*/*/scene.json")
                )
            )
            process.kill()

        with desktop.running("voxglow", "view") as process:
            desktop.click("Recovery/Restore")
            wait_for(lambda: desktop.title == "Voxglow*")
            desktop.xdotool("key", "ctrl+s")
            answer(desktop, study, "scene.json")
            wait_for(lambda: desktop.title == "Voxglow" and not any(tmp_path.glob("state/*/*")))

            moved = shutil.move(study, tmp_path / "elsewhere")
            desktop.xdotool("key", "3", "x", "ctrl+o")
            desktop.place("3-D/Left: R")
            desktop.drop(moved / "scene.json")
            desktop.place("3-D/Left: RA")
            reopened = screenshot(desktop, "reopened.png")
            view = desktop.picture(SOLID)
            np.testing.assert_allclose(view, reopened[: len(view), : view.shape[1]], atol=1)

            desktop.xdotool("key", "b", "ctrl+q")
            desktop.click("Closing/Save")
            assert process.wait() == 0 and process.stderr.read() == ""

    assert not any(tmp_path.glob("state/*/*"))
    saved = json.loads((moved / "scene.json").read_text())["scene"]
    assert len(saved["clip_planes"]) == 1 and saved["blend"] == "mip"
    assert (
        list(saved["layers"]) == ["volume1", "roi1"]
        and saved["viewer"]["orbit"]["azimuth_deg"] < 80
    )
    assert (edited != opened).any(axis=2).mean() > 0.1
    np.testing.assert_allclose(reopened, edited, atol=1)  # letters round by their place in an atlas
