"""Where the operator sees and steers what the subject sees."""

from imgui_bundle import icons_fontawesome_6 as icons

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.subject.display import SubjectDisplay
from voxglow.app.subject.screen import MonitorScreen, monitor_names
from voxglow.app.subject.settings import Content, Stereo
from voxglow.app.workspace import Workspace

_CONTENTS: dict[Content, str] = {
    "both": "Both",
    "brain": "Brain",
    "thermometer": "Thermometer",
    "cues": "Cues",
}
_LAYOUTS: dict[Stereo, str] = {"mono": "Mono", "full": "Side by side", "squeezed": "Squeezed"}
_PREVIEW_HEIGHT = 230.0


class SubjectPanel:
    title, heading, icon = "Subject", "What the subject sees", icons.ICON_FA_EYE

    def __init__(self, display: SubjectDisplay) -> None:
        self._display = display

    @property
    def alarms(self) -> list[str]:
        blank = "The subject's display is blank." if self._display.settings.blank else ""
        return list(filter(None, [self._display.fault, blank]))

    def draw(self, workspace: Workspace) -> None:
        settings = self._display.settings
        self._draw_preview()
        settings.blank ^= widgets.toggle("Blank", settings.blank)
        settings.content = widgets.choice("Show", _CONTENTS, settings.content) or settings.content
        if widgets.toggle("Follow my view", settings.orbit is None):
            settings.orbit = None if settings.orbit else workspace.scene.state.viewer.orbit
        if settings.orbit and widgets.button("Show my present view", width=widgets.FILL):
            settings.orbit = workspace.scene.state.viewer.orbit
        self._draw_cues()
        if isinstance(self._display.screen, MonitorScreen):
            self._draw_screen(self._display.screen)

    def _draw_preview(self) -> None:
        if (picture := self._display.picture) is None:
            return
        width, height = picture.size
        scale = min(widgets.room() / width, _PREVIEW_HEIGHT / height)
        rect = widgets.space(height * scale)
        paint.box(rect, theme.RAIL, rounding=0)
        paint.texture(rect.inset((rect.width - width * scale) / 2, 0), picture.texture.name)

    def _draw_cues(self) -> None:
        cues = self._display.cues
        widgets.heading("Cues")
        if (time_s := cues.time_s) is None:
            widgets.fact("Clock", "waiting for a run")
        else:
            source = "the trigger" if cues.by_trigger else "the first volume"
            widgets.fact("Clock", f"{time_s:.0f} s, from {source}")

    def _draw_screen(self, screen: MonitorScreen) -> None:
        settings = self._display.settings
        widgets.heading("Screen")
        places = dict(enumerate(["Window", *monitor_names()]))
        if (place := widgets.choice("Screen", places, screen.monitor or 0)) is not None:
            screen.move_to(place or None)
        settings.stereo = widgets.choice("Stereo", _LAYOUTS, settings.stereo) or settings.stereo
        settings.mirror_x ^= widgets.toggle("Mirror left to right", settings.mirror_x)
        settings.mirror_y ^= widgets.toggle("Mirror top to bottom", settings.mirror_y)
        if settings.stereo != "mono":
            settings.swap_eyes ^= widgets.toggle("Swap the eyes", settings.swap_eyes)
