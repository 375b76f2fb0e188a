"""A scene's markers, rulers and viewpoints as one HTML file with pictures, and no path or date."""

from collections.abc import Iterator
from copy import copy
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw

from voxglow.app.review.following import seen_from
from voxglow.data.files import writing
from voxglow.data.volume import Array, transform_points
from voxglow.render.renderer import Renderer
from voxglow.scene.annotations import MARKER_COLOR, RULER_COLOR, length_text
from voxglow.scene.bounds import NOWHERE, scene_bounds
from voxglow.scene.edits import Edit, Set
from voxglow.scene.model import Orbit, Plane
from voxglow.scene.scene import Scene
from voxglow.scene.sections import Framing
from voxglow.scene.shapes import Color
from voxglow.signal.report.markup import document, heading, paragraph, picture

MAX_PICTURED = 60  # of each kind; the rest are listed without
_SIZE = 300, 300
_PLANES: tuple[Plane, ...] = "axial", "coronal", "sagittal"


def write_report(scene: Scene, path: Path) -> None:
    with Renderer(_SIZE) as renderer:
        page = document("Voxglow review", _Report(scene, renderer).sections())
    with writing(path) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")


class _Report:
    def __init__(self, scene: Scene, renderer: Renderer) -> None:
        self._scene, self._renderer = scene, renderer
        self._framing = Framing(scene)

    def sections(self) -> Iterator[str]:
        state = self._scene.state
        sides = "left", "right", "posterior", "superior"
        bare = self._with(Set("viewer", {}))
        yield picture(np.hstack([self._renderer.render(bare, side) for side in sides]), "The scene")
        yield paragraph("From the left, right, back and top. Positions are in RAS millimetres.")
        yield heading(f"Markers: {len(state.markers)}")
        for index, (key, marker) in enumerate(state.markers.items()):
            yield _entry(marker.name or "A marker", f"At {_point(marker.point_mm)}", marker.note)
            if index < MAX_PICTURED:
                alone = Set("markers", {key: marker}), Set("rulers", {})
                yield self._around([marker.point_mm], MARKER_COLOR, *alone)
        yield heading(f"Rulers: {len(state.rulers)}")
        for index, (key, ruler) in enumerate(state.rulers.items()):
            title = f"{ruler.name or 'A ruler'}: {length_text(ruler.length_mm)}"
            yield _entry(title, f"From {_point(ruler.start_mm)} to {_point(ruler.end_mm)}")
            if index < MAX_PICTURED:
                alone = Set("markers", {}), Set("rulers", {key: ruler})
                yield self._around([ruler.start_mm, ruler.end_mm], RULER_COLOR, *alone)
        yield heading(f"Viewpoints: {len(state.viewpoints)}")
        for index, viewpoint in enumerate(state.viewpoints.values()):
            yield _entry(viewpoint.name or "A viewpoint")
            if index < MAX_PICTURED:
                seen = self._renderer.render(self._with(Set("viewer", viewpoint.viewer)))
                yield picture(seen, "The scene from this viewpoint")

    def _with(self, *edits: Edit) -> Scene:
        scene = copy(self._scene)
        scene.apply(*edits)
        return scene

    def _around(self, points_mm: ArrayLike, color: Color, *edits: Edit) -> str:
        """From the nearest side, and in three slices through its middle."""
        points_mm = np.array(points_mm)
        middle_mm = points_mm.mean(axis=0)
        facing = seen_from(Orbit(), middle_mm - (scene_bounds(self._scene) or NOWHERE).centre_mm)
        scene = self._with(*edits, Set("slices.point_mm", middle_mm), Set("viewer.orbit", facing))
        tiles = [self._renderer.render(scene)]
        for plane in _PLANES:
            (eye,) = self._framing.planes(scene, plane, _SIZE)
            flat_mm = transform_points(np.linalg.inv(eye.world_from_eye), points_mm)[:, :2]
            shares = (flat_mm / (eye.tangents[1], -eye.tangents[3])).clip(-9, 9) / 2 + 0.5
            tiles.append(_ringed(self._renderer.render_slice(scene, plane), shares * _SIZE, color))
        return picture(np.hstack(tiles), "In 3-D, and in axial, coronal and sagittal slices")


def _ringed(pixels: Array, points_px: Array, color: Color) -> Array:
    """Rings leave the point itself to be seen."""
    image, ink = Image.fromarray(pixels), tuple(round(255 * part) for part in color)
    pen = ImageDraw.Draw(image)
    pen.line(points_px.ravel().tolist(), ink, 1)
    for centre in points_px.tolist():
        pen.circle(centre, 8, outline=(0, 0, 0), width=4)
        pen.circle(centre, 7, outline=ink, width=2)
    return np.asarray(image)


def _point(point_mm: tuple[float, ...]) -> str:
    return f"({', '.join(f'{part + 0.0:.4g}' for part in point_mm)})"


def _entry(title: str, place: str = "", note: str = "") -> str:
    lines = "".join(paragraph(line, "text") for line in note.splitlines())
    return heading(title, 3) + (place and paragraph(place)) + lines
