"""What the window's buttons, keys and mouse act on."""

import time
from pathlib import Path
from typing import Literal

from voxglow.app.panels import loading
from voxglow.app.panels.browser import Question
from voxglow.app.panels.files import save_or_ask
from voxglow.app.panels.shell import Panels
from voxglow.app.tools import Toolbox
from voxglow.app.tools.panel import ToolsPanel
from voxglow.app.window.cameras import Cameras, Tile
from voxglow.app.window.layout import Layout
from voxglow.app.window.recovery import Recovery
from voxglow.app.window.slices_panel import SlicesPanel
from voxglow.app.workspace import Workspace
from voxglow.scene.file import is_scene_file
from voxglow.scene.shapes import Shape

_TOOLS_WITH_OPTIONS = {"probe", "ruler", "marker", "region", "align"}
_PATIENCE_S = 1.0  # before the window says that the picture lags behind the settings


class Desk:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.scene = workspace, workspace.scene
        self.toolbox, self.cameras, self.layout = Toolbox(workspace), Cameras(workspace), Layout()
        self.panels = Panels(workspace, first=[ToolsPanel(self.toolbox), SlicesPanel()])
        self.recovery = Recovery(workspace)
        self.tiles: list[Tile] = []
        self.pointed: Tile | None = None
        self.dialog: Literal["help", "closing"] | None = None
        self.screenshot_file: Path | None = None  # written once the views are finished
        self.mirror_offered, self.mirror_wanted = False, True
        self.close_when_saved = self.closed = False
        self.preparing, self._finished_s = False, time.monotonic()

    @property
    def mirroring(self) -> bool:
        return self.mirror_offered and self.mirror_wanted

    @property
    def empty(self) -> bool:
        return not self.scene.state.layers

    @property
    def objections(self) -> list[str]:
        saving = [
            f"Voxglow is still {what.lower()}."
            for what in self.workspace.busy
            if what.startswith("Saving")
        ]
        return [*filter(None, (objection() for objection in self.workspace.objections)), *saving]

    @property
    def title(self) -> str:
        """It names no file, since a file's name may be a person's."""
        return " | ".join(
            filter(None, ["Voxglow" + "*" * self.workspace.unsaved, self.workspace.status])
        )

    def outlook(self) -> object:
        return self.workspace.outlook(), self.dialog, self.preparing, self.mirroring

    def shapes(self) -> list[Shape]:
        """The cursor is left to the captions, so that moving it draws no volume again."""
        probing = self.toolbox.tool is self.toolbox.probe
        return [*self.workspace.shapes(), *([] if probing else self.toolbox.shapes())]

    def advance(self, finished: bool) -> None:
        """What goes on while the window is minimised too."""
        self.recovery.advance()
        if finished:
            self._finished_s = time.monotonic()
        self.preparing = time.monotonic() - self._finished_s > _PATIENCE_S
        if self.close_when_saved and not self.workspace.busy and not self.panels.question:
            self.closed, self.close_when_saved = not self.workspace.unsaved, False

    def choose_tool(self, name: str) -> None:
        self.toolbox.choose(name)
        # A live run's own page is not taken from the operator.
        watching = any(panel.title == self.panels.title for panel in self.workspace.panels)
        if name in _TOOLS_WITH_OPTIONS and not watching:
            self.panels.title = ToolsPanel.title

    def toggle(self, part: str) -> None:
        if part == "Headset":
            self.mirror_wanted = not self.mirror_wanted
        else:
            self.layout.toggle(part)

    def recentre(self) -> None:
        self.toolbox.recentre()
        self.cameras.reset_slices()

    def browse(self) -> None:
        self._ask(None)
        self.panels.title = "Files"

    def take_drop(self, paths: list[Path]) -> None:
        """Volumes join the scene, and a scene file takes its place."""
        replaces = any(map(is_scene_file, paths))
        (loading.open_files if replaces else loading.add_layers)(self.workspace, paths)

    def save(self) -> None:
        if question := save_or_ask(self.workspace):
            self._ask(question)

    def save_as(self) -> None:
        self._ask(save_or_ask(self.workspace, ask=True))

    def screenshot(self) -> None:
        self._ask(Question("Save a screenshot", self._take_screenshot, "screenshot.png"))

    def _ask(self, question: Question | None) -> None:
        self.layout.hidden.discard("Panels")
        self.panels.question = question

    def _take_screenshot(self, path: Path) -> None:
        self.screenshot_file = path

    def ask_to_close(self) -> None:
        if self.objections or (self.workspace.unsaved and not self.empty):
            self.dialog = "closing"
        else:
            self.closed = True
