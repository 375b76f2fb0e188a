"""One pass over the window's controls: take the input, and lay out what is drawn over the views."""

from collections.abc import Iterable

from imgui_bundle import imgui

from voxglow.app.panels import shell
from voxglow.app.panels.host import Host, region
from voxglow.app.panels.screen import Rect, Screen
from voxglow.app.window import bars, shortcuts
from voxglow.app.window.captions import draw_captions
from voxglow.app.window.desk import Desk
from voxglow.app.window.dialogs import draw_dialogs
from voxglow.app.window.events import Blur, Button, Drop, Event, Key, Move, Wheel
from voxglow.app.window.layout import ViewName
from voxglow.app.window.mouse import Mouse
from voxglow.app.workspace import Presence

_BEHIND = imgui.WindowFlags_.no_bring_to_front_on_focus
_SEE_THROUGH = imgui.WindowFlags_.no_background | imgui.WindowFlags_.no_inputs


class Interface:
    """`area` is that of all views, and `places` are each one's, in pixels."""

    def __init__(self, desk: Desk, host: Host) -> None:
        self._desk, self._host = desk, host
        self._mouse = Mouse(desk)
        self.area = Rect(0, 0, 1, 1)
        self.places: dict[ViewName, Rect] = {}

    @property
    def dragging(self) -> bool:
        return self._mouse.dragging or bool(self._host.io.mouse_down[0])

    def lay_out(self, events: Iterable[Event], size_px: tuple[int, int], scale: float) -> None:
        desk = self._desk
        for event in events:
            self._handle(event)
        with self._host.frame(size_px, scale) as (width, height):
            edges = (
                shell.WIDTH * desk.layout.panels,
                bars.TOOLBAR_HEIGHT,
                height - bars.STATUS_HEIGHT,
            )
            left, top, bottom = (round(edge * scale) / scale for edge in edges)
            area = Rect(left, top, max(width, left + 16), max(bottom, top + 16))
            bars.draw_toolbar(desk, Rect(0, 0, width, top))
            if left:
                with region("panels", Rect(0, top, left, height), flags=_BEHIND):
                    desk.panels.draw()
            self._place_views(Rect(*map(round, area.scaled(scale))))
            with region("views", area, flags=_BEHIND | _SEE_THROUGH):
                for view, rect in self.places.items():
                    Screen.current.places[f"View/{view}"] = rect.scaled(1 / scale), True
                if not desk.empty:
                    draw_captions(desk, scale)
            bars.draw_status(desk, Rect(left, bottom, width, height))
            covered = draw_dialogs(desk, Rect(0, 0, width, height), area)
            self._mouse.covered = [rect.scaled(scale) for rect in covered]

    def _place_views(self, area: Rect) -> None:
        desk, toolbox = self._desk, self._desk.toolbox
        desk.cameras.follow(hold=toolbox.dragging and toolbox.tool is toolbox.align)
        self.area, self.places = area, {"3-D": area} if desk.empty else desk.layout.places(area)
        desk.tiles = [tile for place in self.places.items() for tile in desk.cameras.tiles(*place)]
        self._mouse.hover()
        if not (desk.workspace.presence.in_headset and desk.mirror_offered):
            head, hit = (
                desk.cameras.tiles("3-D", self.places.get("3-D", area))[0].eye.world_from_eye,
                toolbox.hit,
            )
            ray = (head[:3, 3], hit.point_mm) if hit else None
            desk.workspace.presence = Presence(head, pointer=ray)

    def _handle(self, event: Event) -> None:
        match event:
            case Move(at_px):
                self._mouse.move(at_px)
            case Button():
                self._mouse.button(event)
            case Wheel():
                self._mouse.wheel(event)
            case Blur():
                self._mouse.cancel()
            case Drop(paths):
                self._desk.take_drop(paths)
            case Key() if not self._host.wants_keys:
                self._press(event)

    def _press(self, key: Key) -> None:
        desk, escapes = self._desk, key.name == "escape"
        if desk.dialog:
            if (escapes or key.name in ("f1", "h")) and not key.repeated:
                desk.dialog = None
        elif escapes and self._mouse.dragging:
            self._mouse.cancel(revert=True)
        elif escapes and desk.panels.question:
            desk.panels.question = None
        else:
            shortcuts.press(desk, key)
