"""The real headset display inside the rig, which draws one frame for each request of a test.

A request can lay out a scene and ask what there is. All that a user would do comes from Monado.
"""

import json
import sys
from contextlib import ExitStack
from subprocess import PIPE

import msgspec
import numpy as np

from tests.xr.scenes import SCENES
from voxglow.errors import VoxglowError
from voxglow.scene.edits import Set
from voxglow.scene.model import State


class Puppet:
    """The test's end. `facts` is the last answer."""

    def __init__(self, rig, *options, env=None):
        command = "python3", "-m", "tests.xr.puppet", *options
        self.process = rig.start(*command, env=env, stdin=PIPE, stdout=PIPE, stderr=PIPE)

    def step(self, **request):
        """One whole frame, which begins after the request has been carried out."""
        print(json.dumps(request), file=self.process.stdin, flush=True)
        if not (answer := self.process.stdout.readline()):
            raise RuntimeError(f"the display ended:\n{self.process.stderr.read()}")
        self.facts = json.loads(answer)
        return self.facts

    @property
    def state(self):
        return msgspec.convert(self.facts["state"], State)

    @property
    def room_from_world(self):
        assert self.state.viewer.room_from_world is not None
        return np.array(self.state.viewer.room_from_world)

    def ended(self):
        """The exit status and standard error, once the display has ended for its own reasons."""
        errors = self.process.stderr.read()
        return self.process.wait(), errors

    def stop(self, **request):
        print(json.dumps({"stop": True, **request}), file=self.process.stdin, flush=True)
        return self.ended()


class _Feed:
    status = ""

    def __init__(self, workspace):
        self._workspace, self._request = workspace, None
        self.wearer = self.session = None
        self.seen = {"draws": 0, "ticks": [], "depth": None, "depth_range_m": None}
        self.depth_at, self.worn = None, True
        self._counting = ExitStack()

    def advance(self):
        self._counting.close()
        if self._request is not None:
            print(json.dumps(self._facts()), flush=True)
        self._request = request = json.loads(sys.stdin.readline())
        self.seen["ticks"], self.depth_at = [], request.get("depth_at")
        self.worn = request.get("worn", self.worn)
        if name := request.get("scene"):
            self._lay_out(name)
        self._workspace.scene.apply(*(Set(*item) for item in request.get("set", {}).items()))
        if text := request.get("notify"):
            self._workspace.notify(text, "error")
        if text := request.get("fail"):
            raise VoxglowError(text)
        if request.get("quit"):
            import xr

            xr.request_exit_session(self.session.handle)  # as the runtime's own menu does
        if request.get("count"):
            from tests.render.counting import gl_calls

            self.seen["gl_calls"] = self._counting.enter_context(gl_calls())
        return "stop" not in request

    def _lay_out(self, name):
        workspace, controls = self._workspace, self.wearer.controls
        workspace.replace_scene(SCENES[name]())
        workspace.history.past.clear()
        workspace.notices.clear()
        controls.toolbox.choose("move")
        controls.menus.tool_side, controls.menus.hints = "right", True
        controls.menus.menu.hide()
        controls.menus.panel.hide()

    def _facts(self):
        controls, widgets_m = self.wearer.controls, {}
        for title, panel in {"Pages": controls.menus.panel, "Menu": controls.menus.menu}.items():
            if panel.open:
                surface, host = panel.surface, panel.surface.host
                whole = {title: (0, 0, *surface.size_px)}
                for name, (left, top, right, bottom) in (host.places | whole).items():
                    corners = np.array([[left, top], [right, top], [left, bottom]])
                    flat_m = (corners / surface.size_px - 0.5) * (1, -1) * surface.size_m
                    pose = panel.room_from_panel
                    widgets_m[name] = (flat_m @ pose[:3, :2].T + pose[:3, 3]).tolist()
        return self.seen | {
            "state": msgspec.to_builtins(self._workspace.scene.state),
            "tool": [controls.toolbox.tool.name, controls.menus.tool_side],
            "inputs": {side: dict(hand.names) for side, hand in controls.hands.items()},
            "widgets_m": widgets_m,
            "panels": [panel.title for panel in self._workspace.panels],
            "notices": [notice.text for notice in self._workspace.notices],
        }


def _after(owner, name, listener):
    """Tell a listener of each call that has succeeded."""
    function = getattr(owner, name)

    def heard(*arguments, **keywords):
        result = function(*arguments, **keywords)
        listener(*arguments)
        return result

    setattr(owner, name, heard)


def _watch(feed):
    import ctypes

    import xr
    from OpenGL import GL

    from voxglow.app.headset.controllers import Controllers
    from voxglow.app.headset.session import Session
    from voxglow.app.headset.station import Station
    from voxglow.app.headset.wearer import Wearer
    from voxglow.render.pipeline import Pipeline

    def drawn(_pipeline, _eye, _head, target, *_):
        feed.seen["draws"] += 1
        feed.seen |= {"size": target.size, "hidden_triangles": len(target.hidden)}
        if feed.depth_at:  # the right eye comes last
            pixel = (np.multiply(feed.depth_at, target.size)).astype(int)
            feed.seen["depth"] = float(
                GL.glReadPixels(*pixel, 1, 1, GL.GL_DEPTH_COMPONENT, GL.GL_FLOAT).item()
            )

    def submitted(_session, _time, views=()):
        if views and views[1].next:
            info = ctypes.cast(views[1].next, ctypes.POINTER(xr.CompositionLayerDepthInfoKHR))
            feed.seen["depth_range_m"] = info.contents.near_z, info.contents.far_z

    _after(Wearer, "__init__", lambda wearer, *_: setattr(feed, "wearer", wearer))
    _after(Session, "poll", lambda session: setattr(feed, "session", session))
    _after(Session, "end_frame", submitted)
    _after(Controllers, "tick", lambda _, side, strength: feed.seen["ticks"].append(side))
    _after(Pipeline, "draw", drawn)
    _after(Station, "update", lambda station: feed.seen.update(up_to_date=station._finished))


def _impair(feed, options):
    """Make Monado stand in for what it is not."""
    import xr
    from OpenGL import GL

    from voxglow.app.headset import bindings

    formats, poll, wait = xr.enumerate_swapchain_formats, xr.poll_event, xr.wait_frame

    def held_back(instance):
        if not feed.worn:
            raise xr.EventUnavailable
        return poll(instance)

    def unseen(session):
        frame = wait(session)
        frame.should_render &= feed.worn
        return frame

    xr.poll_event, xr.wait_frame = held_back, unseen
    if "--float-only" in options:  # and so no depth either
        xr.enumerate_swapchain_formats = lambda session: set(formats(session)) & {GL.GL_RGBA16F}
    if "--simple" in options:  # Monado then presents its controllers as simple ones
        bindings.profiles = lambda: ["khr/simple_controller"]


def _main(*options):
    from voxglow.app.headset import require_headset, run_headset
    from voxglow.app.workspace import Workspace

    require_headset()  # as the commands do: a second session must work in the same process
    with Workspace(SCENES["nothing"]()) as workspace:
        feed = _Feed(workspace)
        workspace.feeds.append(feed)
        _watch(feed)
        _impair(feed, options)
        run_headset(workspace)


if __name__ == "__main__":
    try:
        _main(*sys.argv[1:])
    except VoxglowError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
