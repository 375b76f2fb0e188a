"""Someone with one pointer and one button, in front of the panels."""

import time

from voxglow.app.panels.shell import Panels
from voxglow.app.panels.surface import SIZE, PanelSurface, SurfacePointer
from voxglow.app.workspace import Workspace


class User:
    def __init__(self, scene, size=SIZE, scale=1.0, panels=()):
        self.workspace = Workspace(scene).__enter__()
        self.workspace.panels += panels
        self.panels = Panels(self.workspace)
        self.surface = PanelSurface(self.panels.draw, size, scale=scale)
        self.at = 0.0, 0.0
        self.settle()

    @property
    def state(self):
        return self.workspace.scene.state

    @property
    def names(self):
        return [*self.surface.host.places, *self.surface.host.hidden]

    @property
    def notice(self):
        return self.workspace.notices[-1].text

    def close(self):
        self.surface.close()
        self.workspace.__exit__()

    def step(self, pressed=False, scroll=0.0):
        self.workspace.advance()
        self.surface.update(SurfacePointer(*self.at, pressed, scroll), paint=False)

    def settle(self):
        """Until what is on show has been worked out."""
        deadline, quiet = time.monotonic() + 120, 0
        while quiet < 3:
            assert time.monotonic() < deadline
            self.step()
            quiet = 0 if self.surface.host.waiting else quiet + 1
            time.sleep(0 if quiet else 0.01)

    def wait(self, done=lambda: True):
        """Until the work off the frame loop is over."""
        deadline = time.monotonic() + 120
        while self.workspace.busy or not done():
            assert time.monotonic() < deadline
            time.sleep(0.02)
            self.step()
        self.settle()

    def point(self, name, across=0.5, down=0.5):
        host = self.surface.host
        for _ in range(100):
            if name not in host.hidden:
                break
            self.at = self.surface.place("Page", 0.01)
            self.step(scroll=1 if host.hidden[name].top < host.places["Page"].top else -1)
            self.step()
        assert name in host.places, self.names
        self.at = self.surface.place(name, across, down)
        self.step()

    def click(self, name, across=0.5, down=0.5):
        self.point(name, across, down)
        self.step(pressed=True)
        self.settle()

    def open(self, title):
        self.click(f"Panels/{title}")

    def drag(self, name, start, end, over=None, release=True):
        """From and to fractions of a widget, or to those of the one it goes `over`."""
        self.point(name, *start)
        self.step(pressed=True)
        (u, v), (u1, v1) = self.at, self.surface.place(over or name, *end)
        for share in (0.3, 0.6, 1.0):
            self.at = u + share * (u1 - u), v + share * (v1 - v)
            self.step(pressed=True)
        if release:
            self.settle()

    def enter(self, name, text):
        """Through the on-screen keyboard."""
        self.click(name)
        self.click("Keyboard/Clear")
        for character in text:
            if character.isupper():
                self.click("Keyboard/Shift")
            key = {" ": "Space", ".": "Point"}.get(character)
            self.click(f"Keyboard/{key if f'Keyboard/{key}' in self.names else character}")
        self.click("Keyboard/Enter")

    def picture(self, name=None):
        """All that is shown, or one widget."""
        if name:
            self.point(name)
        self.surface.update(None)
        pixels = self.surface.read()
        if name is None:
            return pixels
        left, top, right, bottom = map(round, self.surface.host.places[name])
        return pixels[top:bottom, left:right]
