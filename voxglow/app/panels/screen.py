"""What widgets remember between frames. The window has one screen, and each surface in VR one."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from imgui_bundle import imgui
from OpenGL import GL

from voxglow.data.volume import Array

_MAX_PICTURES = 96
_KEPT_FRAMES = 1000


class Rect(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def at(self, across: float, down: float) -> tuple[float, float]:
        """The point at these fractions of the width and the height."""
        return self.left + across * self.width, self.top + down * self.height

    def holds(self, at: tuple[float, float]) -> bool:
        return self.left <= at[0] < self.right and self.top <= at[1] < self.bottom

    def scaled(self, factor: float) -> "Rect":
        return Rect(*(side * factor for side in self))

    def around(self, across: float, down: float, radius: float) -> "Rect":
        x, y = self.at(across, down)
        return Rect(x - radius, y - radius, x + radius, y + radius)

    def inset(self, across: float, down: float) -> "Rect":
        return Rect(self.left + across, self.top + down, self.right - across, self.bottom - down)


@dataclass
class Typing:
    """A text on its way through the on-screen keyboard, to the field with that `name`."""

    name: str
    text: str
    numeric: bool
    fresh: bool = True  # the first key replaces a number
    page: int = 0
    done: bool = False


@dataclass
class Screen:
    bold: imgui.ImFont
    on_screen_keyboard: bool
    places: dict[str, tuple[Rect, bool]] = field(default_factory=dict)  # and whether in view
    scopes: list[str] = field(default_factory=list)
    margin: float = 0.0  # kept free at the end of a line
    typing: Typing | None = None
    presses: int = 0  # tells one drag from the next
    dragging: bool = False  # and this one has edited the scene
    complaints: list[str] = field(default_factory=list)  # about what was typed; they become notices
    memory: dict[Hashable, Any] = field(default_factory=dict)
    pictures: OrderedDict[str, tuple[object, int]] = field(default_factory=OrderedDict)
    derived: dict[str, Any] = field(default_factory=dict)  # see later.py
    uploads: int = 0
    frames: int = 0

    current: ClassVar["Screen"]

    def full_name(self, name: str) -> str:
        """The name that the next widget gets: after its scopes, and numbered if it is taken."""
        first = name = "/".join([*self.scopes, name])
        count = 1
        while name in self.places:
            count += 1
            name = f"{first} ({count})"
        return name

    def texture(self, name: str, inputs: object, make: Callable[[], Array]) -> imgui.ImTextureRef:
        """`make` gives (rows, columns, 3) sRGB bytes. It is called again when `inputs` differ."""
        old = self.pictures.pop(name, None)
        texture = old[1] if old else int(GL.glGenTextures(1))
        self.pictures[name] = inputs, texture
        if old is None or old[0] != inputs:
            self.uploads += 1
            _upload(texture, make())
        return imgui.ImTextureRef(texture)

    def forget(self, keep: int = _MAX_PICTURES) -> None:
        """Drop what has long gone unused. Between frames, since draw lists name their textures."""
        self.derived = {
            name: held
            for name, held in self.derived.items()
            if held.used > self.frames - _KEPT_FRAMES
        }
        while len(self.pictures) > keep:
            GL.glDeleteTextures([self.pictures.popitem(last=False)[1][1]])


@contextmanager
def scope(name: str) -> Iterator[None]:
    """Widgets within are named `name/label`, so that rows of a list can have the same labels."""
    Screen.current.scopes.append(name)
    try:
        yield
    finally:
        Screen.current.scopes.pop()


def last_rect() -> Rect:
    low, high = imgui.get_item_rect_min(), imgui.get_item_rect_max()
    return Rect(low.x, low.y, high.x, high.y)


def mark(name: str, rect: Rect | None = None) -> Rect:
    """Record a place, or else the last item's, under its full name: scripts point at it."""
    rect, window = rect or last_rect(), imgui.get_window_draw_list()
    top, bottom = window.get_clip_rect_min().y - 1, window.get_clip_rect_max().y + 1
    in_view = top <= rect.top and rect.bottom <= bottom
    Screen.current.places[Screen.current.full_name(name)] = rect, in_view
    return rect


def _upload(texture: int, pixels: Array) -> None:
    GL.glBindTexture(GL.GL_TEXTURE_2D, texture)
    for name in (GL.GL_TEXTURE_MIN_FILTER, GL.GL_TEXTURE_MAG_FILTER):
        GL.glTexParameteri(GL.GL_TEXTURE_2D, name, GL.GL_LINEAR)
    for name in (GL.GL_TEXTURE_WRAP_S, GL.GL_TEXTURE_WRAP_T):
        GL.glTexParameteri(GL.GL_TEXTURE_2D, name, GL.GL_CLAMP_TO_EDGE)
    GL.glPixelStorei(GL.GL_UNPACK_ALIGNMENT, 1)
    size, form = pixels.shape[1::-1], (GL.GL_RGB, GL.GL_UNSIGNED_BYTE)
    GL.glTexImage2D(GL.GL_TEXTURE_2D, 0, GL.GL_RGB8, *size, 0, *form, pixels.tobytes())
