"""Series: coded where that pays, streamed where it does not, and right after any jump."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.phantoms import ball, blob, centroid, cloud, difference, grid, sampled, scene_of, solid
from voxglow import Set
from voxglow.data.time_codes import encode
from voxglow.data.volume import Volume
from voxglow.render.device import Texture
from voxglow.render.prepare import Preparer, Recipe
from voxglow.render.series import time_codes

FRAMES = 40


def wandering():
    """A spot that drifts from back to front and fades, in a still body and empty air."""
    frames = [
        sampled(
            lambda p, n=n: 20 * (ball(7)(p) > 0.5) + (100 - n) * ball(2, (0, n / 4 - 5, 0))(p),
            (17, 19, 18),
        ).voxels
        for n in range(FRAMES)
    ]
    return Volume(np.stack(frames, axis=-1), grid((17, 19, 18)), 2.0)


def test_after_any_jumps_a_decoded_frame_is_within_epsilon_with_no_upload(bench, monkeypatch):
    series = wandering()
    scene = scene_of(pet=(series, cloud(window=(0, 120)) | {"time_error": 0.01}))
    for frame in (0, 1):
        scene.apply(Set("layers.pet.frame", frame))
        bench.pipeline.finish(scene)
    monkeypatch.delattr(Texture, "write")
    errors = []

    @given(st.lists(st.integers(0, FRAMES - 1), min_size=1, max_size=6))
    def jump(frames):
        for frame in frames:
            scene.apply(Set("layers.pet.frame", frame))
            assert bench.pipeline.update(scene)
            decoded = bench.pipeline.drawables[0].classified.voxels.texture.read()[..., 0]
            errors.append(np.abs(decoded - series.voxels[..., frame]).max())

    jump()
    assert 0 < max(errors) <= 0.01 * np.ptp(series.voxels) * (1 + 1e-6)


@given(
    st.lists(
        st.lists(st.floats(-100, 100, width=32), min_size=3, max_size=3), min_size=1, max_size=12
    ),
    st.sampled_from([0, 0.5, 30]),
)
def test_codes_hold_every_value_within_epsilon(rows, epsilon):
    frames = np.array(rows, np.float32)
    codes = encode(frames, epsilon, 0.0, 1000)
    for voxel, first in enumerate(codes.first):
        decoded = np.repeat(codes.values[first:], codes.lengths[first:])[: len(frames)]
        assert np.abs(decoded - frames[:, voxel]).max() <= epsilon
        assert codes.low[voxel] <= decoded.min() and decoded.max() <= codes.high[voxel]


def test_empty_voxels_share_one_code_and_the_series_shrinks():
    series = wandering()
    codes = time_codes(Preparer(Recipe(series), 2048), 0.001)
    assert np.array_equal(codes.first == 0, ~series.voxels.any(axis=3).ravel("F"))
    assert codes.nbytes < 0.2 * series.voxels.nbytes


def test_noise_is_streamed_exactly(bench):
    noise = Volume(np.random.default_rng(0).random((8, 8, 8, 20), np.float32), np.eye(4))
    assert time_codes(Preparer(Recipe(noise), 2048), 0.001) is None
    scene = scene_of(bold=(noise, cloud()))
    for frame in (0, 19, 3):
        scene.apply(Set("layers.bold.frame", frame))
        bench.pipeline.finish(scene)
        held = bench.pipeline.drawables[0].classified.voxels.texture.read()[..., 0]
        assert np.array_equal(held, noise.voxels[..., frame])


@pytest.mark.parametrize("method", ["rays", "slices"])
def test_a_coded_frame_is_lit_and_drawn_like_the_frame_alone(renderer, method):
    series, settings = wandering(), solid()
    pictures = {}
    scene = scene_of(pet=(series, settings))
    scene.apply(Set("layers.pet.transfer.window", (20, 80)))
    for frame in (0, 39, 12):
        scene.apply(Set("layers.pet.frame", frame))
        pictures[frame] = renderer.render(scene, method=method)
    assert centroid(pictures[0][..., 0])[0] > 10 > -10 > centroid(pictures[39][..., 0])[0]
    scene.apply(Set("layers.pet.time_error", None))
    assert np.percentile(difference(pictures[12], renderer.render(scene, method=method)), 99.9) <= 2


def test_a_series_of_maps_replays_its_glow(renderer):
    maps = [sampled(lambda p, y=y: 9 * blob(3, (-7, y, 0))(p)).voxels for y in (5, -5)]
    scene = scene_of(
        Volume(np.stack(maps, axis=-1), grid((24, 24, 24))), ball=(sampled(ball(9)), solid())
    )
    for frame, side in ((0, -1), (1, 1), (0, -1)):
        scene.apply(Set("activity.frame", frame))
        picture = renderer.render(scene).astype(int)
        assert side * centroid((picture[..., 0] - picture[..., 2]).clip(0))[0] > 8
