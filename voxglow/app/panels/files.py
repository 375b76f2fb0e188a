"""Opening, adding and saving."""

from functools import partial

from imgui_bundle import icons_fontawesome_6 as icons

from voxglow.app.panels import loading, theme, widgets
from voxglow.app.panels.browser import Question, browser_of
from voxglow.app.panels.screen import Screen
from voxglow.app.workspace import Workspace

_READERS = {
    "Open": loading.open_files,
    "Add as layer": loading.add_layers,
    "Add as activity": loading.add_activity,
}


class FilesPanel:
    title, icon = "Files", icons.ICON_FA_FOLDER_OPEN

    def draw(self, workspace: Workspace) -> None:
        browser = browser_of(workspace)
        again = browser.draw(2 * (theme.ROW + theme.GAP) + 8, whole=True)
        label = widgets.buttons(dict.fromkeys(_READERS, ""), () if browser.chosen else _READERS)
        if browser.chosen and (label or again):
            _READERS[label or "Open"](workspace, [browser.chosen])
        savers = {"Save": icons.ICON_FA_FLOPPY_DISK, "Save as": ""}
        if label := widgets.buttons(savers, () if workspace.scene.state.source_keys() else savers):
            Screen.current.memory["question"] = save_or_ask(workspace, label == "Save as")


def save_or_ask(workspace: Workspace, ask: bool = False) -> Question | None:
    if workspace.file and not ask:
        loading.save(workspace, workspace.file)
        return None
    return Question("Save the scene", partial(loading.save, workspace), "scene.json")
