"""The host, the surface and what all panels have in common."""

import json
from contextlib import closing

import pytest
from imgui_bundle import imgui

from tests.phantoms import ball, sampled, scene_of, solid
from voxglow import Scene
from voxglow.app.panels import widgets
from voxglow.app.panels.host import Host, region
from voxglow.app.panels.screen import Rect
from voxglow.app.panels.shell import WIDTH, Panels
from voxglow.app.panels.surface import SurfacePointer
from voxglow.app.workspace import Workspace
from voxglow.errors import VoxglowError


def test_a_drag_is_one_step_of_undo(user):
    user.open("Light")
    user.drag("Diffuse", (0.1, 0.5), (0.5, 0.5))
    user.drag("Diffuse", (0.5, 0.5), (1.2, 3.0))
    assert user.state.lighting.diffuse == 2
    assert user.workspace.history.gesture is None
    user.click("Undo")
    assert user.state.lighting.diffuse == pytest.approx(1, abs=0.01)
    user.click("Undo")
    assert user.state.lighting.diffuse == 0.75
    assert not user.workspace.can_undo
    user.click("Redo")
    assert user.state.lighting.diffuse == pytest.approx(1, abs=0.01)


def test_a_drag_ends_where_it_was_let_go_however_few_frames_saw_it(user):
    user.open("Light")
    user.point("Diffuse", 0.1)
    user.step(pressed=True)
    user.point("Diffuse", 0.5)
    assert user.state.lighting.diffuse == pytest.approx(1, abs=0.01)
    user.click("Undo")
    assert user.state.lighting.diffuse == 0.75


def test_a_lost_pointer_leaves_a_drag_where_it_was_and_clicks_nothing(user):
    user.point("ball/Remove")
    user.step(pressed=True)
    user.surface.update(None)
    user.settle()
    assert "ball" in user.state.layers
    user.open("Light")
    user.drag("Specular", (0.1, 0.5), (0.6, 0.5), release=False)
    user.surface.update(None)
    user.point("Specular", 0.9)
    assert user.state.lighting.specular == pytest.approx(0.6, abs=0.01)


def test_numbers_are_typed_on_the_screen(user):
    user.open("Light")
    user.enter("Ambient value", "2.5e1")
    assert user.state.lighting.ambient == 25  # past the end of its bar
    for text, complaint in (("-3", "Cannot change lighting.ambient"), ("e", "is not a number")):
        user.enter("Ambient value", text)
        assert complaint in user.notice
    for name in ("Ambient value", "Keyboard/7", "Keyboard/Cancel"):
        user.click(name)
    assert user.state.lighting.ambient == 25
    assert "Keyboard/Enter" not in user.names


def test_a_page_scrolls_by_a_drag_between_its_controls(user):
    user.open("Colour")
    assert "Preset/CT" in user.surface.host.hidden
    before = user.state
    user.drag("Page", (0.01, 0.9), (0.01, 0.1))
    assert "Preset/CT" in user.surface.host.places
    assert user.state == before


def test_a_refusal_is_a_notice_and_changes_nothing(user):
    def refuse(edits):
        raise VoxglowError("Only the host may edit.")

    before = user.state
    user.workspace.guards.append(refuse)
    user.click("ball/Visible")
    assert user.state == before
    assert "Notice/Only the host may edit." in user.names
    user.click("Dismiss")
    assert "Dismiss" not in user.names
    user.open("Notices")
    assert "Notices/Only the host may edit." in user.names


def test_anyones_text_is_drawn_as_it_is(seat):
    labels = ["a", "a##hidden", "a###id", "100%s%n", "bad \udcff\0 byte", "a"]

    class Page:
        title, clicked = "Page", None

        def draw(self, workspace):
            for index, label in enumerate(labels):
                self.clicked = index if widgets.button(label) else self.clicked

    user = seat(Scene(), panels=[page := Page()])
    inked = [(user.picture(name).min(axis=2) > 150).sum() for name in labels[:5]]
    assert min(inked[1:]) > 2.5 * inked[0] > 0
    for index, name in enumerate([*labels[:5], "a (2)"]):
        user.click(name)
        assert page.clicked == index


def test_the_texture_is_drawn_only_when_it_would_change(user):
    user.surface.update(None)
    user.settle()
    user.surface.update(None)
    assert not user.surface.update(None)
    assert user.surface.update(SurfacePointer(*user.surface.place("Blend/X-ray")))


@pytest.mark.parametrize("size", [(WIDTH, 520), (600, 760)])
def test_no_control_is_cut_off(seat, user, size):
    user = seat(user.workspace.scene, size=size)
    for tab in [name for name in user.names if name.startswith("Panels/")]:
        user.click(tab)
        host = user.surface.host
        assert len(host.places) > 12
        for name, rect in (host.places | host.hidden).items():
            assert 0 <= rect.left < rect.right <= size[0], (tab, name)


def test_a_scaled_window_takes_real_keys_and_lists_its_widgets(context, tmp_path, monkeypatch):
    monkeypatch.setenv("VOXGLOW_WIDGETS", str(tmp_path))
    workspace = Workspace(scene_of(ball=(sampled(ball(8)), solid())))
    panels = Panels(workspace)
    context.make_current()
    with closing(Host()) as host:

        def frames():
            for _ in range(5):
                with host.frame((705, 1100), 1.5) as size, region("panels", Rect(0, 0, *size)):
                    panels.draw()

        def click(name):
            listed = json.loads((tmp_path / "window.json").read_text())["places"]
            host.point(Rect(*listed[name]).at(0.5, 0.5))
            host.button(True)
            host.button(False)
            frames()

        frames()
        click("Panels/Light")
        assert host.places["Ambient"].height == 1.5 * 34
        click("Ambient value")
        assert host.wants_keys
        host.type("1,25")
        frames()
        assert workspace.scene.state.lighting.ambient == 0.5  # not until it is entered
        host.key(imgui.Key.enter, True)
        host.key(imgui.Key.enter, False)
        frames()
        assert not host.wants_keys
    assert workspace.scene.state.lighting.ambient == 1.25
    assert len(workspace.history.past) == 1
