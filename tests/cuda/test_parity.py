import numpy as np
import pytest
from nibabel.affines import from_matvec
from scipy.spatial.transform import Rotation

from tests.cuda.runs import assert_like_cpu, on_cuda, plan_for, scan
from tests.signal.scans import GRID, disturbed, error_mm, head, rigid
from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume
from voxglow.signal.contrast import MAX_CONDITIONS, make_contrast
from voxglow.signal.cuda import aligner
from voxglow.signal.cuda import gpu as gpu_module
from voxglow.signal.cuda.gpu import Gpu
from voxglow.signal.design import Events
from voxglow.signal.plan import CcaPlan, GlmPlan, Plan, make_plan
from voxglow.signal.settings import Analysis

both_models = pytest.mark.parametrize("model", ["cca", "glm"])
OBLIQUE = from_matvec(
    Rotation.from_rotvec([0.4, -0.2, 0.3]).as_matrix() * [-2, 4, 3], [400, -90, 20]
)


@both_models
def test_a_part_of_the_real_run(gpu, studyforrest, model):
    bold = read_volume(studyforrest / "bold.nii.gz")
    analysis = Analysis(studyforrest, events=studyforrest / "events.tsv", model=model)
    plan = make_plan(analysis, studyforrest, bold.frame_s, bold.frames)
    back_of_head = np.moveaxis(bold.voxels[25:54, 7:34, 5:20, :26], 3, 0)
    reference = Volume(back_of_head[0], bold.world_from_voxel)
    assert (assert_like_cpu(gpu, plan, reference, back_of_head)[-1].z > 3.09).sum() > 30


@both_models
def test_an_odd_oblique_grid_with_gaps_and_bad_values(gpu, model):
    shape = 15, 11, 13
    volumes = list(np.moveaxis(scan(shape, 46), 3, 0))
    volumes[20][7, 5, 6] = np.nan
    volumes[35:40] = [None] * 5  # six samples then leave CCA's window at once
    reference = Volume(volumes[2], OBLIQUE)
    results = assert_like_cpu(gpu, plan_for(model), reference, volumes, first_steady=2)
    assert results[-1].z.max() > 4 and results[-1].tsnr > 10 and results[-1].dvars_percent > 0.5


@pytest.mark.parametrize(
    ("shape", "model"),
    [((1, 1, 1), "cca"), ((2, 3, 1), "glm"), ((1, 19, 17), "cca"), ((33, 9, 7), "glm")],
)
def test_degenerate_grids(gpu, shape, model):
    volumes = np.moveaxis(scan(shape, 24), 3, 0)
    assert assert_like_cpu(gpu, plan_for(model), Volume(volumes[0], GRID), volumes)[-1].z.any()


def test_jumps_and_an_unrelated_volume(gpu):
    reference, rng = Volume(head((29, 31, 23)), GRID), np.random.default_rng(0)
    motion = np.array([7, -6, 5, 0.1, -0.08, 0.12])
    noise = rng.normal(500, 50, reference.shape)
    volumes = disturbed(reference, motion, rng), noise, disturbed(reference, -motion / 4, rng)
    results = assert_like_cpu(gpu, plan_for("cca"), reference, volumes)
    assert [result.tracked for result in results] == [True, False, True]
    assert error_mm(rigid(results[0].motion, reference), rigid(motion, reference), reference) < 0.2


@both_models
def test_a_run_that_never_changes_scores_zero(gpu, model):
    reference = Volume(head((11, 12, 9)), GRID)
    pipeline = on_cuda(gpu, plan_for(model), reference)
    assert not any(pipeline.step(index, reference.voxels).z.any() for index in range(22))


def test_the_widest_design(gpu):
    names = tuple(f"c{number}" for number in range(MAX_CONDITIONS))
    design = Events(60.0 * np.arange(MAX_CONDITIONS), np.full(MAX_CONDITIONS, 30.0), names)
    plan = Plan(30.0, design, GlmPlan(make_contrast(design, "c0 - c1"), 0.0))
    volumes = np.moveaxis(scan((9, 8, 7), 66), 3, 0)
    assert assert_like_cpu(gpu, plan, Volume(volumes[0], GRID), volumes)[-1].z.any()


@both_models
def test_neither_the_order_of_threads_nor_cutting_launches_changes_a_bit(
    stand_in, monkeypatch, model
):
    monkeypatch.setattr(aligner, "_MAX_BLOCKS", 2)  # as for a large volume
    gpu, volumes = Gpu(), np.moveaxis(scan((13, 14, 11), 23), 3, 0)
    gpu.load_kernels()
    plan, reference = plan_for(model), Volume(volumes[0], GRID)
    if model == "cca":
        plan = Plan(plan.tr_s, plan.design, CcaPlan(plan.model.period_s, 16))
    forwards = assert_like_cpu(gpu, plan, reference, volumes)[-1]
    stand_in._backwards = True
    monkeypatch.setattr(gpu_module, "LAUNCH_BUDGET", 2**14)
    pipeline = on_cuda(gpu, plan, reference)
    *_, backwards = (pipeline.step(index, voxels) for index, voxels in enumerate(volumes))
    assert forwards.z.any()
    np.testing.assert_array_equal(backwards.z, forwards.z)
    np.testing.assert_array_equal(backwards.motion, forwards.motion)


@both_models
def test_a_volume_crosses_once_each_way_and_nothing_is_allocated(gpu, monkeypatch, model):
    volumes = np.moveaxis(scan((13, 14, 11), 34), 3, 0)
    pinned, pin, copies = [], gpu.pinned, []
    monkeypatch.setattr(gpu, "pinned", lambda *a: pinned.append(pin(*a)) or pinned[-1])
    pipeline = on_cuda(gpu, plan_for(model), Volume(volumes[0], GRID))

    def counted(name, copy):
        def count(array, host):
            assert any(np.shares_memory(host, buffer) for buffer in pinned)
            copies.append((name, host.dtype.name, host.size))
            return copy(array, host)

        return count

    for name in ("upload", "download"):
        monkeypatch.setattr(gpu, name, counted(name, getattr(gpu, name)))
    monkeypatch.setattr(gpu, "_cupy", None)  # with it goes every way to allocate
    for index, voxels in enumerate(volumes):
        copies.clear()
        result = pipeline.step(index, voxels)
        volume, *small, results = copies
        poses = [copy for copy in small if copy == ("download", "float64", 14)]
        tables = small[len(poses) :]
        assert volume == ("upload", "float32", voxels.size)
        assert len(poses) == 1
        assert [table[:2] for table in tables] in ([("upload", "float64")], [])
        assert sum(table[2] for table in tables) < 8192
        assert results == ("download", "float32", 2 * pipeline.brain.sum())
    assert result.z.any()
