"""Text as textures on squares that face the head."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from voxglow.data.volume import Array, FloatArray
from voxglow.render.device import RGBA8, Device, Texture
from voxglow.scene.shapes import Color, Label, Picture

_LINE_PX = 44
_PLATE = 18, 20, 26, 255
_MAX_LINES, _MAX_COLUMNS = 16, 100
_SPARE_TEXTURES = 64


class Labels:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._textures: dict[tuple[str, Color], Texture] = {}

    def pictures(self, labels: list[Label], head_turn: FloatArray) -> list[Picture]:
        """They are good until the next call."""
        pictures = []
        for label in labels:
            texture = self._texture(label.text, label.color)
            width_mm, height_mm = np.multiply(texture.shape, label.height_mm / _LINE_PX)
            world_from_quad = np.eye(4)
            world_from_quad[:3, :3] = head_turn * [width_mm, height_mm, 1]
            world_from_quad[:3, 3] = label.at_mm + head_turn[:, 1] * height_mm / 2
            pictures.append(Picture(texture.name, world_from_quad, on_top=label.on_top))
        for key in list(self._textures)[: -len(labels) - _SPARE_TEXTURES]:
            del self._textures[key]
        return pictures

    def _texture(self, text: str, color: Color) -> Texture:
        key = text, (color[0], color[1], color[2])
        if (texture := self._textures.pop(key, None)) is None:
            pixels = _plate(text, color)[::-1].swapaxes(0, 1)
            texture = self._device.texture(pixels.shape[:2], RGBA8)
            texture.write(pixels)
        self._textures[key] = texture  # the most recently used come last
        return texture


def _plate(text: str, color: Color) -> Array:
    lines = [line[:_MAX_COLUMNS] for line in text.splitlines()[:_MAX_LINES]] or [""]
    margin, font = _LINE_PX // 4, text_font(round(0.75 * _LINE_PX))
    size = int(max(map(font.getlength, lines))) + 2 * margin, len(lines) * _LINE_PX
    image = Image.new("RGBA", size, (*_PLATE[:3], 0))
    pen = ImageDraw.Draw(image)
    pen.rounded_rectangle((0, 0, size[0] - 1, size[1] - 1), margin, _PLATE)
    ink = tuple(round(255 * level) for level in color)
    for row, line in enumerate(lines):
        pen.text((margin, (row + 0.5) * _LINE_PX), line, ink, font, anchor="lm")
    return np.asarray(image)


@cache
def text_font(size_px: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """The panels' font, which unlike Pillow's own has accents, Greek and Cyrillic."""
    spec = find_spec("imgui_bundle")
    if spec and spec.origin:
        file = Path(spec.origin).parent / "assets" / "fonts" / "DroidSans.ttf"
        if file.is_file():
            return ImageFont.truetype(file, size_px)
    return ImageFont.load_default(size_px)
