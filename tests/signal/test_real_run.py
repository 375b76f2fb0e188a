from types import SimpleNamespace

import nibabel
import numpy as np
import pytest
from scipy import ndimage

from tests.signal.scans import analyse, maps, table
from voxglow.signal.cca import Cca
from voxglow.signal.contrast import make_contrast
from voxglow.signal.cpu import CpuBackend
from voxglow.signal.design_files import read_events
from voxglow.signal.glm import Glm
from voxglow.signal.masks import epi_brain_mask
from voxglow.signal.settings import Analysis


@pytest.fixture(scope="module")
def bold(studyforrest):
    return nibabel.load(studyforrest / "bold.nii.gz")


@pytest.fixture(scope="module")
def brain(bold):
    return epi_brain_mask(np.asarray(bold.dataobj[..., 0], np.float32))


@pytest.fixture(scope="module")
def run(studyforrest, tmp_path_factory):
    """The whole run with CCA. Its corrected volumes are kept, so other models need not align it."""
    out, corrected, score = tmp_path_factory.mktemp("run"), [], CpuBackend.score

    def keeping(backend, step):
        values, z = score(backend, step)
        corrected.append(values)
        return values, z

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CpuBackend, "score", keeping)
        events = studyforrest / "events.tsv"
        _, started, *_ = analyse(studyforrest / "bold.nii.gz", out, events=events, device="cpu")
    motion = np.array(table(out / "motion.tsv").tolist())[:, :6]
    return SimpleNamespace(out=out, started=started, corrected=corrected[-156:], motion=motion)


def fits(model, run, bold, brain):
    """The sums and the fit, after each volume that has one."""
    sums = model.make_sums(brain, np.array(bold.header.get_zooms()[:3]), run.corrected[0])
    for index, values in enumerate(run.corrected):
        step = model.advance(index, run.motion[index])
        sums.absorb(step, values)
        if step.fit is not None:
            yield sums, step.fit


@pytest.mark.parametrize("name", ["events.tsv", "events_trials.tsv"])
def test_blocks_and_their_trials_have_one_period(studyforrest, name):
    assert read_events(studyforrest / name, 2.0).period_s == pytest.approx(24, abs=0.01)


def test_cca_ends_with_a_large_occipital_cluster(run, bold, brain):
    assert (run.started.model, run.started.volumes, run.started.tr_s) == ("cca", 156, 2)
    z = maps(run.out)[..., -1]
    labels, _ = ndimage.label(z > 3.09)
    cluster = np.argwhere(labels == 1 + np.bincount(labels.ravel())[1:].argmax())
    assert len(cluster) >= 1000
    centre_mm = nibabel.affines.apply_affine(bold.affine, cluster.mean(axis=0))
    assert np.linalg.norm(centre_mm - [4, -57, -22]) < 15
    assert not z[~brain].any()


@pytest.mark.thorough
def test_a_wrong_period_finds_next_to_nothing(run, bold, brain):
    five_periods_of_17_s = Cca(period_volumes=8.5, window_volumes=42)
    passing = [
        (sums.z(fit) > 3.09).mean() for sums, fit in fits(five_periods_of_17_s, run, bold, brain)
    ]
    assert len(passing) == 140 and max(passing) <= 0.005


@pytest.mark.filterwarnings("ignore:.*mask.*")
def test_glm_agrees_with_nilearn(studyforrest, run, bold, brain):
    import pandas
    from nilearn.glm.first_level import FirstLevelModel

    contrast = make_contrast(read_events(studyforrest / "events.tsv", 2.0), None)
    *_, (sums, fit) = fits(Glm(contrast, 2.0, Analysis.smoothing_mm), run, bold, brain)
    z = np.zeros(brain.shape)
    z[brain] = sums.z(fit)
    box = ndimage.find_objects(ndimage.binary_dilation(brain, iterations=3).astype(int))[0]
    boxed = bold.slicer[box]
    model = FirstLevelModel(
        t_r=2,
        hrf_model="spm",
        drift_model="polynomial",
        drift_order=3,
        noise_model="ar1",
        smoothing_fwhm=6,
        mask_img=nibabel.Nifti1Image(brain[box].astype(np.uint8), boxed.affine),
    ).fit(
        nibabel.Nifti1Image(boxed.get_fdata(dtype=np.float32), boxed.affine),
        pandas.read_csv(studyforrest / "events.tsv", sep="\t").assign(trial_type="task"),
        pandas.DataFrame(run.motion).add_prefix("motion_"),
    )
    expected = model.compute_contrast("task").get_fdata()[brain[box]]
    assert np.corrcoef(z[brain], expected)[0, 1] >= 0.95
    assert np.polyfit(expected, z[brain], 1)[0] == pytest.approx(1, abs=0.12)

    # This map was made with no motion correction, no confounds and another drift model.
    stored = nibabel.load(studyforrest / "zmap.nii.gz").get_fdata()
    both = brain & (stored != 0)
    assert np.corrcoef(z[both], stored[both])[0, 1] >= 0.9
