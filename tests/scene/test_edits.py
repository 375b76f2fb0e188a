import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.phantoms import block, cloud, scene_of
from voxglow import Remove, Set, VoxglowError
from voxglow.scene.edits import Supply
from voxglow.scene.transfer import Channel, ChannelTransfer

PLANE = {"point_mm": (0, 0, 0), "normal": (1, 0, 0)}
VOLUMES = block(1), block(2)
EDITS = st.one_of(
    st.builds(Set, st.just("activity.threshold"), st.floats(-1, 9)),
    st.builds(Set, st.just("layers.a.transfer.colors"), st.sampled_from(["heat", "gray", 5])),
    st.builds(Set, st.sampled_from(["clip_planes.p", "clip_planes.q"]), st.just(PLANE)),
    st.builds(Set, st.just("layers.a.fusion"), st.sampled_from([None, {"partner": "b"}])),
    st.builds(Remove, st.sampled_from(["clip_planes.p", "layers.b", "activity", "lighting"])),
    st.builds(Supply, st.sampled_from("abz"), st.sampled_from([None, *VOLUMES])),
)


def two_layers():
    return scene_of(VOLUMES[0], a=(VOLUMES[0], cloud()), b=(VOLUMES[1], cloud()))


@given(st.lists(st.lists(EDITS, max_size=3), max_size=8))
def test_edits_are_made_whole_or_not_at_all_and_can_be_undone(batches):
    scene, history = two_layers(), []
    for batch in batches:
        before = scene.state, dict(scene.sources)
        try:
            history.append((before, scene.apply(*batch)))
        except VoxglowError:
            assert (scene.state, dict(scene.sources)) == before
    for before, undo in reversed(history):
        scene.apply(*undo)
        assert (scene.state, dict(scene.sources)) == before


def test_a_path_reaches_into_a_list_and_arrays_are_taken():
    scene = two_layers()
    scene.apply(Set("layers.a.transfer", ChannelTransfer(channels=(Channel(window=(0, 1)),))))
    scene.apply(Set("layers.a.transfer.channels.0.window", np.array([2, 5])))
    assert scene.state.layers["a"].transfer.channels[0].window == (2, 5)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (Set("lighting.ambiant", 1), "unknown field `ambiant`"),
        (Set("layers.c.visible", False), "no setting layers.c.visible"),
        (Set("lighting.ambient", float("nan")), "lighting.ambient"),
        (Set("layers.a.transfer.window", (2, 1)), "from a lower value"),
        (Set("layers.a.transfer.colors", "blurple"), "neither a colour"),
        (Set("layers.a.placement", np.diag([-1, 1, 1, 1])), "not stretch or mirror"),
        (Set("layers.a.frame", 1), "no frame 1"),
        (Set("layers.a.mask", "gone"), "no volume named gone"),
        (Set("layers.a.fusion", {"partner": "a"}), "one other layer"),
        (Set("clip_planes.p", PLANE | {"layers": ["c"]}), "names c, which is no layer"),
        (Set("clip_planes", dict.fromkeys("abcdefg", PLANE)), "<= 6"),
        (Set("blend", object()), "cannot hold"),
    ],
)
def test_a_bad_edit_says_why(edit, cause):
    with pytest.raises(VoxglowError, match=cause):
        two_layers().apply(edit)
