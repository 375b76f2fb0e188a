"""Moving one volume onto another, by hand and by mutual information."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.phantoms import HARD, ball, block, sampled, scene_of
from tests.tools.hands import drag, finish, hand, holding, mouse
from voxglow import Set
from voxglow.data.matrix import read_matrix
from voxglow.data.readers import read_volume
from voxglow.data.volume import box_corners, transform_points
from voxglow.scene.edits import Supply


def rigid(degrees=(0, 0, 0), shift_mm=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3] = np.column_stack([Rotation.from_rotvec(degrees, True).as_matrix(), shift_mm])
    return matrix


@pytest.fixture
def toolbox():
    z = sampled(lambda p: 8 * ball(3, (6, 6, 9))(p))
    return holding("align", scene_of(z, a=(block(), HARD), b=(block(centre=(40, 0, 0)), HARD)))


def placements(toolbox):
    state = toolbox.workspace.scene.state
    return [each.placement for each in (*state.layers.values(), state.activity)]


def test_only_what_is_pointed_at_moves(toolbox):
    turn = rigid((0, 0, 30))
    drag(toolbox, hand((40, 0, 50)), hand((0, 5, 0), turn[:3, :3]))
    drag(toolbox, mouse(6, 6), mouse(9, 2))
    carried = rigid(shift_mm=(0, 5, 0)) @ turn @ rigid(shift_mm=(-40, 0, -50))
    expected = np.eye(4), carried, rigid(shift_mm=(3, -4, 0))
    np.testing.assert_allclose(placements(toolbox), expected, atol=1e-9)
    assert toolbox.readout == "activity: moved 5.00 mm, turned 0.0°"


def test_on_a_slice_the_chosen_volume_turns_about_its_middle(toolbox):
    toolbox.align.chosen = "layers.a"
    drag(toolbox, *(mouse(*at, z=0, flat=True, turning=True) for at in [(40, 0), (0, 40)]))
    np.testing.assert_allclose(placements(toolbox)[0], rigid((0, 0, 90)), atol=1e-9)


def test_the_saved_matrix_and_volume_lead_to_the_fixed_file(toolbox, tmp_path):
    scene, tool = toolbox.workspace.scene, toolbox.align
    both, own = rigid((10, 0, 0), (1, 2, 3)), rigid((0, 20, 0), (-40, 0, 0))
    scene.apply(Set("layers.a.placement", both), Set("layers.b.placement", both @ own))
    tool.chosen, volume = "layers.b", scene.sources["b"].volume
    tool.save_matrix(tmp_path / "b.txt")
    tool.save_volume(tmp_path / "b.nii")
    finish(toolbox)
    np.testing.assert_allclose(read_matrix(tmp_path / "b.txt"), own, atol=1e-6)
    saved = read_volume(tmp_path / "b.nii")
    np.testing.assert_allclose(saved.world_from_voxel, own @ volume.world_from_voxel, atol=1e-4)

    scene.apply(Supply("b", volume, tmp_path / "b.nii"))
    for save in (tool.save_volume, tool.save_matrix):
        before = (tmp_path / "b.nii").read_bytes()
        save(tmp_path / "b.nii")
        assert (
            "a name of its own" in finish(toolbox) and (tmp_path / "b.nii").read_bytes() == before
        )


def organs(scale, levels, air, shape, spacing):
    places = (0, 0, 0, 70), (30, 10, 0, 25), (-20, 30, 20, 20), (-15, -35, -25, 22)

    def values(points):
        parts = [ball(r, at, edge=8)(points / scale) for *at, r in places]
        return air + np.tensordot(levels, parts, 1)

    return sampled(values, shape, spacing * scale)


@pytest.mark.parametrize(("scale", "moving"), [(1, "b"), (1e-4, "a")])
def test_a_snap_finds_the_match_across_modalities_at_any_size(scale, moving):
    ct = organs(scale, (1000, 600, -500, 300), -1000, (44, 44, 44), 5)
    pet = organs(scale, (1, -0.7, 3, 1.5), 0, (32, 32, 28), 6)
    toolbox = holding("align", scene_of(a=(ct, HARD), b=(pet, HARD)))
    scene, toolbox.align.chosen = toolbox.workspace.scene, f"layers.{moving}"
    start = rigid((5, -6, 4), scale * np.array([9, -7, 8]))
    scene.apply(Set(f"layers.{moving}.placement", start))
    toolbox.align.snap()
    assert finish(toolbox).startswith("Snapped")
    points_mm = 0.5 * box_corners(pet.world_from_box)
    found_mm = transform_points(np.array(scene.state.layers[moving].placement), points_mm)
    assert np.abs(found_mm - points_mm).max() < pet.spacing_mm[0] / 3
    toolbox.undo()
    np.testing.assert_allclose(scene.state.layers[moving].placement, start)


def test_a_snap_that_cannot_work_or_comes_too_late_changes_nothing():
    volume = organs(1, (1, 1, 2, 3), 0, (24, 24, 24), 8)
    toolbox = holding("align", scene_of(a=(volume, HARD), b=(volume, HARD)))
    toolbox.align.snap()
    toolbox.workspace.edit(Set("layers.b.placement", rigid(shift_mm=(900, 0, 0))))
    before = toolbox.workspace.scene.state
    assert "Snap again" in finish(toolbox)
    toolbox.align.snap()
    assert "Move them closer" in finish(toolbox) and toolbox.workspace.scene.state == before
