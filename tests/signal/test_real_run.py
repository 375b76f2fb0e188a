import nibabel
import numpy as np
import pytest
from scipy import ndimage

from tests.signal.scans import analyse, maps, table
from voxglow.signal.design import read_events
from voxglow.signal.masks import epi_brain_mask


@pytest.fixture(scope="module")
def bold(studyforrest):
    return nibabel.load(studyforrest / "bold.nii.gz")


@pytest.fixture(scope="module")
def brain(bold):
    return epi_brain_mask(np.asarray(bold.dataobj[..., 0], np.float32))


@pytest.mark.parametrize("name", ["events.tsv", "events_trials.tsv"])
def test_blocks_and_their_trials_have_one_period(studyforrest, name):
    assert read_events(studyforrest / name).period_s == pytest.approx(24, abs=0.01)


def test_cca_ends_with_a_large_occipital_cluster(studyforrest, bold, brain, tmp_path):
    started = analyse(studyforrest / "bold.nii.gz", tmp_path, events=studyforrest / "events.tsv")[0]
    assert (started.model, started.volumes, started.tr_s) == ("cca", 156, 2)
    z = maps(tmp_path)[..., -1]
    labels, _ = ndimage.label(z > 3.09)
    cluster = np.argwhere(labels == 1 + np.bincount(labels.ravel())[1:].argmax())
    assert len(cluster) >= 1000
    centre_mm = nibabel.affines.apply_affine(bold.affine, cluster.mean(axis=0))
    assert np.linalg.norm(centre_mm - [4, -57, -22]) < 15
    assert not z[~brain].any()


def test_a_wrong_period_finds_next_to_nothing(studyforrest, brain, tmp_path):
    analyse(studyforrest / "bold.nii.gz", tmp_path, block=(8.5, 8.5))
    assert (maps(tmp_path)[brain] > 3.09).mean(axis=0).max() <= 0.005


@pytest.mark.filterwarnings("ignore:.*mask.*")
def test_glm_agrees_with_nilearn(studyforrest, bold, brain, tmp_path):
    import pandas
    from nilearn.glm.first_level import FirstLevelModel

    analyse(studyforrest / "bold.nii.gz", tmp_path, events=studyforrest / "events.tsv", model="glm")
    z = maps(tmp_path)[..., -1]
    model = FirstLevelModel(
        t_r=2,
        hrf_model="spm",
        drift_model="polynomial",
        drift_order=3,
        noise_model="ar1",
        smoothing_fwhm=6,
        mask_img=nibabel.Nifti1Image(brain.astype(np.uint8), bold.affine),
    ).fit(
        nibabel.Nifti1Image(bold.get_fdata(dtype=np.float32, caching="unchanged"), bold.affine),
        pandas.read_csv(studyforrest / "events.tsv", sep="\t").assign(trial_type="task"),
        pandas.DataFrame(table(tmp_path / "motion.tsv")).iloc[:, :6],
    )
    expected = model.compute_contrast("task").get_fdata()
    assert np.corrcoef(z[brain], expected[brain])[0, 1] >= 0.95
    assert np.polyfit(expected[brain], z[brain], 1)[0] == pytest.approx(1, abs=0.12)

    # This map was made with no motion correction, no confounds and another drift model.
    stored = nibabel.load(studyforrest / "zmap.nii.gz").get_fdata()
    both = brain & (stored != 0)
    assert np.corrcoef(z[both], stored[both])[0, 1] >= 0.9
