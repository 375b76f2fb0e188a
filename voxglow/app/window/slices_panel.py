"""The page for the slices and the mosaic, which only a window has."""

from imgui_bundle import icons_fontawesome_6 as icons

from voxglow.app.panels import widgets
from voxglow.app.panels.form import Form
from voxglow.app.panels.layer_choice import has_layers
from voxglow.app.workspace import Workspace
from voxglow.scene.bounds import NOWHERE
from voxglow.scene.camera import orbit_eye

_PLANES = {name: name.capitalize() for name in ("axial", "coronal", "sagittal", "oblique")}


class SlicesPanel:
    title, icon = "Slices", icons.ICON_FA_TABLE_CELLS
    applies = staticmethod(has_layers)

    def draw(self, workspace: Workspace) -> None:
        state = workspace.scene.state
        form = Form(workspace, "slices", state.slices)
        form.toggle("Radiological: left on the right", "radiological")
        widgets.heading("Mosaic")
        form.choice("Mosaic", "mosaic_plane", _PLANES)
        form.slider("Slices", "mosaic_count", 1, 64, whole=True)
        widgets.heading("Oblique slice")
        planes = list(state.clip_planes.values())
        ways = {"As in 3-D": icons.ICON_FA_CUBE, "As the clip plane": icons.ICON_FA_SCISSORS}
        match widgets.buttons(ways, disabled=() if planes else ["As the clip plane"]):
            case "As in 3-D":
                eye = orbit_eye(state.viewer.orbit, NOWHERE, (1, 1))
                form.set("oblique_normal", eye.world_from_eye[:3, 2])
            case "As the clip plane":
                form.set("oblique_normal", planes[-1].normal)
        widgets.hint("It is the fourth slice while the 3-D view and the mosaic are off.")
