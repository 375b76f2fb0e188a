"""The colours of what the headset adds to a scene. They are the panels' own."""

from voxglow.app.panels import theme
from voxglow.scene.shapes import Color


def _opaque(color: theme.Color) -> Color:
    return color[0], color[1], color[2]


TEXT, FAINT, BODY, ACCENT = map(_opaque, (theme.TEXT, theme.FAINT, theme.FILLED, theme.ACCENT))
WARNING, DANGER = map(_opaque, (theme.WARNING, theme.DANGER))
