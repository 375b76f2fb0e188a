"""The subject's display in a headset."""

from subprocess import PIPE

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.app.screen import wait_for
from tests.xr.remote import Remote

pytestmark = pytest.mark.xr

# Each line on its input sets the thermometer, and the end of the input ends it.
OPERATOR = """
import select, sys
from contextlib import closing
from voxglow import Scene
from voxglow.app.subject.cues import CueClock
from voxglow.app.subject.display import SubjectDisplay
from voxglow.app.subject.settings import SubjectSettings
from voxglow.render.context import open_window
from voxglow.render.pipeline import Pipeline
from voxglow.signal.feedback.reading import Reading
from voxglow.signal.messages import Sample

open_window((64, 64), "operator")
pipeline, settings = Pipeline(), SubjectSettings("thermometer", "full")
with closing(SubjectDisplay(Scene(), "headset", settings, CueClock(), "5")) as subject:
    while True:
        subject.frame(pipeline)
        if select.select([sys.stdin], [], [], 0.05)[0]:
            if not (line := sys.stdin.readline()):
                break
            subject.take(Sample(0, (0,) * 6, 0, None, None, Reading(level=float(line)), False, 0))
"""


def test_the_picture_stays_before_the_eyes_wherever_the_head_is(rig):
    remote = Remote(rig)
    remote.reset()
    operator = rig.start(
        "python3", "-c", OPERATOR, env=rig.start_desktop(), stdin=PIPE, stderr=PIPE
    )

    def filled(level):
        """Each eye's top and middle of the fill, once it is that high."""
        print(level, file=operator.stdin, flush=True)

        def seen():
            assert operator.poll() is None or pytest.fail(operator.stderr.read())
            fills = [np.argwhere(eye[..., 0] > eye[..., 2].astype(int) + 100) for eye in rig.eyes()]
            # The tube is 0.72 of a picture 1.5 m high and 2 m away, with 262 pixels a radian.
            assert all(len(fill) and abs(np.ptp(fill[:, 0]) - 147 * level) < 4 for fill in fills)
            return np.array([[fill[:, 0].max(), fill[:, 1].mean()] for fill in fills])

        return wait_for(seen)

    upright = filled(0.8)
    assert upright[0, 1] - upright[1, 1] == pytest.approx(262 * 0.063 / 2, abs=1.5)
    lying = Rotation.from_euler("xy", (90, 20), degrees=True).as_quat()
    remote.set("head", orientation=lying, position=(0.5, 0.9, 1))
    assert filled(0.4) == pytest.approx(upright, abs=2)
    assert operator.communicate()[1] == "" and operator.returncode == 0
