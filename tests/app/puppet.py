"""A real window in a process of its own, whose feed answers a test's requests between frames.

python -m tests.app.puppet
"""

import json
import select
import sys
from collections import Counter
from copy import copy

import msgspec
import numpy as np

from tests.app.balls import balls_scene
from voxglow.scene.edits import Set
from voxglow.scene.model import State

MIRROR_COLORS = (250, 10, 120), (10, 240, 230)  # of its lower and upper half


class Puppet:
    """The test's end. `process` has pipes for all three streams."""

    def __init__(self, process):
        self.process = process

    def ask(self, **request):
        print(json.dumps(request), file=self.process.stdin, flush=True)
        if not (answer := self.process.stdout.readline()):
            raise RuntimeError(f"the display ended:\n{self.process.stderr.read()}")
        return json.loads(answer)

    def state(self):
        """The scene, after a whole frame that began later than this call."""
        self.ask()
        return msgspec.convert(self.ask()["state"], State)


class _Feed:
    """Answers one request a frame."""

    status = "waiting"

    def __init__(self, workspace):
        self._workspace, self._first = workspace, copy(workspace.scene)
        self.calls, self.keys = Counter(), []
        self.mirror = self.objection = None

    def advance(self):
        if not select.select([sys.stdin], [], [], 0)[0]:
            return True
        request, workspace = json.loads(sys.stdin.readline()), self._workspace
        self.status = request.get("status", self.status)
        self.objection = request.get("objection", self.objection)
        if "reset" in request:
            workspace.replace_scene(self._first)
        if "mirror" in request:
            self.mirror = request["mirror"]
        workspace.scene.apply(*(Set(*each) for each in request.get("set", {}).items()))
        state = msgspec.to_builtins(workspace.scene.state)
        print(json.dumps({"state": state, "calls": self.calls, "keys": self.keys}), flush=True)
        return not request.get("stop")

    def hear(self, key):
        """Takes a scanner's trigger."""
        if key == "5" and self.objection:
            self.keys.append(key)
            return True
        return False


def _count(owner, name, calls):
    method = getattr(owner, name)

    def counted(*arguments, **options):
        calls[name] += 1
        return method(*arguments, **options)

    setattr(owner, name, counted)


def _main():
    from voxglow.app.panels.host import Host
    from voxglow.app.window import Window, run_window
    from voxglow.app.workspace import Workspace
    from voxglow.render.device import RGBA8
    from voxglow.render.pipeline import Pipeline

    frame = Window.frame

    def mirrored(window, **options):
        """As the headset's loop calls it."""
        if not feed.mirror:
            return frame(window, **options)
        halves = np.pad(np.repeat(MIRROR_COLORS, 16, axis=0), [(0, 0), (0, 1)])
        texture = window.pipeline.device.texture_of(np.broadcast_to(halves, (64, 32, 4)), RGBA8)
        return frame(window, (texture.name, (64, 32)), **options)

    with Workspace(balls_scene()) as workspace:
        feed = _Feed(workspace)
        workspace.feeds.append(feed)
        workspace.key_listeners.append(feed.hear)
        workspace.objections.append(lambda: feed.objection)
        for owner, name in (Pipeline, "draw"), (Pipeline, "draw_section"), (Host, "render"):
            _count(owner, name, feed.calls)
        Window.frame = mirrored
        run_window(workspace)


if __name__ == "__main__":
    _main()
