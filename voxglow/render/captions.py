"""Text on finished pictures."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

Place = Literal["left", "right", "top", "bottom", "top left", "bottom left"]

# The share of the width and of the height, and Pillow's name for that anchor.
_PLACES = {
    "left": (0, 0.5, "lm"),
    "right": (1, 0.5, "rm"),
    "top": (0.5, 0, "mt"),
    "bottom": (0.5, 1, "mb"),
    "top left": (0, 0, "la"),
    "bottom left": (0, 1, "ld"),
}


def captioned(pixels: NDArray[np.uint8], captions: dict[Place, str]) -> NDArray[np.uint8]:
    image = Image.fromarray(pixels)
    size = min(max(min(image.size) // 26, 10), 18)
    margin = size / 3
    for place, text in captions.items():
        x, y, anchor = _PLACES[place]
        at = margin + x * (image.width - 2 * margin), margin + y * (image.height - 2 * margin)
        ImageDraw.Draw(image).text(
            at, text, (200, 200, 200), font_size=size, anchor=anchor, stroke_width=1, stroke_fill=0
        )
    return np.array(image)
