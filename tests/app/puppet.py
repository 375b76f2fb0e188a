"""A real display in a process of its own, whose feed answers a test's requests between frames.

python -m tests.app.puppet window|headset [--empty] [--idle] [--float-swapchain]
"""

import json
import select
import sys

import msgspec
import numpy as np

from tests.app.balls import BALLS, ball_edits, balls_scene
from tests.app.screen import wait_for
from voxglow.errors import VoxglowError
from voxglow.scene.edits import Set
from voxglow.scene.model import State
from voxglow.scene.scene import Scene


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

    def room_from_world(self):
        return np.array(wait_for(lambda: self.state().viewer.room_from_world))

    def ended(self):
        """The exit status and standard error, once the display has ended for its own reasons."""
        errors = self.process.stderr.read()
        return self.process.wait(), errors

    def stop(self):
        self.ask(stop=True)
        return self.ended()


class _Feed:
    """Answers one request a frame."""

    status = "waiting"

    def __init__(self, scene):
        self._scene = scene
        self.draws = 0
        self.woken = False

    def advance(self):
        if not select.select([sys.stdin], [], [], 0)[0]:
            return True
        request = json.loads(sys.stdin.readline())
        self.status = request.get("status", self.status)
        self._scene.apply(*(Set(path, value) for path, value in request.get("set", {}).items()))
        self.woken |= "wake" in request
        if request.get("fill"):
            self._scene.apply(*(edit for name in BALLS for edit in ball_edits(name)))
        state = msgspec.to_builtins(self._scene.state)
        print(json.dumps({"state": state, "draws": self.draws}), flush=True)
        return not request.get("stop")


def _count_draws(feed):
    from voxglow.render.pipeline import Pipeline

    draw = Pipeline.draw

    def counted(*arguments):
        feed.draws += 1
        draw(*arguments)

    Pipeline.draw = counted


def _hide_srgb_format():
    import xr
    from OpenGL import GL

    offered = xr.enumerate_swapchain_formats
    xr.enumerate_swapchain_formats = lambda session: set(offered(session)) - {GL.GL_SRGB8_ALPHA8}


def _hold_back_events(feed):
    """The session stays idle, as with a headset that nobody wears, until a request wakes it."""
    import xr

    poll = xr.poll_event

    def held(instance):
        if not feed.woken:
            raise xr.EventUnavailable
        return poll(instance)

    xr.poll_event = held


def _main(display, *options):
    scene = Scene() if "--empty" in options else balls_scene()
    feed = _Feed(scene)
    if "--float-swapchain" in options:
        _hide_srgb_format()
    if "--idle" in options:
        _hold_back_events(feed)
    if display == "window":
        from voxglow.app.window import run_window as run
    else:
        from voxglow.app.headset import require_headset
        from voxglow.app.headset import run_headset as run

        require_headset()  # as the commands do: a second session must work in the same process
    _count_draws(feed)
    run(scene, feed)


if __name__ == "__main__":
    try:
        _main(*sys.argv[1:])
    except VoxglowError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
