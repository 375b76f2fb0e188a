"""The subject's screen on a scripted desktop, since Xvfb has one monitor and no manager."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from voxglow.app.subject import screen

DESK, PROJECTOR = (SimpleNamespace(name=b"Same make", left=left) for left in (0, 1280))


class Desktop:
    """glfw, under a window manager that fills the monitor that a window is on, as Openbox does."""

    def __init__(self):
        self.monitors, self.filled, self.left = [DESK, PROJECTOR], None, 0
        self.visible, self.focused = True, "subject"

    def __getattr__(self, name):
        return lambda *_: None

    def get_current_context(self):
        return "operator"

    def get_monitors(self):
        return self.monitors

    def get_primary_monitor(self):
        return self.monitors[0]

    def get_monitor_name(self, monitor):
        return monitor.name

    def get_monitor_pos(self, monitor):
        return monitor.left, 0

    def get_video_mode(self, _):
        return SimpleNamespace(size=(1280, 800), refresh_rate=60)

    def get_window_pos(self, _):
        return 0, 20

    def get_window_size(self, _):
        return 1280, 760

    def get_framebuffer_size(self, _):
        return 1280, 800

    def get_window_monitor(self, _):
        return self.filled if self.filled in self.monitors else None

    def set_window_monitor(self, _, monitor, left, *rest):
        self.left = self.left if monitor else left
        self.filled = monitor and self.monitors[self.left // 1280]

    def focus_window(self, window):
        self.focused = window

    def show_window(self, _):
        self.visible = True

    def hide_window(self, _):
        self.visible = False


@pytest.fixture
def desktop(monkeypatch):
    window = SimpleNamespace(handle="subject", current=nullcontext, copy=lambda *_: None)
    monkeypatch.setattr(screen, "SharedWindow", lambda visible: window)
    monkeypatch.setattr(screen, "glfw", Desktop())
    return screen.glfw


def test_the_chosen_monitor_is_filled_and_the_operator_keeps_the_keyboard(desktop):
    subject = screen.MonitorScreen(2, print)
    assert (desktop.filled, desktop.focused) == (PROJECTOR, "operator")
    desktop.focused = "subject"
    subject.move_to(None)
    assert desktop.filled is None and desktop.left > PROJECTOR.left
    subject.move_to(1)
    assert (desktop.filled, desktop.focused) == (DESK, "subject"), "or the subject would see panels"


def test_an_unplugged_monitor_is_an_alarm_until_it_is_back(desktop):
    subject = screen.MonitorScreen(2, print)
    desktop.monitors.remove(PROJECTOR)
    for _ in range(2):
        subject.show(None, True)
        assert "monitor is gone" in subject.fault and not desktop.visible
    desktop.monitors.append(PROJECTOR)
    desktop.filled, desktop.left = None, 0
    subject.show(None, True)
    assert (subject.fault, desktop.visible, desktop.filled) == ("", True, PROJECTOR)
