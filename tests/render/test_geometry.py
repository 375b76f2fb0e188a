"""From a file to a picture: left stays left, round stays round, and odd values spoil nothing."""

from itertools import permutations, product

import nibabel
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.phantoms import ball, blob, centroid, cloud, difference, grid, sampled, scene_of
from voxglow import Set, VoxglowWarning, load_scene
from voxglow.data.volume import Volume
from voxglow.scene.bounds import scene_bounds
from voxglow.scene.camera import orbit_eye
from voxglow.scene.edits import Supply


def saved(folder, volume, name="volume.nii"):
    image = nibabel.Nifti1Image(volume.voxels, volume.world_from_voxel, dtype=volume.voxels.dtype)
    image.to_filename(folder / name)
    return folder / name


def stored_as(volume, order, flips):
    orientation = np.column_stack([order, flips])
    image = nibabel.Nifti1Image(volume.voxels, volume.world_from_voxel).as_reoriented(orientation)
    return Volume(np.asarray(image.dataobj), image.affine)


def head(p):
    """A ball with a knob on its left and a smaller one on top."""
    return 100 * np.max([ball(6)(p), ball(3, (-8, 0, 0))(p), ball(2, (0, 0, 7))(p)], axis=0)


def test_all_48_storage_orders_give_one_picture_with_left_on_the_left(renderer, tmp_path):
    anatomy = sampled(head, (25, 18, 15), (1, 1.1, 1.4))
    z = sampled(lambda p: 9 * blob(3, (-8, 0, 0))(p), (10, 7, 8), 2.6)
    pictures, slices = [], []
    for order, flips in product(permutations(range(3)), product((1, -1), repeat=3)):
        files = [
            saved(tmp_path, stored_as(v, order, flips), f"{n}.nii")
            for n, v in enumerate((anatomy, z))
        ]
        scene = load_scene(files[0], activity=files[1])
        pictures.append(renderer.render(scene, "posterior", 10, 10))
        slices.append(renderer.render_slice(scene, "coronal", labels=False))
    for each in (pictures, slices):
        glow = (each[0][..., 0].astype(int) - each[0][..., 2]).clip(40) - 40
        assert centroid(glow)[0] < -10  # from behind, the subject's left is on the left
        assert max(np.percentile(difference(one, each[0]), 99.9) for one in each) <= 2


@pytest.mark.parametrize(
    ("view", "right", "up"),
    [
        ("left", (0, -1, 0), (0, 0, 1)),
        ("right", (0, 1, 0), (0, 0, 1)),
        ("anterior", (-1, 0, 0), (0, 0, 1)),
        ("posterior", (1, 0, 0), (0, 0, 1)),
        ("superior", (1, 0, 0), (0, 1, 0)),
        ("inferior", (-1, 0, 0), (0, 1, 0)),
    ],
)
def test_each_view_faces_its_side(renderer, view, right, up):
    at = 6 * np.array(right) + 3 * np.array(up)
    x, y = centroid(renderer.render(scene_of(dot=(sampled(ball(2, at)), cloud())), view)[..., 0])
    assert x > 10 and y == pytest.approx(x / 2, abs=1)


def test_what_is_near_lies_further_right_for_the_left_eye(renderer):
    for x_mm, sign in ((-8, 1), (8, -1)):
        picture = renderer.render(
            scene_of(dot=(sampled(ball(2, (x_mm, 0, 0))), cloud())), stereo=True
        )
        left, right = (centroid(half[..., 0]) for half in np.hsplit(picture, 2))
        assert sign * (left[0] - right[0]) > 0.5 and left[1] == pytest.approx(right[1], abs=0.05)


GRIDS = {
    "thick slices": {"shape": (30, 30, 9), "spacing": (1, 1, 4)},
    "oblique": {
        "shape": (30, 30, 30),
        "spacing": Rotation.from_rotvec([0.4, 0.5, 0.2]).as_matrix(),
    },
    "sheared": {"shape": (36, 30, 30), "spacing": np.array([[1, 0.5, 0], [0, 1, 0.3], [0, 0, 1]])},
    "far away": {"shape": (30, 30, 30), "centre": (500, -500, 500)},
}


@pytest.mark.parametrize("name", GRIDS)
def test_a_sphere_stays_round_and_centred(renderer, tmp_path, name):
    scene = load_scene(saved(tmp_path, sampled(ball(10, edge=8), **GRIDS[name])))
    for view in ("left", "anterior", "superior"):
        covered = renderer.render(scene, view).max(axis=2) > 20
        assert centroid(covered) == pytest.approx((0, 0), abs=0.5)
        narrow, wide = np.linalg.eigvalsh(np.cov(np.nonzero(covered))) ** 0.5
        assert narrow > 8 and wide < 1.04 * narrow


def test_nan_and_infinities_leave_the_rest_as_it_is(renderer, tmp_path):
    clean = sampled(ball(8))
    spoiled = clean.voxels.copy()
    spoiled[:2], spoiled[5, 0, 0], spoiled[9, 23, 1] = np.nan, np.inf, -np.inf
    z = sampled(lambda p: 9 * blob(3, (-8, 0, 0))(p))
    holed = np.where(z.voxels < 0.01, np.nan, z.voxels)
    pictures = [
        renderer.render(
            load_scene(
                saved(tmp_path, Volume(a, clean.world_from_voxel)),
                activity=saved(tmp_path, Volume(b, z.world_from_voxel), "z.nii"),
            )
        )
        for a, b in ((clean.voxels, z.voxels), (spoiled, holed))
    ]
    assert pictures[0].max() > 200 and difference(*pictures).max() <= 4


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("shape", [(6, 6, 6), (1, 1, 1), (5, 5, 1)])
def test_an_empty_volume_is_black(renderer, tmp_path, value, shape):
    file = saved(tmp_path, Volume(np.full(shape, value, np.float32), np.eye(4)))
    scene = load_scene(file, activity=file)
    assert not renderer.render(scene).any()
    assert not renderer.render_slice(scene, "mosaic", labels=False).any()


@pytest.mark.parametrize("scale", [1e-12, 1e15])
def test_the_picture_does_not_depend_on_the_unit_of_the_values(renderer, tmp_path, scale):
    volume = sampled(head, (25, 18, 20))
    scaled = Volume(volume.voxels * np.float32(scale), volume.world_from_voxel)
    one, other = (renderer.render(load_scene(saved(tmp_path, each))) for each in (volume, scaled))
    assert one.max() > 100 and difference(one, other).max() <= 2


def test_two_signed_maps_both_show_both_signs(renderer, tmp_path):
    def signed(z_mm):
        return sampled(lambda p: 8 * (blob(2, (0, 6, z_mm))(p) - blob(2, (0, -6, z_mm))(p)))

    scene = load_scene(saved(tmp_path, signed(6), "a.nii"), saved(tmp_path, signed(-6), "b.nii"))
    for picture in (renderer.render(scene), renderer.render_slice(scene, "sagittal", labels=False)):
        warmth = picture[..., 0].astype(int) - picture[..., 2]
        for half in (warmth[:32], warmth[33:]):
            assert half[:, :32].max() > 80 and half[:, 33:].min() < -80


def test_the_order_of_the_files_does_not_change_the_default_picture(renderer, tmp_path):
    shapes = {"body": ball(9), "sub-01_pet": blob(2, (0, 3, 0)), "bone": ball(5, (0, -7, 3))}
    files = [saved(tmp_path, sampled(shape), f"{name}.nii") for name, shape in shapes.items()]
    first, *others = (renderer.render(load_scene(*order)) for order in permutations(files))
    assert first.max() > 100 and all(np.array_equal(first, other) for other in others)


def test_labels_are_neither_merged_nor_invented(renderer, tmp_path):
    ids = np.zeros((8, 20, 8), np.int32)
    for index, number in enumerate((1, 3, 2**24, 2**24 + 1)):
        ids[1:7, 2 + 4 * index : 6 + 4 * index, 1:7] = number
    scene = load_scene(saved(tmp_path, Volume(ids, grid(ids.shape))))

    def colors():
        picture = renderer.render_slice(scene, "sagittal", labels=False)
        return {tuple(color) for color in picture.reshape(-1, 3).tolist()} - {(0, 0, 0)}

    assert len(colors()) == 4
    scene.apply(
        Set("layers.volume1.transfer.others.opacity", 0),
        Set(f"layers.volume1.transfer.labels.{2**24 + 1}", {"color": "red"}),
        Set("layers.volume1.transfer.labels.2", {"color": "blue"}),
    )
    assert colors() == {(255, 0, 0)}
    picture = renderer.render(scene).astype(int)
    assert centroid(picture[..., 0])[0] < -10 and (picture[..., 2] <= picture[..., 1]).all()


def test_an_axis_past_the_texture_limit_is_reduced_with_a_notice(bench):
    limit = bench.pipeline.device.max_texture_size
    rod = sampled(lambda p: p[..., 1] > 0, (2, limit + 50, 2), (10, 20 / (limit + 50), 10))
    scene = scene_of(rod=(rod, cloud(extinction=0.05) | {"step_voxels": 16}))
    with pytest.warns(VoxglowWarning, match=f"reduced .* at most {limit}"):
        bench.pipeline.finish(scene)
    picture = bench.draw(orbit_eye(scene.state.viewer.orbit, scene_bounds(scene), (65, 65)))
    assert picture[32, 29, 0] == pytest.approx(1 - np.exp(-1), abs=0.01) and picture[32, 35, 0] == 0


def test_a_mask_from_another_grid_cuts_and_evens_a_volume(renderer):
    ramp = sampled(lambda p: 1 + p[..., 0] / 20, (9, 9, 9), 4)
    shaded = sampled(lambda p: 0.5 * (1 + p[..., 0] / 20) * ball(14)(p))
    scene = scene_of(head=(shaded, cloud("gray", opacity=((0, 1),))))
    scene.apply(
        Supply("mask", sampled(ball(8), (12, 12, 12), 2)),
        Supply("gain", ramp),
        Set("layers.head.mask", "mask"),
        Set("layers.head.coil_gain", "gain"),
    )
    row = renderer.render_slice(scene, labels=False)[32, :, 0]
    assert row[20:45] == pytest.approx(128, abs=1)
    assert renderer.render_slice(scene, labels=False)[3:5, 3:5].max() < 5  # outside the ball
    scene.apply(Set("layers.head.masked", False))
    row = renderer.render_slice(scene, labels=False)[32, :, 0]
    assert 0 < row[6] < 100 and row[-7] > 160
