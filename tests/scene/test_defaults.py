import numpy as np
import pytest

from tests.phantoms import ball, blob, sampled
from voxglow import VoxglowError, load_scene
from voxglow.data.bundled import motor_map, template
from voxglow.data.nifti import write_nifti
from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume
from voxglow.scene.defaults import default_layer
from voxglow.scene.recognise import recognise
from voxglow.scene.styling import color_edits
from voxglow.scene.transfer import LabelTransfer


@pytest.mark.filterwarnings("ignore::voxglow.VoxglowWarning")
@pytest.mark.parametrize(
    ("name", "preset"),
    [
        ("pet-ct-mr/CT_image.nii.gz", "ct"),
        ("pet-ct-mr/PET_image.nii.gz", "pet"),
        ("pet-ct-mr/MR_T1_image.nii.gz", "solid"),
        ("pet-ct-mr/PET_mask.nii.gz", "labels"),
        ("studyforrest/zmap.nii.gz", "statistic"),
        ("studyforrest/bold.nii.gz", "solid"),
        ("microscopy/xyzc_16bit__spots.tif", "fluorescence"),
        ("microscopy/EMD-3197.map", "em"),
    ],
)
def test_real_files_are_recognised_without_their_names(real_data, name, preset):
    assert recognise(read_volume(real_data / name)) == preset


def test_a_brains_opacity_rises_between_fluid_and_grey_matter():
    from nilearn.datasets import load_mni152_gm_template

    brain = template()
    assert (recognise(brain), recognise(motor_map())) == ("t1", "statistic")
    transfer = default_layer("a", brain).transfer
    start, full = (np.interp(x, (0, 1), transfer.window) for x, _ in transfer.opacity)
    grey = np.median(brain.voxels[load_mni152_gm_template(resolution=1).get_fdata() > 0.9])
    ventricle = brain.voxels[98 - 8, 134 - 8, 72 + 20]
    assert ventricle < start < full < 1.05 * grey


def test_a_smooth_or_two_level_image_is_not_taken_for_labels():
    for function in (
        lambda p: 200 * blob(5)(p),
        lambda p: 100 * (ball(8)(p) > 0.5) + 155 * (ball(3)(p) > 0.5),
    ):
        volume = sampled(function)
        assert recognise(Volume(volume.voxels.astype(np.uint8), volume.world_from_voxel)) == "solid"


def test_a_volume_turns_to_glass_only_if_it_would_hide_another(tmp_path):
    for name, shape in {"outer": ball(9), "inner": ball(3), "beside": ball(5, (6, 0, 0))}.items():
        write_nifti(tmp_path / f"{name}.nii", sampled(shape))

    def shading(*names):
        scene = load_scene(*(tmp_path / f"{name}.nii" for name in names))
        return [layer.shading for layer in scene.state.layers.values()]

    assert shading("outer", "inner") == shading("inner", "outer")[::-1] == ["surface", "mixed"]
    assert shading("inner", "beside") == ["mixed", "mixed"]


def test_channels_take_a_scheme_or_a_colour_each(tmp_path):
    one = sampled(blob(4))
    write_nifti(
        tmp_path / "a.nii", Volume(np.stack([one.voxels] * 3, -1)[:, :, :, None], np.eye(4))
    )
    scene = load_scene(tmp_path / "a.nii")
    for name, colors in (("CMY", "#00ffff #ff00ff #ffff00"), ("red+lime+gold", "red lime gold")):
        scene.apply(*color_edits(scene, "volume1", name))
        assert [c.color for c in scene.state.layers["volume1"].transfer.channels] == colors.split()
    with pytest.raises(VoxglowError, match="2 colours, for a volume of 3 channels"):
        color_edits(scene, "volume1", "red+blue")


def test_a_mask_is_a_label_in_company_and_a_shape_alone(tmp_path):
    write_nifti(tmp_path / "mask.nii", Volume(np.uint8(sampled(ball(5)).voxels > 0.5), np.eye(4)))
    write_nifti(tmp_path / "sub-01_pet.nii", sampled(blob(5)))
    alone = load_scene(tmp_path / "mask.nii").state.layers["volume1"]
    mask, pet = load_scene(tmp_path / "mask.nii", tmp_path / "sub-01_pet.nii").state.layers.values()
    assert (alone.transfer.colors, pet.transfer.colors) == ("tissue", "heat")
    assert isinstance(mask.transfer, LabelTransfer)


def test_a_series_is_unveiled_by_the_frame_that_it_opens_on(tmp_path):
    write_nifti(tmp_path / "body.nii", sampled(ball(9)))
    spot = sampled(blob(2))
    arriving = np.stack([0 * spot.voxels, spot.voxels], axis=-1)
    write_nifti(tmp_path / "sub-01_pet.nii", Volume(arriving, spot.world_from_voxel))
    body, pet = load_scene(tmp_path / "body.nii", tmp_path / "sub-01_pet.nii").state.layers.values()
    assert (pet.frame, body.shading) == (1, "surface")
