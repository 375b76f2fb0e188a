from contextlib import closing

import numpy as np
import pytest

from tests.phantoms import ball, blob, centroid, sampled, scene_of, solid
from voxglow.app.subject.cues import Cue
from voxglow.app.subject.picture import SubjectPicture
from voxglow.app.subject.settings import SubjectSettings
from voxglow.render.context import OffscreenContext
from voxglow.render.pipeline import Pipeline
from voxglow.scene.edits import Supply
from voxglow.scene.model import Orbit

REST, TASK = Cue("rest"), Cue("task", "tap")


def activity(peak):
    return sampled(lambda p: peak * blob(4, (-8, 4, 0))(p))


class Goggles:
    def __init__(self):
        self.pipeline = Pipeline()
        self.scene = scene_of(activity(0), head=(sampled(ball(9)), solid()))
        self.picture = SubjectPicture(self.pipeline, (390, 150))

    def step(self, cue=REST, level=0.0, passed_s=0.1, **settings):
        self.pipeline.finish(self.scene)
        shown = SubjectSettings(**settings)
        self.changed = self.picture.update(self.scene, shown, cue, level, passed_s)
        return self.picture.texture.read().swapaxes(0, 1)[::-1, :, :3].astype(int)

    def settled(self, *arguments, **settings):
        for _ in range(40):
            picture = self.step(*arguments, **settings)
        assert not self.changed
        return picture


@pytest.fixture(scope="module")
def goggles():
    with closing(OffscreenContext()):
        yield Goggles()


def test_cues_differ_in_colour_in_shape_and_in_text(goggles):
    rest, task = (goggles.settled(cue, content="cues") for cue in (REST, TASK))
    square, triangle = rest[..., 0] > rest[..., 1] + 100, task[..., 1] > task[..., 0] + 100
    for shape, fill in (square, 1.0), (triangle, 0.55):
        box = shape.any(axis=0).sum() * shape.any(axis=1).sum()
        assert shape.sum() / box == pytest.approx(fill, abs=0.12)
    longer = goggles.settled(Cue("task", "tap both hands"), content="cues")
    ink = [(picture.min(axis=2) > 100).sum() for picture in (rest, task, longer)]
    assert min(ink) > 20 and ink[2] > 3 * ink[1]


@pytest.mark.parametrize("level", [0, 0.25, 0.8])
def test_the_thermometer_stands_at_its_level(goggles, level):
    def height(level):
        column = goggles.settled(TASK, level, content="thermometer")[25:, 195]
        rows = np.flatnonzero(column[:, 0] > column[:, 2] + 60)
        return np.ptp(rows) + 1 if len(rows) else 0

    assert height(level) / height(1) == pytest.approx(level, abs=0.02)


def test_a_new_map_fades_in_with_no_jump_and_no_dip(goggles):
    goggles.scene.apply(Supply("z", activity(0)))
    pictures = [goggles.settled(content="brain")]
    for peak in 5, 8:  # the second comes while the first is still fading in
        goggles.scene.apply(Supply("z", activity(peak)))
        pictures += [goggles.step(content="brain", passed_s=0.02) for _ in range(12)]
    pictures.append(goggles.settled(content="brain"))
    glow = np.array([(p[30:, :, 0] - p[30:, :, 2]).sum() for p in pictures], float)
    steps = np.diff(glow) / (glow[-1] - glow[0])
    assert glow[-1] > glow[0] + 10_000
    assert steps.min() > 0 and steps[:-1].max() < 0.1


def test_mirrors_stereo_and_blanking(goggles):
    goggles.scene.apply(Supply("z", activity(8)))
    plain = goggles.settled(TASK, 0.5)
    assert np.abs(goggles.settled(TASK, 0.5, mirror_x=True)[:, ::-1] - plain).max() <= 1
    assert np.abs(goggles.settled(TASK, 0.5, mirror_y=True)[::-1] - plain).max() <= 1
    assert not goggles.step(TASK, 0.5, blank=True).any()

    def glow_x(eye):
        return centroid((eye[30:, :, 0] - eye[30:, :, 2]).clip(0))[0]

    pair = {"content": "brain", "stereo": "full", "orbit": Orbit(azimuth_deg=65)}
    left, right = np.hsplit(goggles.settled(**pair), 2)
    assert glow_x(left) > glow_x(right) + 0.5  # it is nearer than the screen
    assert (goggles.settled(**pair, swap_eyes=True) == np.hstack([right, left])).all()
    squeezed = np.hsplit(goggles.settled(**pair | {"stereo": "squeezed"}), 2)[0]
    assert squeezed.any(axis=2).sum() == pytest.approx(left.any(axis=2).sum() / 2, rel=0.1)
