from itertools import permutations, product

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from voxglow.data import brain as brain_module
from voxglow.data.brain import extract_brain
from voxglow.data.bundled import template
from voxglow.data.readers import read_volume
from voxglow.data.resample import coarsened, resample
from voxglow.data.volume import Volume, transform_points
from voxglow.errors import VoxglowWarning

pytestmark = pytest.mark.filterwarnings("error")

FILES = {"studyforrest": "studyforrest/T1w.nii.gz", "colin27": "colin27/ch2.nii.gz"}

# Model-labelled, in world mm, from slices of the unmasked scans.
INSIDE = {
    "studyforrest": {
        "occipital": (-35, -68, 0),
        "frontal": (-35, 80, 20),
        "central": (-35, 0, 56),
        "vertex": (-12, 15, 70),
        "left temporal": (-63, -20, 0),
        "right temporal": (62, 15, -22),
        "temporal floor": (-35, 30, -35),
        "cerebellar floor": (-35, -20, -64),
        "cerebellar side": (-50, -20, -52),
        "pons": (0, 10, -30),
    },
    "colin27": {
        "occipital": (-35, -92, 0),
        "frontal": (-35, 57, 0),
        "central": (-35, -25, 68),
        "vertex": (10, 0, 70),
        "left temporal": (-62, 0, -20),
        "right central": (63, 0, 20),
        "temporal floor": (-35, 0, -44),
        "cerebellar floor": (-35, -60, -56),
        "cerebellar side": (50, -60, -35),
        "pons": (0, -25, -35),
    },
}
OUTSIDE = {
    "studyforrest": {
        "scalp": (0, 20, 85),
        "marrow": (-35, 20, 71),
        "pituitary": (0, 38, -20),
        "carotid": (-35, 17, -52),
        "temporal muscle": (73, 15, 0),
        "orbit": (-35, 70, -14),
        "neck": (0, -60, -80),
    },
    "colin27": {
        "scalp": (0, -30, 94),
        "eye": (-35, 58, -38),
        "orbital fat": (-35, 40, -35),
        "pituitary": (0, 3, -32),
        "sagittal sinus": (0, -60, 75),
        "transverse sinus": (62, -60, -27),
        "temporal muscle": (76, 0, 0),
        "below the temporal lobe": (-35, 0, -60),
    },
}


def brain_mask(head):
    brain = extract_brain(head)
    return brain and brain.mask


@pytest.fixture(scope="module")
def heads(real_data):
    return {name: read_volume(real_data / file) for name, file in FILES.items()}


@pytest.fixture(scope="module")
def masks(heads):
    return {name: brain_mask(head) for name, head in heads.items()}


def on_grid(volume, grid):
    return resample(volume, grid.shape, grid.world_from_voxel)


def at(volume, place_mm):
    voxel = transform_points(np.linalg.inv(volume.world_from_voxel), np.array([place_mm]))
    return ndimage.map_coordinates(volume.voxels, voxel.T, order=1)[0]


def dice(a, b):
    return 2 * (a & b).sum() / (a.sum() + b.sum())


def assert_same_brain(found, expected):
    a, b = on_grid(found, expected) > 0.5, expected.voxels > 0.5
    assert dice(a, b) > 0.98
    assert (a & ~ndimage.maximum_filter(b, 5)).sum() < 1000  # 1 ml, more than 2 mm out


@pytest.mark.parametrize("name", FILES)
def test_cortex_is_kept_and_the_rest_of_the_head_is_not(masks, name):
    assert [part for part, mm in INSIDE[name].items() if at(masks[name], mm) < 0.95] == []
    assert [part for part, mm in OUTSIDE[name].items() if at(masks[name], mm) > 0.05] == []


@pytest.mark.parametrize("name", FILES)
def test_mask_is_one_soft_piece_of_a_brains_size(masks, name):
    values = masks[name].voxels
    assert (values.dtype, values.min(), values.max()) == (np.float32, 0, 1)
    assert 1500 < values.sum() * masks[name].spacing_mm.prod() / 1000 < 1900
    assert ndimage.label(values > 0.5)[1] == 1
    assert ((values > 0.1) & (values < 0.9)).sum() > 10_000


@pytest.mark.parametrize("name", FILES)
def test_edge_lies_in_the_dark_between_cortex_and_skull(heads, masks, name):
    mask, values = masks[name].voxels, on_grid(heads[name], masks[name])
    inside = mask > 0.5
    cortex = ndimage.binary_erosion(inside, iterations=2) & ~ndimage.minimum_filter(inside, 7)
    grey, edge = np.median(values[cortex]), values[(mask > 0.3) & (mask < 0.7)]
    assert np.median(edge) < 0.7 * grey
    assert (edge > grey).mean() < 0.06


def test_brain_in_mni_space_overlaps_the_templates(masks):
    assert dice(on_grid(masks["colin27"], template()) > 0.5, template().voxels > 0) > 0.94


def test_storage_order_does_not_matter(heads, masks):
    head = heads["colin27"]
    stored_from_voxel = np.array([[0, 0, -1, 180], [1, 0, 0, 0], [0, -1, 0, 216], [0, 0, 0, 1]])
    voxels = np.ascontiguousarray(head.voxels.transpose(2, 0, 1)[::-1, :, ::-1])
    mask = brain_mask(Volume(voxels, head.world_from_voxel @ np.linalg.inv(stored_from_voxel)))
    assert np.allclose(mask.world_from_voxel, masks["colin27"].world_from_voxel)
    assert np.abs(mask.voxels - masks["colin27"].voxels).mean() < 1e-5


@pytest.mark.thorough
def test_small_tilted_head_far_from_the_origin(heads, masks):
    head, moved = heads["studyforrest"], np.eye(4)
    moved[:3, :3] = 0.85 * Rotation.from_euler("xyz", (-25, 20, 25), degrees=True).as_matrix()
    moved[:3, 3] = 500, -300, 200
    mask = brain_mask(Volume(head.voxels, moved @ head.world_from_voxel))
    back = Volume(mask.voxels, np.linalg.inv(moved) @ mask.world_from_voxel)
    assert_same_brain(back, masks["studyforrest"])


@pytest.mark.thorough
def test_thick_noisy_slices_on_another_scale_with_gaps(heads, masks):
    head = heads["colin27"]
    thick = head.voxels[:, :, :180].reshape(181, 217, 60, 3).mean(axis=3)
    voxel_from_slice = np.diag([1, 1, 3, 1.0])
    voxel_from_slice[2, 3] = 1
    values = 1e-4 * (thick + np.random.default_rng(0).normal(0, 6, thick.shape) - 60)
    values[:20, :20], values[-1, -1] = np.nan, np.inf
    mask = brain_mask(Volume(values, head.world_from_voxel @ voxel_from_slice))
    assert_same_brain(mask, masks["colin27"])


@pytest.mark.thorough
def test_strong_shading_is_found_and_does_not_move_the_edge(heads, masks):
    head = heads["colin27"]
    x, y, z = np.ogrid[-1:1:181j, -1:1:217j, -1:1:181j]
    gain = (1 + x**2 + y**2 + z**2) * np.exp(0.3 * y)
    brain = extract_brain(Volume(head.voxels * gain, head.world_from_voxel))
    assert_same_brain(brain.mask, masks["colin27"])
    inside = on_grid(brain.mask, head) > 0.5
    shading = on_grid(brain.shading, head)[inside]
    assert np.median(shading) == pytest.approx(1, abs=0.03)
    assert np.log(gain[inside] / shading).std() < np.log(gain[inside]).std() / 4


@pytest.mark.parametrize("name", FILES)
def test_extracted_brain_is_left_alone(heads, masks, name):
    head = coarsened(heads[name], 1.5)
    stripped = Volume(head.voxels * on_grid(masks[name], head), head.world_from_voxel)
    assert brain_mask(stripped) is None


def test_template_is_left_alone():
    assert brain_mask(template()) is None


@pytest.mark.parametrize(
    "file",
    [
        "studyforrest/zmap.nii.gz",
        "studyforrest/bold.nii.gz",
        "pet-ct-mr/CT_image.nii.gz",
        "pet-ct-mr/PET_image.nii.gz",
        "pet-ct-mr/MR_T1_image.nii.gz",
    ],
)
def test_other_scans_are_left_alone(real_data, file):
    assert brain_mask(read_volume(real_data / file).frame(0)) is None


@pytest.mark.thorough
def test_bold_with_voxels_as_fine_as_a_t1s_is_left_alone(studyforrest):
    bold = read_volume(studyforrest / "bold.nii.gz").frame(0)
    fine = bold.world_from_voxel @ np.diag([0.5, 0.5, 0.5, 1])
    assert brain_mask(Volume(resample(bold, (160, 160, 70), fine), fine)) is None


def shapes():
    offsets_mm = 2.0 * (np.indices((100, 100, 100)) - 49.5)
    radius_mm = np.linalg.norm(offsets_mm, axis=0)
    noise = np.random.default_rng(0).standard_normal(radius_mm.shape)
    shells = np.array([1, 0.6, 0.1, 0.9, 0])[np.digitize(radius_mm, (55, 70, 78, 86))]
    return {
        "sphere": radius_mm < 75,
        "cube": (np.abs(offsets_mm).max(axis=0) < 70).astype(np.uint8),
        "shells": shells,
        "noisy shells": np.abs(shells + 0.1 * noise),
        "blob": np.exp(-((radius_mm / 60) ** 2)),
        "noise": noise,
        "zeros": np.zeros_like(noise),
        "constant": np.full_like(noise, -7),
        "NaN": np.full_like(noise, np.nan),
        "huge": np.where(radius_mm < 75, 3e38, -3e38) * (noise > 0),
    }


@pytest.mark.thorough
def test_made_up_shapes_are_left_alone():
    for name, voxels in shapes().items():
        assert brain_mask(Volume(voxels, np.diag([2, 2, 2, 1.0]))) is None, name


def test_volumes_of_another_size_are_left_alone():
    head = coarsened(template(), 2.0).voxels + 50
    for scale, shape in product((1e-3, 2.0, 1e3), {*permutations((1, 90, 90)), (2, 2, 2)}):
        voxels = head[tuple(map(slice, shape))]
        assert brain_mask(Volume(voxels, np.diag([scale, scale, scale, 1]))) is None


def test_failed_extraction_warns_and_keeps_the_head(heads, monkeypatch):
    def leaking(relative, depth_mm, hindbrain):
        return (depth_mm > -12).astype(np.float32)

    monkeypatch.setattr(brain_module, "pial_mask", leaking)
    with pytest.warns(VoxglowWarning, match="shown whole"):
        assert brain_mask(heads["colin27"]) is None
