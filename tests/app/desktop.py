"""A virtual screen, and someone at its mouse and keyboard."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager
from subprocess import PIPE

import numpy as np
import pytest
from Xlib import X, Xatom
from Xlib.display import Display
from Xlib.protocol.event import ClientMessage, SelectionNotify

from tests.app.screen import read_screen, wait_for


class Desktop:
    """Places are named as the window names them, and positions are fractions of a place."""

    def __init__(self, folder, display):
        self.folder, self._display = folder, display
        self._env = os.environ | {
            "DISPLAY": display,
            "VOXGLOW_WIDGETS": str(folder),
            "VOXGLOW_STATE": str(folder / "state"),
            # As under a Wayland desktop, whose X server is the one to use.
            "XDG_SESSION_TYPE": "wayland",
            "WAYLAND_DISPLAY": str(folder / "none"),
        }

    @contextmanager
    def running(self, *module):
        (self.folder / "window.json").unlink(missing_ok=True)
        command = sys.executable, "-m", *map(str, module)
        pipes = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE}
        with subprocess.Popen(command, env=self._env, text=True, **pipes) as self.process:
            try:
                self.place("View/3-D")
                self.window = self.xdotool("search", "--name", "^Voxglow")
                self.xdotool("windowmove", self.window, 0, 0, "windowfocus", self.window)
                yield self.process
            finally:
                self.process.kill()

    def xdotool(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.check_output(command, env=self._env, text=True).strip()

    @property
    def title(self):
        return self.xdotool("getwindowname", self.window)

    @property
    def places(self):
        if self.process.poll() is not None:
            raise RuntimeError(f"the window has ended:\n{self.process.stderr.read()}")
        file = self.folder / "window.json"
        return json.loads(file.read_text())["places"] if file.exists() else {}

    def place(self, name):
        """(left, top, right, bottom), once it is there and has stopped moving."""
        seen = [None]

        def still():
            seen.append(self.places.get(name))
            return seen[-1] if seen[-1] == seen[-2] else None

        return np.rint(wait_for(still)).astype(int)

    def reads(self, words):
        return wait_for(lambda: next((name for name in self.places if words in name), None))

    def pixel(self, name, across=0.5, down=0.5):
        left, top, right, bottom = self.place(name)
        return np.array([left + across * (right - left), top + down * (bottom - top)], int)

    def click(self, name, across=0.5, down=0.5):
        self.xdotool("mousemove", *self.pixel(name, across, down), "click", 1)

    def drag(self, start_px, end_px, button=1, release=True):
        words = "mousemove", *start_px, "mousedown", button, "mousemove", *end_px
        self.xdotool(*words, *(("mouseup", button) if release else ()))

    def enter(self, name, text):
        self.click(name)
        self.xdotool("key", "ctrl+a", "type", "--delay", 1, text)
        self.xdotool("key", "Return")

    def picture(self, name):
        left, top, right, bottom = self.place(name)
        return read_screen(self.folder)[top:bottom, left:right]

    def ask_to_close(self):
        """As a window manager does."""
        with closing(Display(self._display)) as display:
            self._send(display, "WM_PROTOCOLS", display.get_atom("WM_DELETE_WINDOW"))

    def drop(self, *paths):
        """As a file manager does, by the XDND protocol."""
        with closing(Display(self._display)) as display:
            source = display.screen().root.create_window(0, 0, 1, 1, 0, X.CopyFromParent)
            source.set_selection_owner(display.get_atom("XdndSelection"), X.CurrentTime)
            self._send(display, "XdndEnter", source.id, 5 << 24, display.get_atom("text/uri-list"))
            self._send(display, "XdndDrop", source.id)
            while (asked := display.next_event()).type != X.SelectionRequest:
                pass
            listed = "".join(f"{path.as_uri()}\r\n" for path in paths).encode()
            asked.requestor.change_property(asked.property, asked.target, 8, listed)
            names = "time", "requestor", "selection", "target", "property"
            asked.requestor.send_event(SelectionNotify(**{n: getattr(asked, n) for n in names}))
            while display.next_event().type != X.ClientMessage:  # XdndFinished
                pass

    def _send(self, display, kind, *numbers):
        window = display.create_resource_object("window", int(self.window))
        data = 32, [*numbers, 0, 0, 0, 0][:5]
        window.send_event(
            ClientMessage(window=window, client_type=display.get_atom(kind), data=data)
        )
        display.sync()


@contextmanager
def open_desktop(folder, size, dpi=96):
    if not all(map(shutil.which, ("Xvfb", "xdotool"))):
        pytest.skip("needs Xvfb and xdotool, which ./run test installs")
    command = "Xvfb", "-displayfd", "1", "-screen", "0", "{}x{}x24".format(*size), "-fbdir", folder
    with subprocess.Popen([*command, "-nocursor", "-noreset"], stdout=PIPE, text=True) as server:
        try:
            name = f":{server.stdout.readline().strip()}"
            with closing(Display(name)) as display:
                scale = f"Xft.dpi: {dpi}".encode()
                display.screen().root.change_property(
                    Xatom.RESOURCE_MANAGER, Xatom.STRING, 8, scale
                )
                display.sync()
            yield Desktop(folder, name)
        finally:
            server.terminate()
