"""Which views are shown, and where."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, TypeAlias

from voxglow.app.panels.screen import Rect
from voxglow.scene.sections import Section

ViewName: TypeAlias = Section | Literal["3-D"]
PARTS = "3-D", "Slices", "Mosaic"

_SLICES: tuple[ViewName, ...] = "axial", "coronal", "sagittal"
_GAP_PX = 2


@dataclass
class Layout:
    parts: set[str] = field(default_factory=lambda: set(PARTS))
    alone: ViewName | None = None  # a view that fills the place of all
    hidden: set[str] = field(default_factory=set)  # of "Panels", "Colour bars" and "Cursor"

    @property
    def panels(self) -> bool:
        return "Panels" not in self.hidden

    def toggle(self, part: str) -> None:
        """Of the `PARTS`, one always stays."""
        if part in PARTS:
            self.parts, self.alone = self.parts ^ {part} or self.parts, None
        else:
            self.hidden ^= {part}

    def places(self, area: Rect) -> dict[ViewName, Rect]:
        """In whole pixels, as `area` is."""
        large: list[ViewName] = ["3-D"] if "3-D" in self.parts else []
        large += ["mosaic"] if "Mosaic" in self.parts else []
        if self.alone:
            return {self.alone: area}
        if not large:
            quarters = [
                part for half in _split(area, [1, 1], False) for part in _split(half, [1, 1], True)
            ]
            return dict(zip((*_SLICES, "oblique"), quarters, strict=True))
        places: dict[ViewName, Rect] = {}
        if "Slices" in self.parts:
            wide = area.width >= 0.9 * area.height
            length, breadth = (area.width, area.height)[:: 1 if wide else -1]
            strip = min(0.42 * breadth, 0.33 * length)
            area, side = _split(area, [length - strip, strip], wide)
            places = dict(zip(_SLICES, _split(side, [1, 1, 1], not wide), strict=True))
        return dict(zip(large, _split(area, [5.0, 2.0][: len(large)], False), strict=True)) | places


def _split(rect: Rect, shares: list[float], across: bool) -> list[Rect]:
    """Side by side if `across`, else one above the other."""
    start, length = (rect.left, rect.width) if across else (rect.top, rect.height)
    edges = [
        round(start + (length + _GAP_PX) * sum(shares[:n]) / sum(shares))
        for n in range(len(shares) + 1)
    ]
    spans = [(a, max(b - _GAP_PX, a + 1)) for a, b in pairwise(edges)]
    if across:
        return [rect._replace(left=a, right=b) for a, b in spans]
    return [rect._replace(top=a, bottom=b) for a, b in spans]
