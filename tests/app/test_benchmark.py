"""`voxglow benchmark`. No time is judged: the levels are chosen against a made-up clock."""

import re
from contextlib import closing

import pytest

from tests.phantoms import ball, blob, sampled, scene_of, solid
from tests.xr.conftest import open_rig  # noqa: F401 (a fixture)
from voxglow.app.benchmark import offscreen
from voxglow.app.benchmark.stages import STAGES
from voxglow.render.governor import LEVELS
from voxglow.scene.edits import Set, Supply


def small_scene():
    z = sampled(lambda p: 9 * blob(4)(p))
    scene = scene_of(z, a=(sampled(ball(9)), solid()))
    scene.apply(Supply("activity", z), Set("activity.source", "activity"))
    return scene


@pytest.mark.parametrize("full_ms, level", [(5, LEVELS[0]), (20, LEVELS[4]), (500, "no level")])
def test_each_view_is_drawn_and_gets_the_finest_level_that_holds(monkeypatch, full_ms, level):
    class Timed(offscreen.Eyes):
        def frame(self, scene, level=LEVELS[0]):
            _, current = super().frame(scene, level)
            lit.append(self.picture.textures[0].read()[..., :3].any())
            return full_ms * level.cost / 1000, current

    monkeypatch.setattr(offscreen, "glowing_template", small_scene)
    lit = []
    with closing(Timed((24, 24))) as eyes:
        rows = list(offscreen.offscreen_report(eyes, 0))[-len(STAGES) :]
    assert all(lit)
    for row, stage in zip(rows, STAGES, strict=True):
        assert row.startswith(stage.name) and row.endswith(f"{full_ms:.1f} ms   {level}")


@pytest.mark.xr
@pytest.mark.thorough
def test_the_command_times_each_view_in_a_headset(open_rig):  # noqa: F811
    with open_rig() as rig:
        command = "python3", "-m", "voxglow", "benchmark", "--vr", "--seconds", "0"
        done = rig.run(*command, env={"DISPLAY": None})
    assert done.returncode == 0, done.stderr
    for stage in STAGES:
        assert re.search(rf"{stage.name} +[\d.]+ ms +[\d.]+ ms .* 100% resolution", done.stdout)
