"""Somebody in Monado's headset. Places are metres of the room, whose origin is the head."""

import json
from collections import Counter

import numpy as np
from scipy.spatial.transform import Rotation

from tests.app.screen import wait_for
from tests.xr.remote import Remote
from tests.xr.stereo import HEAD_M, assert_balls

REST_M = {"left": np.array([-0.2, -0.3, -0.3]), "right": np.array([0.2, -0.3, -0.3])}


class User:
    def __init__(self, rig, puppet, scene="balls"):
        self._rig, self.puppet, self.remote = rig, puppet, Remote(rig)
        self.remote.reset()
        for side in REST_M:
            self.remote.set(side, active=False)
        puppet.step()
        self.open(scene)

    def open(self, scene):
        self.puppet.step(scene=scene)
        if scene != "nothing":
            self.until(lambda: self.puppet.room_from_world)

    def until(self, condition):
        """Let frames pass until something holds."""

        def stepped():
            self.puppet.step()
            return condition()

        return wait_for(stepped)

    def sees(self, check):
        """Both eyes' pictures, once they pass a check."""

        def seen():
            check(eyes := self._rig.eyes())
            return eyes

        return self.until(seen)

    def sees_balls(self, head_from_world, *names, cant=0.0):
        which = {"names": names} if names else {}
        return self.sees(lambda eyes: assert_balls(eyes, head_from_world, cant=cant, **which))

    def hand(self, side, at_m=None, turn=None, **inputs):
        """Change a controller, and let one frame pass."""
        if at_m is not None:
            inputs |= {"position": HEAD_M + at_m, "active": inputs.get("active", True)}
        if turn is not None:
            inputs["orientation"] = turn.as_quat()
        self.remote.set(side, **inputs)
        return self.puppet.step()

    def aim(self, side, target_m, from_m=None, **inputs):
        from_m = REST_M[side] if from_m is None else from_m
        turn, _ = Rotation.align_vectors(np.subtract(target_m, from_m), [0, 0, -1])
        return self.hand(side, from_m, turn, **inputs)

    def tap(self, side, **inputs):
        pressed = self.hand(side, **inputs)
        self.hand(side, **dict.fromkeys(inputs, 0))
        return pressed

    def widget_m(self, name, across=0.5, down=0.5):
        def shown():
            assert name in self.puppet.facts["widgets_m"], list(self.puppet.facts["widgets_m"])
            return True

        if name not in self.puppet.facts["widgets_m"]:
            self.until(shown)
        corner, right, below = np.array(self.puppet.facts["widgets_m"][name])
        return corner + across * (right - corner) + down * (below - corner)

    def click(self, name, side="right", across=0.5):
        self.aim(side, self.widget_m(name, across))
        self.tap(side, trigger=1)

    def steady_calls(self, frames):
        """The OpenGL calls of each of some frames in a row in which no panel changes."""

        def counted():
            counts = [Counter(self.puppet.step(count=True)["gl_calls"]) for _ in range(frames + 2)]
            return not any(calls["glGenerateMipmap"] for calls in counts) and counts[2:]

        return wait_for(counted)

    def place_in_window(self, name):
        """The puppet must have been started with VOXGLOW_WIDGETS=/tmp."""
        places = self._rig.scratch / "window.json"
        place = self.until(lambda: json.loads(places.read_text())["places"].get(name))
        return [int(side) for side in place]

    def click_in_window(self, name):
        left, top, right, bottom = self.place_in_window(name)
        window = self._rig.xdotool("search", "--onlyvisible", "--name", "Voxglow").strip()
        middle = (left + right) // 2, (top + bottom) // 2
        self._rig.xdotool("mousemove", "--window", window, *middle, "click", 1)

    def choose(self, entry, side="right"):
        """From the menu."""
        if side not in self.puppet.facts["inputs"]:
            self.hand(side, REST_M[side])
        if "Menu" not in self.puppet.facts["widgets_m"]:
            self.hand(side, b=True)
            self.remote.set(side, b=False)
        self.click(entry, side)
