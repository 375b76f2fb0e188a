"""Hands against the real menu, panel and tools, with readings made by the test and no runtime."""

from contextlib import closing
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.xr.scenes import SCENES
from voxglow.app.headset import bindings
from voxglow.app.headset.hands import Reading
from voxglow.app.headset.wearer import Wearer
from voxglow.app.workspace import Workspace
from voxglow.data.volume import transform_points
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.edits import Set
from voxglow.scene.shapes import Label

BUTTONS = "use", "grab", "menu", "panel", "click"
INDEX = "valve/index_controller"


class Person:
    def __init__(self, workspace, wearer):
        self.workspace, self.wearer, self.menus = workspace, wearer, wearer.controls.menus
        self.head, self.hands, self.profile, self.time_s = np.eye(4), {}, INDEX, 0.0
        self.frame()

    def frame(self):
        self.time_s += 0.05
        self.shapes = self.wearer.update(self.hands, self.head, self.time_s)

    def hand(self, side, toward_m=(0, -9, 0), at_m=None, stick=(0, 0), **levels):
        pose = np.eye(4)
        pose[:3, 3] = (0.2 if side == "right" else -0.2, -0.3, -0.2) if at_m is None else at_m
        pose[:3, :3] = Rotation.align_vectors(toward_m - pose[:3, 3], (0, 0, -1))[0].as_matrix()
        names = bindings.input_names(self.profile, side)
        self.hands[side] = Reading(pose, pose, dict.fromkeys(BUTTONS, 0) | levels, stick, names)
        self.frame()

    def tap(self, side, button, *place):
        for level in 0, 1, 0:
            self.hand(side, *place, **{button: level})

    def lose(self, side):
        del self.hands[side]
        self.frame()

    @property
    def words(self):
        return [shape.text for shape in self.shapes if isinstance(shape, Label)]


def on(panel, u, v):
    flat_m = (np.array([u, v]) - 0.5) * panel.surface.size_m
    return transform_points(panel.room_from_panel, np.array([*flat_m, 0]))


def widget(panel, name):
    return on(panel, *panel.surface.place(name))


@pytest.fixture
def person(context):
    context.make_current()
    with Workspace(SCENES["series"]()) as workspace, closing(Wearer(workspace)) as wearer:
        yield Person(workspace, wearer)


@pytest.mark.parametrize(
    ("profile", "expected"),
    [
        (
            "oculus/touch_controller",
            ["Stick click: recentre", "Y: tools", "X: panel"],
        ),
        ("htc/vive_controller", ["Grip: move", "Pad: undo, redo", "Menu: tools"]),
        ("khr/simple_controller", ["Select: move", "Menu: tools"]),
    ],
)
def test_hints_name_the_inputs_that_a_controller_has_until_they_are_put_away(
    person, profile, expected
):
    person.profile = profile
    person.hand("left")
    (hints,) = person.words
    assert all(line in hints for line in expected)
    assert ("undo" in hints, "panel" in hints) == ("simple" not in profile, "touch" in profile)

    person.tap("left", "menu")
    for name in "Hints", "Close":
        person.tap("left", "use", widget(person.menus.menu, name))
    person.hand("left")
    assert not person.words


def test_the_simple_controller_reaches_every_tool_by_the_menu(person):
    person.profile, toolbox = "khr/simple_controller", person.wearer.controls.toolbox
    for tool in reversed(toolbox.tools.values()):
        person.tap("right", "menu")
        person.tap("right", "use", widget(person.menus.menu, tool.label))
        assert toolbox.tool is tool and not person.menus.menu.open


def test_a_press_whose_hand_is_lost_is_no_click_even_with_the_other_hand_on_that_button(person):
    person.tap("right", "menu")
    clip_m = widget(person.menus.menu, "Clip")
    for side in "left", "right":
        person.hand(side, clip_m)
    person.hand("right", clip_m, use=1)
    person.lose("right")
    for level in 1, 0:
        person.hand("right", clip_m, use=level)
    assert person.wearer.controls.toolbox.tool.name == "move"

    person.tap("left", "use", clip_m)
    assert (person.wearer.controls.toolbox.tool.name, person.menus.tool_side) == ("clip", "left")


def test_a_trigger_carries_a_panel_by_its_bar_and_recentring_brings_it_back(person):
    person.tap("right", "panel")
    panel, viewer = person.menus.panel, person.workspace.scene.state.viewer
    before, bar_m = panel.room_from_panel, on(panel, 0.5, -0.04)
    for level, lift_m in (0, 0), (1, 0), (1, 0.5), (0, 0.5):
        person.hand("right", np.add(bar_m, (0, lift_m, 0)), (0.2, lift_m, -0.2), use=level)
    np.testing.assert_allclose(panel.room_from_panel[:3, 3] - before[:3, 3], (0, 0.5, 0), atol=1e-9)
    assert person.workspace.scene.state.viewer == viewer

    person.tap("left", "click")
    np.testing.assert_allclose(panel.room_from_panel, before, atol=1e-9)


def test_the_menu_opens_in_view_and_beyond_the_hand_wherever_that_is(person):
    places_m = (0.1, -0.1, -0.3), (0.3, -0.7, 0.1), (0, 0, -0.8), (0, 0, 0)
    for at_m, toward_m in product(places_m, [(0, 0, -9), (0, -9, 0), (0, 0, 9)]):
        person.tap("right", "menu", toward_m, at_m)
        x, y, z = centre_m = person.menus.menu.room_from_panel[:3, 3]
        assert np.degrees(np.arctan2(np.hypot(x, y), -z)) < 35 and np.linalg.norm(centre_m) > 0.44
        person.hand("right", centre_m, at_m)
        assert person.wearer.controls.touches["right"].within
        person.tap("right", "menu")


def test_the_stick_scrolls_a_page_that_is_pointed_at_and_leaves_time_alone(person):
    person.menus.pages.title = "Colour"
    person.tap("right", "panel")
    panel, state = person.menus.panel, person.workspace.scene.state
    below = set(panel.surface.host.hidden)
    for stick in [(1, 0)] + [(0, -1)] * 10:
        person.hand("right", on(panel, 0.15, 0.5), stick=stick)
    assert below & panel.surface.host.places.keys()
    assert person.workspace.scene.state == state


def test_a_panel_is_laid_out_again_only_when_it_may_have_changed(person, monkeypatch):
    person.menus.pages.title = "Light"
    person.tap("right", "panel")
    panel, passes = person.menus.panel, []
    update = panel.surface.update
    monkeypatch.setattr(panel.surface, "update", lambda at: passes.append(at) or update(at))

    def passes_in_a_second(toward_m=(0, -9, 0)):
        passes.clear()
        for step in range(20):
            person.hand("right", np.add(toward_m, (step % 2 / 1000, 0, 0)))  # a tremor
        return len(passes)

    for toward_m in (0, -9, 0), widget(panel, "Diffuse"):
        passes_in_a_second(toward_m)
        assert passes_in_a_second(toward_m) <= 1
    before = panel.surface.read()
    person.workspace.scene.apply(Set("lighting.ambient", 1.9))
    for _ in range(5):
        person.frame()
    assert (panel.surface.read() != before).any()


def test_an_alarm_stays_in_view_of_a_head_that_turns_away(person):
    person.workspace.panels.append(SimpleNamespace(title="Run", alarms=["No volume has come."]))
    person.frame()
    person.head = np.diag([-1.0, 1, -1, 1])
    for _ in range(40):
        person.frame()
    (label,) = person.shapes
    room_from_world = np.array(person.workspace.scene.state.viewer.room_from_world)
    x, _, z = transform_points(room_from_world, label.at_mm)
    assert label.text == "No volume has come." and z > 0.35 and abs(x) < 0.2


def test_a_room_with_nothing_to_see_says_why(person):
    assert not person.words
    person.wearer.banner.preparing = True
    person.frame()
    assert person.words == ["Preparing the picture..."]
    person.workspace.replace_scene(SCENES["nothing"]())
    person.workspace.feeds.append(SimpleNamespace(status="waiting for the scanner"))
    person.frame()
    assert person.words == ["waiting for the scanner"]


def test_others_are_told_where_head_and_hands_are_only_while_it_is_worn(person):
    person.hand("left", (-0.2, -0.3, -9))
    presence = person.workspace.presence
    room_from_world = np.array(person.workspace.scene.state.viewer.room_from_world)
    np.testing.assert_allclose(room_from_world @ presence.head, np.eye(4), atol=1e-9)
    np.testing.assert_allclose((room_from_world @ presence.hands[0])[:3, 3], (-0.2, -0.3, -0.27))
    person.wearer.let_go()
    assert presence.in_headset and person.workspace.presence.head is None


def test_a_scene_file_that_was_saved_in_another_room_comes_into_view(person, tmp_path):
    other, behind = SCENES["balls"](), np.diag([1e-3, 1e-3, 1e-3, 1])
    behind[2, 3] = 2
    other.apply(Set("viewer.room_from_world", behind))
    person.workspace.replace_scene(other, tmp_path / "other.json")
    person.frame()
    scene = person.workspace.scene
    pose = np.array(scene.state.viewer.room_from_world)
    centre_m = transform_points(pose, scene_bounds(scene).centre_mm)
    np.testing.assert_allclose(centre_m, (0, 0, -0.6), atol=1e-9)


@pytest.mark.parametrize("scene", ["nothing", "series"])
def test_flailing_hands_break_nothing_and_leave_no_drag_open(person, scene):
    random, controls = np.random.default_rng(1), person.wearer.controls
    person.workspace.replace_scene(SCENES[scene]())
    kinds = set()
    for step in range(300):
        if step % 30 == 0:
            controls.toolbox.choose(list(controls.toolbox.tools)[step // 30])
        side = random.choice(bindings.SIDES)
        levels = {name: float(random.random() < 0.4) for name in ("use", "grab")}
        levels |= {name: float(random.random() < 0.05) for name in ("menu", "click")}
        toward_m, at_m = random.normal([(0, 0, -0.6), (0, -0.2, -0.3)], 0.08)
        person.hand(side, toward_m, at_m, tuple(random.uniform(-0.8, 0.8, 2)), **levels)
        kinds |= {hold.kind for hold in controls.holds.values()}
        if random.random() < 0.05:
            person.lose(side)
    person.wearer.let_go()
    assert kinds == {"scene", "tool", "press", "carry"}
    assert not (controls.holds or controls.toolbox.dragging)
    assert [notice.text for notice in person.workspace.notices if notice.level == "error"] == []
