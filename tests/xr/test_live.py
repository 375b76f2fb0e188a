"""The main job, from the command line to the two eyes."""

import signal

import nibabel as nib
import numpy as np
import pytest

from tests.app.screen import wait_for
from tests.xr.remote import Remote
from tests.xr.stereo import EYE_SPACING_M, FOCAL_PX

pytestmark = pytest.mark.xr

VOLUMES = 60


def grey_and_glow(image):
    """The columns of the pixels of plain tissue, and of those that glow warm."""
    # Notices stand above these rows.
    red, _, blue = image[190:].astype(int).transpose(2, 0, 1)
    return np.nonzero((red > 50) & (abs(red - blue) < 25))[1], np.nonzero(red > blue + 80)[1]


@pytest.mark.thorough
def test_a_real_run_lights_up_the_back_of_the_brain_in_both_eyes(open_rig, studyforrest):
    with open_rig(data=studyforrest) as rig:
        # A short run with no anatomy, since the lighting and the compositor run in software.
        bold = nib.load(studyforrest / "bold.nii.gz")
        nib.save(bold.slicer[..., :VOLUMES], rig.scratch / "bold.nii")
        for side in "left", "right":
            Remote(rig).set(side, active=False)
        log = rig.scratch / "live.log"
        with log.open("w") as file:
            live = rig.start(
                *("python3", "-m", "voxglow", "live", "--replay", "bold.nii", "--speed", "20"),
                *("--events", "/data/events.tsv", "--out", "out", "--vr"),
                env={"DISPLAY": None},
                stdout=file,
                stderr=file,
            )

        def glowing():
            if live.poll() is not None:
                pytest.fail(f"the command ended:\n{log.read_text()}")
            eyes = [grey_and_glow(image) for image in rig.eyes()]
            for grey, glow in eyes:
                assert len(grey) > 5000 and len(glow) > 200
                assert np.median(glow) > np.median(grey) + 30  # the left side: the back is right
            (left, _), (right, _) = eyes
            assert 0.4 < FOCAL_PX[0] * EYE_SPACING_M / (left.mean() - right.mean()) < 0.8
            return True

        wait_for(glowing)
        wait_for((rig.scratch / "out" / "activity.nii.gz").exists)
        rig.signal(live, signal.SIGINT)
        live.wait()
        assert "Traceback" not in log.read_text()
        assert nib.load(rig.scratch / "out" / "activity.nii.gz").shape[3] == VOLUMES
