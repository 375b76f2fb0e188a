"""Each panel, driven by one pointer and judged by the scene."""

from dataclasses import replace

import numpy as np
import pytest

from tests.phantoms import ball, block, cloud, sampled, scene_of
from voxglow import Renderer, Set
from voxglow.data.volume import Volume
from voxglow.scene.defaults import default_layer
from voxglow.scene.model import ClipPlane, Fusion


def as_opened(volume, **more):
    return scene_of(scan=(volume, {"transfer": default_layer("scan", volume, **more).transfer}))


def test_opacity_points_are_moved_added_and_removed(user):
    def points():
        return np.array(user.state.layers["ball"].transfer.opacity)

    user.open("Colour")
    user.click("Opacity point 1", 0.9, 0.1)
    assert not user.workspace.can_undo  # choosing a point does not nudge it
    user.drag("Opacity point 2", (0.5, 0.5), (0.5, 0.5), over="Opacity")
    assert points() == pytest.approx(np.array([[0.3, 0], [0.5, 0.5]]), abs=0.01)
    user.drag("Opacity point 2", (0.5, 0.5), (-1, -1), over="Opacity")
    assert points().tolist() == [[0.3, 0], [0.3, 1]]
    user.drag("Opacity", (0.8, 0.8), (0.9, 0.5))
    assert points()[2] == pytest.approx([0.92, 0.5], abs=0.02)
    user.enter("Opacity at the point value", "0.012")
    assert points()[2, 1] == 0.012
    user.click("Remove opacity point")
    assert len(points()) == 2
    assert len(user.workspace.history.past) == 5


def test_the_histogram_lies_under_the_values_that_it_counts(seat):
    values = np.random.default_rng(0).normal(0.5, 0.02, (24, 24, 24))
    user = seat(scene_of(scan=(Volume(values, np.eye(4)), cloud(opacity=((0, 0),)))))
    user.open("Colour")

    def peak():
        row = user.picture("Opacity")[100, 10:-10, 2]
        return np.flatnonzero(row > 60).mean() / len(row)

    assert peak() == pytest.approx(0.5, abs=0.02)
    user.enter("Window to", "2")
    assert peak() == pytest.approx(0.25, abs=0.02)
    user.enter("Gamma value", "2")
    assert peak() == pytest.approx(0.0625, abs=0.02)


def test_window_colours_and_presets(user):
    user.open("Colour")
    user.drag("Window high", (0.5, 0.5), (0.5, 0.5), over="Window")
    assert user.state.layers["ball"].transfer.window == pytest.approx((0, 0.5), abs=0.01)
    user.drag("Window", (0.25, 0.5), (2, 0.5))
    assert user.state.layers["ball"].transfer.window == pytest.approx((0.5, 1), abs=0.01)
    user.click("Layer/spot")
    user.click("Colours/heat")
    assert user.state.layers["spot"].transfer.colors == "heat"
    user.enter("Colours/Name", "Nope")
    assert "'Nope' is neither a colour" in user.notice
    user.click("Preset/CT")
    user.wait()
    assert user.state.layers["spot"].transfer.window == (-500, 1300)


def test_one_label_gets_its_own_look(seat):
    voxels = np.zeros((8, 8, 8), np.int32)
    voxels[:2], voxels[4:] = 3, 2**24 + 1
    user = seat(as_opened(Volume(voxels, np.eye(4), modality="labels")))
    user.open("Colour")
    user.click("Labels/One label")
    user.click("Label", 0.8)
    user.enter("Label's name", "v1 left")
    user.click("Colour/#00ffff")
    user.click("Opacity", 0.5)
    ((name, label),) = user.state.layers["scan"].transfer.labels.items()
    assert (name, label.color, round(label.opacity, 1)) == ("16777217", "#00ffff", 0.5)
    assert label.name == "v1 left"


def test_channels(seat):
    voxels = np.random.default_rng(0).uniform(0, 100, (8, 8, 8, 1, 3))
    user = seat(as_opened(Volume(voxels, np.eye(4))))
    first = user.state.layers["scan"].transfer.channels[0]
    user.open("Channels")
    for name in ("Scheme/CMY", "Channel 3", "Channel/2", "Colour/#ff8000", "Curve/High pass"):
        user.click(name)
    user.enter("Window from", "10")
    one, two, three = user.state.layers["scan"].transfer.channels
    assert [each.color for each in (one, two, three)] == ["#00ffff", "#ff8000", "#ffff00"]
    assert (two.window[0], two.curve.kind) == (10, "high-pass")
    assert (one.window, one.curve, one.weight) == (first.window, first.curve, 1)
    assert three.weight == pytest.approx(2, abs=0.02)
    for page, shown in (("Colour", "Opacity point 3"), ("Tone", "Operator/Drago")):
        user.open(page)
        assert shown in user.names


def test_a_range_of_the_fusion_matrix_takes_its_weight(user):
    user.open("Fusion")
    user.click("Fuse with/spot")
    user.click("Weight", 0.002)
    assert user.state.layers["ball"].fusion == Fusion(partner="spot", weights=((0,),))
    user.drag("Matrix", (0.5, 0.25), (1.1, -0.1))
    user.drag("Weight", (0.5, 0.5), (1.1, 0.5))
    weights = np.array(user.state.layers["ball"].fusion.weights)
    assert weights[16:, 24:].all()
    assert weights.sum() == 16 * 8
    matrix = user.picture("Matrix")
    height, width, _ = matrix.shape
    assert matrix[height // 8, 7 * width // 8].argmax() == 1  # the partner's green
    assert matrix[height // 2, 7 * width // 8].tolist() == [255, 0, 0]
    user.drag("Own range low", (0.5, 0.5), (0.25, 0.5), over="Own range")
    user.drag("Partner's range low", (0.5, 0.5), (0.5, 0.5), over="Partner's range")
    assert {"Range of ball: 0.25 to 1 a.u.", "Range of spot: 0.5 to 1 a.u."} <= {*user.names}
    user.click("Layer/spot")  # which is fused into the other
    for words, mode in (("Values", "values"), ("Surface", "surface"), ("Beneath", "normal")):
        user.click(f"Mode/{words}")
        assert user.state.layers["ball"].fusion.mode == mode
    user.click("Fuse with/None")
    assert user.state.layers["ball"].fusion is None


def test_a_tone_preview_is_what_the_renderer_then_draws(seat, context):
    scene = scene_of(
        scan=(sampled(lambda p: 100 + 900 * (p[..., 0] > 8)), cloud("gray", window=(0, 1000)))
    )
    user = seat(scene)
    user.open("Tone")
    with Renderer((33, 33)) as renderer:
        levels = []
        for operator in ("Logarithmic", "Exponential", "Drago", "Reinhard", "Linear"):
            context.make_current()
            tile = user.picture(f"Operator/{operator}")
            levels.append(int(tile[tile.shape[1] // 2, tile.shape[1] // 2, 0]))
            user.click(f"Operator/{operator}")
            user.wait()
            user.workspace.edit(Set("layers.scan.in_slices", "gray"), undoable=False)
            drawn = int(renderer.render_slice(scene, labels=False)[16, 16, 0])
            assert levels[-1] == pytest.approx(drawn, abs=2), operator
    assert len(set(levels)) == 5


def test_tone_parameters_and_the_plain_window(user):
    user.open("Tone")
    user.click("Operator/Reinhard")
    user.wait()
    user.click("Key from the data")
    user.enter("Key value", "0.5")
    assert user.state.layers["ball"].transfer.tone_map.key == 0.5
    user.click("Use the nearest plain window")
    user.wait()
    transfer = user.state.layers["ball"].transfer
    assert transfer.tone_map.operator == "linear"
    assert transfer.window != (0, 1)


def test_the_threshold_pushes_the_saturation_along(user):
    user.open("Glow")
    user.drag("Threshold", (0.3, 0.5), (0.9, 0.5))
    user.click("See through inactive tissue")
    activity = user.state.activity
    assert activity.threshold == pytest.approx(9, abs=0.05)
    assert activity.saturation > activity.threshold
    assert activity.see_through
    assert not user.workspace.notices


def test_colour_bars_give_values_and_units(seat):
    ct = replace(sampled(lambda p: 1000 * ball(8)(p) - 1000), modality="ct")
    pet = replace(block(), value_unit="Bq/ml")
    layers = {"ct": (ct, cloud("gray", window=(-1000, 0))), "pet": (pet, cloud(window=(0, 5)))}
    user = seat(scene_of(block(), **layers))
    ramp = user.picture("ct/Bar of ct: -1000 to 0 HU")[4, :, 0]
    assert ramp == pytest.approx(np.linspace(0, 255, len(ramp)), abs=3)
    assert "pet/Bar of pet: 0 to 5 Bq/ml" in user.names
    glow = user.picture("activity/Bar of activity: -6 to 6 z")[4]
    assert np.mean(glow.max(axis=1) == 0) == pytest.approx(3.09 / 6, abs=0.02)
    assert glow[2, 2] > glow[2, 0]
    assert glow[-2, 0] > glow[-2, 2]


def test_clip_planes_and_the_crop_box(user):
    def plane():
        return next(iter(user.state.clip_planes.values()))

    user.open("Clip")
    user.click("Add a plane/Sagittal")
    assert plane().normal == (-1, 0, 0)  # the first view is from the left
    user.enter("Plane 1/Past the centre value", "3")
    assert plane().point_mm == pytest.approx((3, 0, 0))
    user.enter("Plane 1/Turn value", "0")
    for name in ("Flip", "Cut spot", "Show the slice on the cut"):
        user.click(f"Plane 1/{name}")
    assert plane().normal == pytest.approx((0, -1, 0))
    assert (plane().layers, plane().show_slice) == (("ball",), True)
    user.click("Plane 1/Remove")
    user.click("Keep only a box")
    user.drag("Foot to head high", (0.5, 0.5), (0.5, 0.5), over="Foot to head")
    assert user.state.crop.high_mm[2] == pytest.approx(0, abs=0.1)
    assert not user.state.clip_planes


def test_time(user):
    user.open("Time")
    user.drag("Frame", (0.1, 0.5), (0.75, 0.5))
    assert user.state.layers["spot"].frame == 3
    assert "spot/spot: 6 s" in user.names
    user.click("Previous")
    user.enter("Frame value", "9")
    assert "There is no frame 9" in user.notice
    user.click("Play")
    assert user.state.playback.playing
    assert user.state.layers["spot"].frame == 2
    assert len(user.workspace.history.past) == 2


def test_a_removed_layer_takes_its_references_along_and_undo_brings_all_back(user):
    plane = ClipPlane(point_mm=(0, 0, 0), normal=(1, 0, 0), layers=("ball", "spot"))
    user.workspace.edit(
        Set("layers.ball.fusion", Fusion(partner="spot")), Set("clip_planes.a", plane)
    )
    before = user.state
    user.click("spot/Remove")
    assert user.state.layers["ball"].fusion is None
    assert user.state.clip_planes["a"].layers == ("ball",)
    user.click("activity/Remove")
    user.click("ball/Remove")
    assert not user.workspace.scene.sources
    for _ in range(3):
        user.click("Undo")
    assert user.state == before
    user.open("Fusion")
    user.click("Redo")  # which takes the open panel away
    assert "Heading: Layers" in user.names


def test_filters_make_a_new_layer(seat):
    two = sampled(lambda p: ball(4)(p) + ball(2, (8, 8, 0))(p))
    user = seat(scene_of(scan=(two, cloud())))
    user.open("Filters")
    for name in ("Gradient", "Smooth", "Grow"):
        user.click(f"Add a step/{name}")
    user.click("Step 1/Remove")
    user.enter("Step 1/Sigma value", "0.3")
    user.click("Make a new layer")
    user.wait()
    made = user.workspace.scene.sources[user.state.layers["volume1"].source].volume
    assert np.array_equal(made.voxels, sampled(ball(4)).voxels >= 0.5)
