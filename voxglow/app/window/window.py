"""The window's frame: input, then the views, then the panels over them."""

import time
from contextlib import ExitStack, closing

import glfw
import numpy as np
from imgui_bundle import imgui
from OpenGL import GL

from voxglow.app.image_files import write_png
from voxglow.app.panels import shell, theme
from voxglow.app.panels.host import Host, region
from voxglow.app.panels.screen import Rect, Screen
from voxglow.app.window import bars, shortcuts
from voxglow.app.window.canvas import blit
from voxglow.app.window.captions import draw_captions
from voxglow.app.window.desk import Desk
from voxglow.app.window.dialogs import draw_dialogs
from voxglow.app.window.events import Blur, Button, Drop, Event, Events, Key, Move, Wheel
from voxglow.app.window.layout import ViewName
from voxglow.app.window.mouse import Mouse
from voxglow.app.window.views import Mirror, Views
from voxglow.app.workspace import Presence, Workspace
from voxglow.render.context import open_window
from voxglow.render.device import RGBA8, Framebuffer
from voxglow.render.pipeline import Pipeline

_SIZE, _LEAST_SIZE = (1440, 860), (760, 480)  # in points
_IDLE_PAUSE_S = 0.03  # the longest that a new map waits to be noticed
_ACCOMPANIED_PAUSE_S = 1 / 60
_BUSY_PAUSE_S = 0.001
_WAITING_TICK_S = 0.1  # while a histogram or a list of files is being made
_TICK_S = 0.5  # panels show clocks, and notices that pass


def run_window(workspace: Workspace) -> None:
    """Show the workspace until the user closes the window or a feed ends."""
    with closing(Window(workspace, vsync=True)) as window:
        while not window.closed and workspace.advance():
            current = window.pipeline.update(workspace.scene)
            window.frame(finished=current)
            for companion in list(workspace.companions):
                companion(window.pipeline)
                window.make_current()
            GL.glFlush()  # with no swap, nothing else sends the lighting's work on its way
            idle_s = _ACCOMPANIED_PAUSE_S if workspace.companions else _IDLE_PAUSE_S
            window.wait(idle_s if current and window.settled else _BUSY_PAUSE_S)


class Window:
    """Opens an OpenGL context. Its owner advances the workspace and updates `pipeline`."""

    def __init__(self, workspace: Workspace, vsync: bool = False) -> None:
        self._workspace = workspace
        with ExitStack() as parts:
            self._glfw = open_window(_SIZE, "Voxglow", least_size=_LEAST_SIZE)
            parts.callback(glfw.destroy_window, self._glfw)
            glfw.swap_interval(int(vsync))
            self.pipeline = parts.enter_context(closing(Pipeline()))
            self._host = parts.enter_context(closing(Host()))
            self._views = parts.enter_context(closing(Views(self.pipeline)))
            self._desk = Desk(workspace)
            parts.callback(self._desk.recovery.close)
            self._parts = parts.pop_all()
        self.toolbox = self._desk.toolbox
        self._events, self._mouse = (
            Events(self._glfw, self._host, workspace.key_listeners),
            Mouse(self._desk),
        )
        self._area = Rect(0, 0, 1, 1)  # of the views, in pixels
        self._places: dict[ViewName, Rect] = {}
        self._covered: list[Rect] = []
        self._shown: object = None
        self._laid_out_s, self._title = 0.0, ""
        self._frames_owed = 0

    @property
    def closed(self) -> bool:
        return self._desk.closed

    @property
    def settled(self) -> bool:
        """No work is left for the next frame."""
        minimised = glfw.get_window_attrib(self._glfw, glfw.ICONIFIED)
        return minimised or (self._views.sharp and not self._frames_owed)

    def make_current(self) -> None:
        if glfw.get_current_context() is not self._glfw:
            glfw.make_context_current(self._glfw)

    def wait(self, seconds: float) -> None:
        """Take in input, waiting at most this long for some."""
        try:
            glfw.wait_events_timeout(seconds) if seconds else glfw.poll_events()
        except UnicodeDecodeError:
            text = "A dropped file's name is not UTF-8. Rename it, or open it from the Files panel."
            self._workspace.notify(text, "error")

    def frame(self, mirror: Mirror | None = None, finished: bool = True) -> None:
        """Never waits. A `mirror` takes the place of the 3-D view.

        A screenshot waits for a frame whose pipeline has `finished` its lighting.
        """
        desk, workspace = self._desk, self._workspace
        self.wait(0)
        self._attend(mirror)
        size = glfw.get_framebuffer_size(self._glfw)
        if min(size) == 0 or glfw.get_window_attrib(self._glfw, glfw.ICONIFIED):
            return
        scale = glfw.get_window_content_scale(self._glfw)[0]
        notice = workspace.notices[-1] if workspace.notices else None
        shown = (
            size,
            scale,
            desk.scene.state,
            desk.scene.sources,
            workspace.status,
            notice,
            desk.mirroring,
        )
        stirred = self._events.waiting or self._events.stirred or shown != self._shown
        self._shown, self._frames_owed = shown, 2 if stirred else self._frames_owed
        tick_s = _WAITING_TICK_S if self._host.waiting else _TICK_S
        laid_out = bool(self._frames_owed) or time.monotonic() - self._laid_out_s > tick_s
        if laid_out:
            self._lay_out(size, scale)
        shapes = [
            *workspace.shapes(),
            *(desk.toolbox.shapes() if desk.toolbox.tool is not desk.toolbox.probe else []),
        ]
        dragging = self._mouse.dragging or self._host.io.mouse_down[0]
        drawn = self._views.draw(
            self._places, desk.tiles, shapes, mirror if desk.mirroring else None, dragging
        )
        shooting = bool(desk.screenshot_file) and finished and self.settled and not desk.dialog
        if drawn or shooting or self._events.damaged or (laid_out and self._host.changed):
            if not laid_out:
                self._lay_out(size, scale)
            self._events.damaged = False
            self._screenshot(size) if shooting else self._compose(0, size)
            glfw.swap_buffers(self._glfw)

    def close(self) -> None:
        self.make_current()
        self._parts.close()

    def _attend(self, mirror: Mirror | None) -> None:
        """What goes on while the window is minimised too."""
        desk, workspace = self._desk, self._workspace
        desk.mirror_offered = mirror is not None
        desk.recovery.advance()
        if glfw.window_should_close(self._glfw):
            glfw.set_window_should_close(self._glfw, False)
            desk.ask_to_close()
            glfw.restore_window(self._glfw) if glfw.get_window_attrib(
                self._glfw, glfw.ICONIFIED
            ) else None
            self._frames_owed = 2
        if desk.close_when_saved and not workspace.busy and not desk.panels.question:
            desk.closed, desk.close_when_saved = not workspace.unsaved, False
        name = (workspace.file.name if workspace.file else "") + "*" * workspace.unsaved
        title = " | ".join(
            filter(None, ["Voxglow", name if workspace.file else "", workspace.status])
        )
        if title != self._title:
            self._title = title
            glfw.set_window_title(self._glfw, title.encode(errors="replace").decode())

    def _lay_out(self, size: tuple[int, int], scale: float) -> None:
        desk = self._desk
        with self._host.frame(size, scale) as (width, height):
            for event in self._events.take():
                self._handle(event)
            top, bottom = (
                round(y * scale) / scale for y in (bars.TOOLBAR_HEIGHT, height - bars.STATUS_HEIGHT)
            )
            bars.draw_toolbar(desk, Rect(0, 0, width, top))
            left = round(shell.WIDTH * scale) / scale if desk.layout.panels else 0
            if desk.layout.panels:
                with region(
                    "panels",
                    Rect(0, top, left, height),
                    flags=imgui.WindowFlags_.no_bring_to_front_on_focus,
                ):
                    desk.panels.draw()
            area = Rect(left, top, max(width, left + 16), max(bottom, top + 16))
            self._place_views(Rect(*(round(side * scale) for side in area)))
            kinds = imgui.WindowFlags_
            with region(
                "views",
                area,
                flags=kinds.no_background | kinds.no_inputs | kinds.no_bring_to_front_on_focus,
            ):
                for view, rect in self._places.items():
                    Screen.current.places[f"View/{view}"] = (
                        Rect(*(side / scale for side in rect)),
                        True,
                    )
                if not desk.empty:
                    draw_captions(desk, scale)
            bars.draw_status(desk, Rect(left, bottom, width, height))
            covered = draw_dialogs(desk, Rect(0, 0, width, height), area)
            if imgui.is_popup_open("", imgui.PopupFlags_.any_popup):
                covered = [area]
            self._covered = [Rect(*(side * scale for side in rect)) for rect in covered]
        self._laid_out_s = time.monotonic()
        self._frames_owed = max(self._frames_owed - 1, self._host.pending or self._host.changed)

    def _place_views(self, area: Rect) -> None:
        desk, workspace = self._desk, self._workspace
        desk.cameras.follow(hold=desk.toolbox.dragging and desk.toolbox.tool is desk.toolbox.align)
        self._area, self._places = area, {"3-D": area} if desk.empty else desk.layout.places(area)
        desk.tiles = [tile for place in self._places.items() for tile in desk.cameras.tiles(*place)]
        self._mouse.hover()
        if not workspace.presence.in_headset or not desk.mirror_offered:
            head = desk.cameras.tiles("3-D", area)[0].eye.world_from_eye
            hit = desk.toolbox.hit
            workspace.presence = Presence(
                head, pointer=(head[:3, 3], hit.point_mm) if hit else None
            )

    def _handle(self, event: Event) -> None:
        desk, mouse = self._desk, self._mouse
        match event:
            case Move(at_px):
                under = at_px and any(
                    r.left <= at_px[0] < r.right and r.top <= at_px[1] < r.bottom
                    for r in self._covered
                )
                mouse.move(None if under and not mouse.dragging else at_px)
            case Button() if not (desk.dialog and event.down):
                mouse.button(event)
            case Wheel() if not desk.dialog:
                mouse.wheel(event)
            case Blur():
                mouse.cancel()
            case Drop(paths):
                desk.take_drop(paths)
            case Key() if not self._host.wants_keys:
                self._press(event)

    def _press(self, key: Key) -> None:
        desk = self._desk
        if desk.dialog:
            desk.dialog = (
                None if key.name in ("escape", "f1", "h") and not key.repeated else desk.dialog
            )
        elif key.name == "escape" and self._mouse.dragging:
            self._mouse.cancel(revert=True)
        else:
            shortcuts.press(desk, key)

    def _compose(self, framebuffer: int, size: tuple[int, int]) -> None:
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, framebuffer)
        GL.glClearBufferfv(GL.GL_COLOR, 0, (*theme.CONTROL, 1))
        self._views.compose(framebuffer, size[1])
        self._host.render(framebuffer)

    def _screenshot(self, size: tuple[int, int]) -> None:
        """Through a buffer of its own, since a covered window's pixels are undefined."""
        file, self._desk.screenshot_file = self._desk.screenshot_file, None
        assert file is not None
        with closing(Framebuffer(self.pipeline.device.texture(size, RGBA8))) as buffer:
            self._compose(buffer.name, size)
            blit(buffer.name, size, 0, Rect(0, 0, *size), size[1])
            left, top, right, bottom = map(int, self._area)
            pixels = np.array(
                buffer.textures[0].read().swapaxes(0, 1)[::-1][top:bottom, left:right, :3]
            )
        notify = self._workspace.notify
        self._workspace.start(
            "saving a screenshot",
            lambda: write_png(file, pixels),
            lambda _: notify("Saved the screenshot."),
        )
