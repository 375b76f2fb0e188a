"""Tone maps and curves, read back from the shader as the grey levels of a ramp."""

import numpy as np
import pytest

from tests.phantoms import cloud, grid, scene_of
from voxglow import Set
from voxglow.data.volume import Volume
from voxglow.render.target import Target
from voxglow.scene.camera import Eye
from voxglow.scene.styling import plain_window, plain_window_edits, tone_map_edits
from voxglow.scene.tone import automatic_key
from voxglow.scene.transfer import ToneMap

LEVELS = np.concatenate([[0], np.geomspace(2, 3000, 64)])


def formula(name, levels):
    l_min, l_max = levels[levels > 0].min(), levels.max()
    l_avg = np.exp(np.log(levels[levels > 0]).mean())
    key = 0.18 * 4 ** ((2 * np.log(l_avg) - np.log(l_min) - np.log(l_max)) / np.log(l_max / l_min))
    m = 0.3 + 0.7 * ((l_max - l_avg) / (l_max - l_min)) ** 1.4
    base = 2 + 8 * (levels / l_max) ** (np.log(0.85) / np.log(0.5))
    return {
        "linear": levels / l_max,
        "log": np.log(1 + levels) / np.log(1 + l_max),
        "exp": (1 - np.exp(-levels / l_avg)) / (1 - np.exp(-l_max / l_avg)),
        "drago": 0.01 * 100 / np.log10(1 + l_max) * np.log(1 + levels) / np.log(base),
        "reinhard": levels / (levels + (0.18 / key * l_avg) ** m),
    }[name].clip(0, 1)


def ramp_scene(values, tone_map=None, **transfer):
    volume = Volume(values.astype(np.float32).reshape(65, 1, 1), grid((65, 1, 1)))
    transfer = {"window": (values.min(), values.max()), "opacity": ((0, 1),)} | transfer
    return scene_of(ramp=(volume, cloud("gray", tone_map=ToneMap(**tone_map or {}), **transfer)))


def shown(bench, scene):
    """A pixel for each voxel."""
    bench.pipeline.finish(scene)
    plane = Eye(np.eye(4), (-32.5, 32.5, -0.1, 0.1))
    bench.pipeline.draw_section(plane, Target(bench.target.name, (65, 65)))
    return bench.target.textures[0].read()[:, 32, 0]


@pytest.mark.parametrize("stage", ["before", "after"])
@pytest.mark.parametrize("name", ["linear", "log", "exp", "drago", "reinhard"])
def test_each_operator_equals_its_formula(bench, name, stage):
    levels = (
        LEVELS**0.8
        if stage == "before"
        else np.concatenate([[0], np.arange(1, 65) ** 1.6 // 1 * 3])
    )
    levels[-1] = (
        levels[-1] if stage == "before" else 1023 * 3
    )  # then each has a table entry of its own
    scene = ramp_scene(
        levels - 1000, tone_map={"operator": name, "stage": stage}
    )  # shifted, like CT
    assert shown(bench, scene) == pytest.approx(formula(name, levels), abs=0.002)


def test_signed_values_are_mapped_by_magnitude(bench):
    levels = np.geomspace(0.5, 200, 32)
    values = np.concatenate([-levels[::-1], [0], levels])
    scene = ramp_scene(values, signed=True, tone_map={"operator": "log"})
    expected = 0.5 + 0.5 * np.sign(values) * formula("log", np.abs(values))
    assert shown(bench, scene) == pytest.approx(expected, abs=0.002)


def test_after_classification_the_opacity_is_left_alone(bench):
    scene = ramp_scene(
        LEVELS, opacity=((0.5, 0), (0.5, 1)), tone_map={"operator": "log", "stage": "after"}
    )
    assert np.array_equal(shown(bench, scene) > 0, LEVELS > 1500)
    scene.apply(Set("layers.ramp.transfer.tone_map.stage", "before"))
    assert np.array_equal(shown(bench, scene) > 0, formula("log", LEVELS) > 0.5)


def test_choosing_an_operator_keeps_each_values_opacity_and_shows_the_whole_range(bench):
    scene = ramp_scene(LEVELS, window=(0, 500), opacity=((0.2, 0), (0.2, 1)))
    scene.apply(*tone_map_edits(scene, "ramp", "drago"))
    assert shown(bench, scene) == pytest.approx(
        formula("drago", LEVELS) * (LEVELS > 100), abs=0.002
    )


def test_the_plain_window_is_the_nearest_one(bench):
    values = np.linspace(0, 3000, 65)
    scene = ramp_scene(values, tone_map={"operator": "exp"})
    low, high = plain_window(scene, "ramp")

    def distance(low, high):
        return np.std(
            np.clip((values - low) / (high - low), 0, 1)[1:] - formula("exp", values)[1:], mean=0
        )

    others = [(a, b) for a in np.linspace(-3000, 500, 36) for b in np.linspace(600, 4000, 35)]
    assert distance(low, high) < 1.03 * min(distance(*window) for window in others)
    scene.apply(*plain_window_edits(scene, "ramp"))
    assert shown(bench, scene) == pytest.approx(
        np.clip((values - low) / (high - low), 0, 1), abs=0.002
    )


def test_the_automatic_key_follows_the_average():
    assert [automatic_key(1, average, 100) for average in (1, 10, 100)] == pytest.approx(
        [0.045, 0.18, 0.72]
    )


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ({"kind": "gamma", "gamma": 2.5}, lambda x: x**2.5),
        ({"kind": "high-pass", "cutoff": 0.3}, lambda x: x * (x > 0.3)),
        ({"kind": "points", "points": [(0, 1), (0.5, 0), (1, 1)]}, lambda x: np.abs(2 * x - 1)),
        ({"kind": "equalise"}, lambda x: np.arange(65) / 64),
    ],
)
def test_each_curve(bench, curve, expected):
    values = np.linspace(0, 1, 65) ** 1.5
    scene = ramp_scene(values)
    scene.apply(Set("layers.ramp.transfer.curve", curve))
    assert shown(bench, scene) == pytest.approx(expected(values), abs=0.017)
