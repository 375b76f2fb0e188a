"""The keys. This one table is what they do and what the help sheet says."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

from voxglow.app.window.desk import Desk
from voxglow.app.window.events import Key
from voxglow.scene.activity import threshold_edits
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import VIEWS, orbit_eye
from voxglow.scene.edits import Set
from voxglow.scene.model import Blend

TOOL_KEYS = {
    "move": "V",
    "probe": "P",
    "clip": "C",
    "window": "W",
    "threshold": "A",
    "time": "F",
    "ruler": "D",
    "marker": "K",
    "region": "G",
    "align": "N",
}


@dataclass(frozen=True)
class Shortcut:
    """`act` is told which of the `keys` it was."""

    keys: tuple[str, ...]
    text: str
    act: Callable[[Desk, int], object]
    repeats: bool = False


def press(desk: Desk, key: Key) -> None:
    name = "Space" if key.name == " " else key.name.replace("_", " ").title()
    chord = "Ctrl+" * key.control + "Shift+" * (key.shift and key.control) + name
    for shortcut in (each for group in SHORTCUTS.values() for each in group):
        if chord in shortcut.keys and (shortcut.repeats or not key.repeated):
            shortcut.act(desk, shortcut.keys.index(chord))


def _look_from(desk: Desk, side: int) -> None:
    azimuth_deg, elevation_deg = list(VIEWS.values())[side]
    desk.cameras.set_orbit(azimuth_deg=azimuth_deg, elevation_deg=elevation_deg)


def _step_slice(desk: Desk, back: int) -> None:
    flat = [tile for tile in (desk.pointed, *desk.tiles) if tile and tile.flat]
    if flat:
        desk.cameras.step_slice(flat[0], -1 if back else 1)


def _cut(desk: Desk, _: int) -> None:
    if bounds := scene_bounds(desk.scene):
        eye = orbit_eye(desk.scene.state.viewer.orbit, bounds, (1, 1))
        desk.workspace.end_gesture()
        desk.toolbox.clip.add(bounds.centre_mm, eye.world_from_eye[:3, 2])


def _step_threshold(desk: Desk, down: int) -> None:
    if activity := desk.scene.state.activity:
        # The colours move with the threshold, in steps that suit the map's units.
        step = (-1) ** down * 2.0 ** round(
            math.log2((activity.saturation - activity.threshold) / 20)
        )
        if activity.threshold + step > 0:
            edits = threshold_edits(activity.threshold + step, activity.saturation + step)
            desk.workspace.edit(*edits, gesture="threshold keys")


def _see_through(desk: Desk, _: int) -> None:
    if activity := desk.scene.state.activity:
        desk.workspace.edit(Set("activity.see_through", not activity.see_through))


def _toggle_masks(desk: Desk, _: int) -> None:
    if layers := {key: layer for key, layer in desk.scene.state.layers.items() if layer.mask}:
        masked = not any(layer.masked for layer in layers.values())
        desk.workspace.edit(*(Set(f"layers.{key}.masked", masked) for key in layers))


def _next_blend(desk: Desk, _: int) -> None:
    blends = get_args(Blend)
    desk.workspace.edit(
        Set("blend", blends[blends.index(desk.scene.state.blend) + 1 - len(blends)])
    )


def _help(desk: Desk, _: int) -> None:
    desk.dialog = "help"


SHORTCUTS = {
    "Tools": [
        Shortcut(
            tuple(TOOL_KEYS.values()),
            "Move, Probe, Clip, Window, Threshold, Time, Ruler, Marker, ROI, Align",
            lambda desk, n: desk.choose_tool(list(TOOL_KEYS)[n]),
        ),
        Shortcut(
            ("Escape",),
            "Take back the drag, or put the tool down",
            lambda desk, _: desk.choose_tool("move"),
        ),
        Shortcut(
            ("Delete", "Backspace"),
            "Remove the tool's plane, ruler, marker or ROI",
            lambda desk, _: desk.toolbox.remove(),
        ),
        Shortcut(("X",), "Cut through the centre, facing you", _cut),
        Shortcut(("Ctrl+Z",), "Undo", lambda desk, _: desk.toolbox.undo(), True),
        Shortcut(("Ctrl+Y", "Ctrl+Shift+Z"), "Redo", lambda desk, _: desk.toolbox.redo(), True),
    ],
    "View": [
        Shortcut(tuple("123456"), "From the left, right, front, back, above, below", _look_from),
        Shortcut(("R",), "Recentre", lambda desk, _: desk.recentre()),
        Shortcut(("Page Up", "Page Down"), "Step through the slice", _step_slice, True),
        Shortcut(("O",), "Mosaic on or off", lambda desk, _: desk.toggle("Mosaic")),
        Shortcut(("L",), "Colour bars on or off", lambda desk, _: desk.toggle("Colour bars")),
        Shortcut(("I",), "The cursor's lines on or off", lambda desk, _: desk.toggle("Cursor")),
        Shortcut(("Tab",), "Panels on or off", lambda desk, _: desk.toggle("Panels")),
    ],
    "Scene": [
        Shortcut(("Up", "Down"), "Activity threshold", _step_threshold, True),
        Shortcut(("Left", "Right"), "Frame", lambda desk, n: desk.toolbox.scrub(2 * n - 1), True),
        Shortcut(("Space",), "Play or pause", lambda desk, _: desk.workspace.play_or_pause()),
        Shortcut(("T",), "See through inactive tissue", _see_through),
        Shortcut(("M",), "Brain mask on or off", _toggle_masks),
        Shortcut(("B",), "Alpha, maximum, X-ray, isosurface", _next_blend),
    ],
    "Files": [
        Shortcut(("Ctrl+O",), "Open", lambda desk, _: desk.browse()),
        Shortcut(("Ctrl+S",), "Save the scene", lambda desk, _: desk.save()),
        Shortcut(("Ctrl+Shift+S",), "Save the scene as", lambda desk, _: desk.save_as()),
        Shortcut(("F12",), "Screenshot", lambda desk, _: desk.screenshot()),
        Shortcut(("F1", "H"), "Help", _help),
        Shortcut(("Ctrl+Q",), "Close", lambda desk, _: desk.ask_to_close()),
    ],
}
