"""glfw's callbacks, as input for the panels and as a list of events for the views."""

import warnings
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import glfw
from imgui_bundle import imgui

from voxglow.app.panels.host import Host

# Keys that print nothing: glfw's name without KEY_, which in small letters is ours, and ImGui's.
_NAMED = {
    **{name: f"{name.lower()}_arrow" for name in ("UP", "DOWN", "LEFT", "RIGHT")},
    **{name: name.lower() for name in ("TAB", "HOME", "END", "PAGE_UP", "PAGE_DOWN", "DELETE")},
    **{name: name.lower() for name in ("BACKSPACE", "ENTER", "ESCAPE", "INSERT", "F1", "F12")},
    "KP_ENTER": "keypad_enter",
}
_NAMES = {getattr(glfw, f"KEY_{name}"): name for name in _NAMED}
_SHIFTS = {glfw.KEY_LEFT_SHIFT, glfw.KEY_RIGHT_SHIFT}
_CONTROLS = {glfw.KEY_LEFT_CONTROL, glfw.KEY_RIGHT_CONTROL}


@dataclass(frozen=True)
class Move:
    at_px: tuple[float, float] | None  # from the top left; None has left the window


@dataclass(frozen=True)
class Button:
    index: int  # left, right, middle
    down: bool
    shift: bool
    time_s: float


@dataclass(frozen=True)
class Wheel:
    notches: float
    shift: bool
    control: bool


@dataclass(frozen=True)
class Key:
    name: str  # a digit, a small letter, a space, or a word such as "page_up"
    shift: bool
    control: bool
    repeated: bool


@dataclass(frozen=True)
class Drop:
    paths: list[Path]


@dataclass(frozen=True)
class Blur:
    """Another window has the focus, so no release will come."""


Event: TypeAlias = Move | Button | Wheel | Key | Drop | Blur


class Events:
    def __init__(self, window: Any, host: Host, listeners: Sequence[Callable[[str], bool]]) -> None:
        """`listeners` hear a key at once, whatever has the focus: it may be a scanner's trigger."""
        self.damaged = True  # the desktop has lost the window's picture
        self.waiting: deque[tuple[Event | None, Callable[[], None]]] = deque()
        self._host, self._listeners = host, listeners
        self._keys: set[int] = set()
        self._buttons: set[int] = set()
        glfw.set_window_refresh_callback(window, lambda _: setattr(self, "damaged", True))
        # Asking the desktop for these in every frame would keep an idle window busy.
        self.size_px: tuple[int, int] = glfw.get_framebuffer_size(window)
        self._size: tuple[int, int] = glfw.get_window_size(window)
        self.iconified = False
        glfw.set_window_size_callback(window, lambda _, *size: setattr(self, "_size", size))
        glfw.set_framebuffer_size_callback(window, lambda _, *size: setattr(self, "size_px", size))
        glfw.set_window_iconify_callback(
            window, lambda _, down: setattr(self, "iconified", bool(down))
        )
        glfw.set_cursor_pos_callback(window, self._on_motion)
        glfw.set_cursor_enter_callback(window, self._on_enter)
        glfw.set_mouse_button_callback(window, self._on_button)
        glfw.set_scroll_callback(window, self._on_wheel)
        glfw.set_key_callback(window, self._on_key)
        glfw.set_char_callback(window, self._on_character)
        glfw.set_window_focus_callback(window, self._on_focus)
        glfw.set_drop_callback(window, lambda _, names: self._add(Drop(list(map(Path, names)))))
        host.activate()
        system = imgui.get_platform_io()
        system.platform_get_clipboard_text_fn = lambda _: _clipboard(window)
        system.platform_set_clipboard_text_fn = lambda _, text: glfw.set_clipboard_string(
            window, text
        )

    def take(self) -> list[Event]:
        """Hand the panels one pass's share of the input, and return the same for the views.

        A share ends with a click or a key: where the next key belongs may depend on it.
        """
        events: list[Event] = []
        ready = not self._host.pending
        while ready and self.waiting:
            event, for_panels = self.waiting.popleft()
            for_panels()
            events += [event] if event else []
            letter = isinstance(event, Key) and len(event.name) == 1 and not event.control
            ready = isinstance(event, Move | None) or (letter and self._host.wants_keys)
        return events

    def _add(self, event: Event | None, for_panels: Callable[[], None] = lambda: None) -> None:
        # A slow frame is followed by the pointer's newest place, not by its whole way there.
        if isinstance(event, Move) and self.waiting and isinstance(self.waiting[-1][0], Move):
            self.waiting.pop()
        self.waiting.append((event, for_panels))

    def _on_motion(self, _window: Any, x: float, y: float) -> None:
        # The pointer is in the window's units, which on some scaled displays are not pixels.
        ratio = self.size_px[0] / max(self._size[0], 1)
        at_px = x * ratio, y * ratio
        self._add(Move(at_px), partial(self._host.point, at_px))

    def _on_enter(self, window: Any, entered: int) -> None:
        # glfw reports no motion for a pointer that comes back where it left, as it does when a
        # window manager takes a click and passes it on.
        if entered:
            self._on_motion(window, *glfw.get_cursor_pos(window))
        elif not self._buttons:
            self._add(Move(None), partial(self._host.point, None))

    def _on_button(self, _window: Any, index: int, action: int, modifiers: int) -> None:
        if index <= glfw.MOUSE_BUTTON_MIDDLE:
            down = action == glfw.PRESS
            (self._buttons.add if down else self._buttons.discard)(index)
            event = Button(index, down, bool(modifiers & glfw.MOD_SHIFT), glfw.get_time())
            self._add(event, partial(self._host.button, down, index))

    def _on_wheel(self, _window: Any, _sideways: float, notches: float) -> None:
        held = bool(self._keys & _SHIFTS), bool(self._keys & _CONTROLS)
        last = self.waiting[-1][0] if self.waiting else None
        if isinstance(last, Wheel) and (last.shift, last.control) == held:
            self.waiting.pop()
            notches += last.notches
        self._add(Wheel(notches, *held), partial(self._host.scroll, notches))

    def _on_key(self, _window: Any, key: int, scancode: int, action: int, modifiers: int) -> None:
        down, name = action != glfw.RELEASE, key_name(key, scancode)
        shift, control = (bool(modifiers & m) for m in (glfw.MOD_SHIFT, glfw.MOD_CONTROL))
        (self._keys.add if down else self._keys.discard)(key)
        if not (down and name) or modifiers & (glfw.MOD_ALT | glfw.MOD_SUPER):
            return
        repeated = action == glfw.REPEAT
        if not (repeated or control) and any(listener(name) for listener in self._listeners):
            return
        if not (repeated and self.waiting):  # or a held key would go on after it is let go
            event = Key(name, shift, control, repeated)
            self._add(event, partial(self._tap, event))

    def _tap(self, key: Key) -> None:
        """Text fields need only their editing keys. A tap is never taken for a held key."""
        name = _NAMED.get(key.name.upper(), key.name if key.control and key.name.isalpha() else "")
        if name and self._host.wants_keys:
            for down in (True, False):
                self._host.key(imgui.Key.mod_shift, down and key.shift)
                self._host.key(imgui.Key.mod_ctrl, down and key.control)
                self._host.key(imgui.Key[name], down)

    def _on_character(self, _window: Any, code: int) -> None:
        self._add(None, partial(self._host.type, chr(code)))

    def _on_focus(self, _window: Any, focused: int) -> None:
        if not focused:
            self._buttons.clear()
            self._add(Blur(), self._host.cancel)


def _clipboard(window: Any) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", glfw.GLFWError)  # it holds no text
        return (glfw.get_clipboard_string(window) or b"").decode(errors="replace")


def key_name(key: int, scancode: int) -> str:
    """glfw's keys are places on a US keyboard. A Latin letter goes by what is printed on it."""
    if key in _NAMES or key == glfw.KEY_UNKNOWN:
        return _NAMES.get(key, "").lower()
    if glfw.KEY_KP_0 <= key <= glfw.KEY_KP_9:
        return str(key - glfw.KEY_KP_0)
    printed = glfw.get_key_name(key, scancode) or ""
    if printed.isascii() and printed.isalnum():
        return printed.lower()
    return chr(key).lower() if key < 128 else ""
