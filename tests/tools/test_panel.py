"""The tools' page, worked with one pointer as in a headset."""

import numpy as np
import pytest

from tests.panels.user import User
from tests.phantoms import block, cloud, scene_of
from tests.tools.hands import drag, mouse
from voxglow import Set
from voxglow.app.tools import Toolbox
from voxglow.app.tools.panel import ToolsPanel
from voxglow.data.matrix import read_matrix
from voxglow.data.volume import Volume
from voxglow.render.context import OffscreenContext


@pytest.fixture
def user(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cube, context = block(), OffscreenContext()
    series = Volume(cube.voxels[..., None] * np.arange(1, 9), cube.world_from_voxel, frame_s=2.0)
    hard = cloud(extinction=200)
    user = User(scene_of(a=(series, hard), b=(block(centre=(40, 0, 0)), hard)))
    user.toolbox = Toolbox(user.workspace)
    user.workspace.panels.append(ToolsPanel(user.toolbox))
    user.settle()
    user.open("Tools")
    yield user
    user.close()
    context.close()


def test_the_probe_lists_values_and_marks_are_named_visited_and_removed(user):
    user.click("Tool/Marker")
    drag(user.toolbox, mouse(40, 2))
    user.settle()
    user.enter("Marker/Name", "tip")
    user.click("Marker/Go")
    assert [each.name for each in user.state.markers.values()] == ["tip"]
    user.click("Marker/Remove")
    assert not user.state.markers

    user.click("Tool/Probe")
    assert "b  [10, 12, 19]: 1" in user.names
    user.enter("Cursor/R", "-3")
    assert {"a  [7, 12, 19]: 1", "a over seconds"} <= set(user.names)

    user.click("Tool/Move")
    user.click("Keep this view")
    user.workspace.edit(Set("viewer.orbit.zoom", 4))
    user.click("Viewpoint/Go")
    assert user.state.viewer.orbit.zoom == 1


def test_cuts_regions_and_alignments_are_set_and_saved(user, tmp_path):
    user.click("Tool/Align")
    drag(user.toolbox, mouse(40, 0), mouse(43, 0))
    user.click("Save matrix")
    user.click("Confirm")
    user.wait()
    assert read_matrix(tmp_path / "alignment.txt")[0, 3] == 3

    offered = []
    user.workspace.roi_takers.append(offered.append)
    user.click("Tool/ROI")
    user.enter("Radius value", "1")
    drag(user.toolbox, mouse(0.5, 0.5, z=0.5, flat=True))
    user.wait()
    user.click("roi1/Use for feedback")
    assert offered[0].voxels.sum() == 7
    user.click("roi1/Remove")
    assert list(user.state.layers) == ["a", "b"]

    user.click("Tool/Clip")
    user.click("Show the slice on the cut")
    drag(user.toolbox, mouse(0, 0))
    assert [plane.show_slice for plane in user.state.clip_planes.values()] == [True]
