"""What a display shows while a layer is not ready, or cannot be drawn."""

import numpy as np
from OpenGL import GL

from tests.phantoms import ball, block, cloud, sampled, scene_of, solid
from voxglow import Remove, Set, VoxglowError
from voxglow.app.upkeep import Upkeep
from voxglow.app.workspace import Workspace
from voxglow.render import layers, lights
from voxglow.render.target import Target
from voxglow.scene.camera import Eye
from voxglow.scene.edits import Supply
from voxglow.scene.model import Layer


def test_slices_show_a_layer_before_it_is_lit(bench, monkeypatch):
    def endless(*_):
        while True:
            yield 1e12

    monkeypatch.setattr(lights, "ambient_light", endless)
    scene, revision = scene_of(a=(sampled(ball(8)), solid("red"))), None
    for _ in range(10**6):
        assert not bench.pipeline.update(scene)
        if bench.pipeline.revision != (revision := revision or bench.pipeline.revision):
            break
    bench.pipeline.draw_section(Eye(np.eye(4), (-9, 9, -9, 9)), Target(bench.target.name, (65, 65)))
    assert GL.glReadPixels(32, 32, 1, 1, GL.GL_RGB, GL.GL_FLOAT).ravel()[0] > 0.9
    assert not bench.pipeline.drawables


def test_a_guests_layer_that_cannot_be_drawn_costs_neither_the_display_nor_an_edit(
    bench, monkeypatch
):
    def no_room(*_):
        tries.append(1)
        raise VoxglowError("There is no room.")

    workspace, tries = Workspace(scene_of(a=(block(), cloud()))), []
    upkeep = Upkeep(workspace, bench.pipeline)
    workspace.edit(Set("lighting.glow", 1))
    bench.pipeline.finish(workspace.scene)
    monkeypatch.setattr(layers, "load_voxels", no_room)
    workspace.scene.apply(Supply("b", block()), Set("layers.b", Layer(source="b", **cloud())))
    while not upkeep.update():
        pass
    workspace.scene.apply(Set("viewer.orbit.zoom", 2))
    assert upkeep.update() and len(tries) == 1
    assert "no room" in workspace.notices[-1].text and workspace.scene.state.lighting.glow == 1

    workspace.edit(Remove("layers.b"), Set("layers.a.visible", False))
    assert upkeep.update() and not bench.pipeline.drawables
