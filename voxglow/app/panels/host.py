"""One ImGui context in the current OpenGL context. Its caller gives it input and a framebuffer."""

import ctypes
import json
import os
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from imgui_bundle import imgui, implot
from imgui_bundle.python_backends.opengl_backend_programmable import ProgrammablePipelineRenderer
from OpenGL import GL

from voxglow.app.panels import theme
from voxglow.app.panels.entry import draw_keyboard
from voxglow.app.panels.screen import Rect, Screen
from voxglow.data.files import writing

_NOWHERE = -imgui.FLT_MAX, -imgui.FLT_MAX
_PLAIN = imgui.WindowFlags_.no_decoration | imgui.WindowFlags_.no_move


class Host:
    """Input and `places` are in pixels from the top left. Within `frame`, sizes are in points.

    If VOXGLOW_WIDGETS names a folder, `places` is kept there as `name`.json, for scripts.
    """

    def __init__(self, name: str = "window", on_screen_keyboard: bool = False) -> None:
        self._context, self._plots = imgui.create_context(), implot.create_context()
        self.activate()
        self.io = imgui.get_io()
        self.io.set_ini_filename("")
        self.io.config_input_text_cursor_blink = False  # it would redraw an idle window
        theme.load_font("Regular")
        self._screen = Screen(theme.load_font("Bold"), on_screen_keyboard)
        theme.apply_theme()
        self._renderer = ProgrammablePipelineRenderer()
        folder = os.environ.get("VOXGLOW_WIDGETS")
        self._places_file = Path(folder, f"{name}.json") if folder else None
        self._size, self._scale, self._time_s = (1, 1), 1.0, time.monotonic()
        self._digest: object = None
        self.changed = True  # the last frame looks different from the one before it

    def activate(self) -> None:
        imgui.set_current_context(self._context)
        implot.set_current_context(self._plots)

    def point(self, at_px: tuple[float, float] | None) -> None:
        """None takes the pointer away. A drag then rests, and a release is no click."""
        x, y = _NOWHERE if at_px is None else (at_px[0] / self._scale, at_px[1] / self._scale)
        self.io.add_mouse_pos_event(x, y)

    def button(self, down: bool, index: int = 0) -> None:
        self.io.add_mouse_button_event(index, down)

    def scroll(self, notches: float) -> None:
        """Above zero goes towards the top, as a wheel does."""
        self.io.add_mouse_wheel_event(0, notches)

    def key(self, key: imgui.Key, down: bool) -> None:
        """Modifiers are keys too: `imgui.Key.mod_ctrl` and so on."""
        self.io.add_key_event(key, down)

    def type(self, text: str) -> None:
        self.io.add_input_characters_utf8(text)

    def cancel(self) -> None:
        """End a press without a click, as when focus or tracking is lost."""
        self.point(None)
        self.button(False)

    @property
    def wants_keys(self) -> bool:
        return self.io.want_text_input

    @property
    def pending(self) -> bool:
        """Input is waiting: ImGui spreads a quick click over several frames."""
        return len(self._context.input_events_queue) > 0

    @property
    def waiting(self) -> bool:
        """Something on show is still being worked out on a thread."""
        screen = self._screen
        return any(each.running and each.used == screen.frames for each in screen.derived.values())

    @property
    def places(self) -> dict[str, Rect]:
        """The widgets and paragraphs that are wholly in view, by name."""
        return self._places(True)

    @property
    def hidden(self) -> dict[str, Rect]:
        """Those that a scroll would bring into view."""
        return self._places(False)

    def names_at(self, at_px: tuple[float, float]) -> list[str]:
        at = at_px[0] / self._scale, at_px[1] / self._scale
        return [name for name, (rect, _) in self._screen.places.items() if rect.holds(at)]

    @contextmanager
    def frame(self, size_px: tuple[int, int], scale: float = 1.0) -> Iterator[tuple[float, float]]:
        """Lay out one frame, at `scale` pixels a point. Gives the size in points."""
        self.activate()
        screen = Screen.current = self._screen
        size = size_px[0] / scale, size_px[1] / scale
        self._size, self._scale, now_s = size_px, scale, time.monotonic()
        # A hair more, so that the renderer's product rounds down to the true size.
        self.io.display_size = imgui.ImVec2(*((side + 0.01) / scale for side in size_px))
        self.io.display_framebuffer_scale = imgui.ImVec2(scale, scale)
        self.io.delta_time, self._time_s = max(now_s - self._time_s, 1e-4), now_s
        before, screen.places = screen.places, {}
        screen.frames += 1
        screen.forget()
        imgui.new_frame()
        screen.presses += imgui.is_mouse_clicked(0)
        yield size
        draw_keyboard()
        imgui.render()
        digest = size_px, scale, screen.uploads, _digest(imgui.get_draw_data())
        self.changed, self._digest = digest != self._digest, digest
        if self._places_file and (self.changed or screen.places != before):
            with writing(self._places_file) as partial:
                listed = {"size": size_px, "places": self.places, "hidden": self.hidden}
                partial.write_text(json.dumps(listed))

    def render(self, framebuffer: int = 0) -> None:
        """Draw the last frame over what a framebuffer holds, as sRGB levels. At most once."""
        self.activate()
        GL.glBindFramebuffer(GL.GL_FRAMEBUFFER, framebuffer)
        GL.glColorMask(True, True, True, False)
        GL.glActiveTexture(GL.GL_TEXTURE0)
        self._renderer.render(imgui.get_draw_data())
        GL.glColorMask(True, True, True, True)

    def close(self) -> None:
        self.activate()
        self._screen.forget(keep=0)
        self._renderer.shutdown()
        implot.destroy_context(self._plots)
        imgui.destroy_context(self._context)

    def _places(self, in_view: bool) -> dict[str, Rect]:
        return {
            name: rect.scaled(self._scale)
            for name, (rect, shown) in self._screen.places.items()
            if shown == in_view
        }


@contextmanager
def region(name: str, rect: Rect, padded: bool = False, flags: int = 0) -> Iterator[None]:
    """An ImGui window with no frame, at a fixed place in points."""
    imgui.set_next_window_pos(rect[:2])
    imgui.set_next_window_size((rect.width, rect.height))
    padding = imgui.get_style().window_padding if padded else imgui.ImVec2(0, 0)
    imgui.push_style_var(imgui.StyleVar_.window_padding, padding)
    imgui.begin(name, flags=_PLAIN | imgui.WindowFlags_.no_scroll_with_mouse | flags)
    imgui.pop_style_var()
    try:
        yield
    finally:
        imgui.end()


def _digest(data: imgui.ImDrawData) -> list[int]:
    buffers = (each.vtx_buffer for each in data.cmd_lists)
    return [
        zlib.crc32(ctypes.string_at(each.data_address(), each.size() * imgui.VERTEX_SIZE))
        for each in buffers
    ]
