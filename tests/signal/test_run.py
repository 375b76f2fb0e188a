import errno
import gzip
import json
from itertools import product
from threading import Event

import nibabel
import numpy as np
import pytest

from tests.signal.scans import GRID, SPOT, analyse, ar1_noise, block_run, head, maps, save, table
from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.signal import run
from voxglow.signal.messages import Alarm, Finished, Map, Notice, Reference, Sample
from voxglow.signal.recording import growing
from voxglow.signal.settings import Analysis, Replay
from voxglow.signal.steady import first_steady_frame

both_models = pytest.mark.parametrize("model", ["cca", "glm"])


@pytest.fixture
def bold(tmp_path):
    return save(tmp_path / "jane_doe.nii", block_run())


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def notices(messages):
    return " ".join(message.text for message in messages if isinstance(message, Notice | Alarm))


def facts(out):
    return json.loads((out / "run.json").read_text())


def lengths(out):
    rows = [len(table(out / name)) for name in ("motion.tsv", "timing.tsv")]
    return {read_volume(out / "activity.nii.gz").frames, maps(out).shape[3], *rows}


@both_models
def test_a_run_reports_what_it_records(bold, out, model):
    ready, started, reference, *rest, finished = analyse(bold, out, model=model)
    samples, sent = rest[::2], rest[1::2]
    assert (started.volumes, started.tr_s, started.model, started.folder) == (60, 2, model, out)
    assert [period.onset_s for period in started.design[:2]] == [20, 60]
    assert ready.design == started.design and finished == Finished(60)
    np.testing.assert_array_equal(reference.volume.voxels, block_run()[..., 0])
    assert [message.index for message in sent] == list(range(60))
    z = maps(out)
    np.testing.assert_array_equal(z, np.stack([message.volume.voxels for message in sent], -1))
    assert np.median(z[..., -1][SPOT]) > 4
    assert not z[..., :10].any() and not z[0, 0, 0].any()

    image = nibabel.load(out / "activity.nii.gz")
    np.testing.assert_allclose(image.affine, GRID)
    assert image.header.get_zooms()[3] == 2
    timing = table(out / "timing.tsv")
    until_feedback_ms = [sum(s.stages_ms.values()) - s.stages_ms["record"] for s in samples]
    np.testing.assert_allclose(timing["latency_ms"], until_feedback_ms, atol=0.001)
    assert (timing["latency_ms"] > timing["process_ms"]).all()
    np.testing.assert_allclose(table(out / "quality.tsv")["tsnr"][-1], samples[-1].tsnr, rtol=1e-6)
    assert table(out / "motion.tsv")["rot_z"][-1] == pytest.approx(samples[-1].motion[5], abs=1e-7)
    assert {"format_version": 1, "status": "complete", "volumes": 60}.items() <= facts(out).items()


def test_nothing_recorded_names_the_subject(bold, out, tmp_path):
    events = tmp_path / "jane.tsv"
    events.write_text("onset\tduration\n20\t20\n")
    analyse(bold, out, events=events, roi=save(tmp_path / "jane.nii", head((20, 22, 12))))
    assert len(list(out.iterdir())) == 10
    for path in out.iterdir():
        content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        assert b"jane" not in content.lower() and tmp_path.name.encode() not in content


@pytest.mark.parametrize(
    ("gains", "steady"),
    [([], 0), ([1.3] * 3, 3), ([1.5, 1.15, 1.05, 1.01], 3), ([0, 0], 2), ([0.9], 0)],
)
def test_first_steady_frame(gains, steady):
    voxels = block_run(20) * np.r_[gains, np.ones(20 - len(gains))]
    assert first_steady_frame(Volume(voxels, GRID)) == steady


@both_models
def test_bright_first_volumes_change_neither_timing_nor_count(bold, out, tmp_path, model):
    voxels = block_run()
    voxels[..., :3] *= 1.4
    messages = analyse(save(tmp_path / "bright.nii", voxels), out, model=model)
    reference = next(message for message in messages if isinstance(message, Reference))
    np.testing.assert_array_equal(reference.volume.voxels, voxels[..., 3])
    assert lengths(out) == {60} and facts(out)["reference_volume"] == 3
    analyse(bold, tmp_path / "plain", model=model)
    z, plain = (maps(folder)[..., -1][SPOT].mean() for folder in (out, tmp_path / "plain"))
    assert z == pytest.approx(plain, rel=0.07)


def test_dummy_scans_are_recorded_but_are_not_the_reference(bold, out):
    messages = analyse(bold, out, dummies=5, volumes=14)
    assert lengths(out) == {14} and facts(out)["reference_volume"] == 5
    measured = [m.index for m in messages if isinstance(m, Sample) and m.dvars_percent is not None]
    assert measured == list(range(6, 14))


def test_a_jerk_raises_an_alarm_that_ends_when_the_head_is_still(out, tmp_path):
    voxels = block_run(20)
    voxels[..., 10:] = np.roll(voxels[..., 10:], 1, axis=1)
    messages = analyse(save(tmp_path / "bold.nii", voxels), out)
    begun, ended = (message for message in messages if isinstance(message, Alarm))
    assert begun.kind == "motion" and "at volume 10" in begun.text
    assert messages[messages.index(ended) + 1].index == 15 and not ended.active


@both_models
def test_missing_and_blank_volumes_keep_time_true(out, tmp_path, monkeypatch, model):
    voxels, every = block_run(70), run.replay_frames
    voxels[..., 50] = np.nan
    lost = [25, 26, 27, 28, 29, 30, 31]
    monkeypatch.setattr(
        run, "replay_frames", lambda *args: (f for f in every(*args) if f.number not in lost)
    )
    messages = analyse(save(tmp_path / "bold.nii", voxels), out, model=model)
    assert notices(messages).count("missing or blank") == 2
    assert lengths(out) == {70} and facts(out)["missing_volumes"] == [*lost, 50]
    z = maps(out)
    np.testing.assert_array_equal(z[..., 50], z[..., 49])
    assert np.median(z[..., -1][SPOT]) > 3.5


@both_models
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_bad_values_spoil_nothing_else(out, tmp_path, model):
    voxels = block_run()
    voxels[6, 12, 6] = np.nan
    voxels[7, 14, 5, 30], voxels[8, 14, 5, 40], voxels[9, 14, 5, 45] = np.inf, np.nan, 1e30
    analyse(save(tmp_path / "bold.nii", voxels), out, model=model)
    z = maps(out)
    assert np.isfinite(z).all() and not z[6, 12, 6].any()
    assert np.median(z[..., -1][SPOT]) > 4
    assert table(out / "motion.tsv")["framewise_displacement"].max() < 0.5


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("shape", "model"),
    [*product([(1, 1, 1), (2, 3, 1)], ["cca", "glm"]), ((1, 9, 7), "cca"), ((17, 3, 11), "glm")],
)
def test_tiny_and_odd_grids(out, tmp_path, shape, model):
    wave = np.sin(2 * np.pi * (2 * np.arange(36) - 25) / 40)
    voxels = 1000 + 3 * ar1_noise(shape, 36, 0) + 12 * wave
    analyse(save(tmp_path / "bold.nii", voxels), out, model=model)
    assert maps(out).shape == (*shape, 36)
    assert np.median(maps(out)[..., -1]) > 3.09


@pytest.mark.parametrize(("model", "shaped"), [("cca", True), ("glm", True), ("glm", False)])
def test_ar1_noise_rarely_passes_through_the_whole_pipeline(out, tmp_path, model, shaped):
    shape = (32, 32, 18) if shaped else (20, 20, 10)
    anatomy = head(shape) if shaped else np.full(shape, 1000, np.float32)
    voxels = anatomy[..., None] + 10 * ar1_noise(shape, 60, 0.4)
    analyse(save(tmp_path / "bold.nii", voxels), out, model=model)
    assert (maps(out)[anatomy > 500][:, 40:] > 3.09).mean() <= 0.003
    assert table(out / "motion.tsv")["framewise_displacement"].max() < 0.2


@both_models
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_run_that_never_changes_says_so(out, tmp_path, model):
    voxels = np.repeat(head((20, 22, 12))[..., None], 40, axis=3)
    assert "All maps are empty" in notices(
        analyse(save(tmp_path / "a.nii", voxels), out, model=model)
    )
    assert not maps(out).any()


def test_roi_on_another_grid(bold, out, tmp_path):
    mask = np.zeros((20, 22, 12), np.uint8)
    mask[SPOT] = 1
    fine = mask.repeat(2, 0).repeat(2, 1).repeat(2, 2)[::-1]
    coarse_from_fine = nibabel.affines.from_matvec(np.diag([-0.5, 0.5, 0.5]), [19.25, -0.25, -0.25])
    analyse(bold, out, roi=save(tmp_path / "roi.nii", fine, GRID @ coarse_from_fine))
    rows = table(out / "roi.tsv")
    np.testing.assert_allclose(rows["mean_z"], maps(out)[SPOT].mean(axis=(0, 1, 2)), atol=1e-4)
    np.testing.assert_allclose(rows["mean_signal"], block_run()[SPOT].mean(axis=(0, 1, 2)), atol=3)


def test_earlier_runs_are_kept(bold, out):
    analyse(bold, out, volumes=3)
    analyse(bold, out, volumes=4)
    assert "earlier-002" in notices(analyse(bold, out, volumes=5))
    assert [lengths(out / name) for name in ("earlier-001", "earlier-002", ".")] == [{3}, {4}, {5}]


def test_the_folder_is_whole_at_every_map_and_after_a_stop(bold, out):
    stop, seen = Event(), []

    def report(message):
        if isinstance(message, Map):
            seen.append(lengths(out))
            if message.index == 9:
                stop.set()

    run.run_analysis(Replay(bold, None), Analysis(out, (20, 20)), report, stop)
    assert seen == [{count} for count in range(1, 11)]
    assert (facts(out)["status"], facts(out)["volumes"]) == ("stopped", 10)


@pytest.mark.parametrize(
    ("fault", "raised", "status"),
    [(KeyboardInterrupt(), KeyboardInterrupt, "stopped"),
     (OSError(errno.ENOSPC, "No space left on device"), VoxglowError, "failed")],
)  # fmt: skip
def test_a_fault_in_mid_write_keeps_the_finished_volumes(
    bold, out, monkeypatch, fault, raised, status
):
    write_at = growing.Maps.write_at

    def failing(file, offset, data):
        if offset and len(table(out / "motion.tsv")) == 8:
            write_at(file, offset, data[:20])
            raise fault
        write_at(file, offset, data)

    monkeypatch.setattr(growing.Maps, "write_at", failing)
    with pytest.raises(raised):
        analyse(bold, out)
    assert lengths(out) == {7} and facts(out)["status"] == status


@pytest.mark.parametrize(
    ("header_s", "given_s", "used_s", "notice"),
    [
        (2000, None, 2, "milliseconds"),
        (1, 2, 2, "used instead"),
        (4, None, 4, "lengthened to 160 s"),
    ],
)
def test_repetition_time(out, tmp_path, header_s, given_s, used_s, notice):
    messages = analyse(save(tmp_path / "bold.nii", block_run(3), tr_s=header_s), out, tr_s=given_s)
    assert notice in notices(messages)
    assert facts(out)["settings"]["tr_s"] == used_s


@pytest.mark.parametrize(
    ("rows", "settings", "model"),
    [
        ("0 20 rest|20 20 a|40 20 rest|60 20 b|80 20 rest|100 20 a", {}, "cca"),
        ("20 20 a|60 20 b|100 20 a", {"contrast": "a - b"}, "glm"),
        ("20 20 a|50 20 b|100 20 a", {}, "glm"),
    ],
)
def test_default_model(bold, out, tmp_path, rows, settings, model):
    events = tmp_path / "events.txt"
    events.write_text("onset duration trial_type\n" + rows.replace("|", "\n"))
    analyse(bold, out, events=events, volumes=2, **settings)
    assert facts(out)["settings"]["model"] == model


def test_doubtful_designs_get_a_notice(bold, out, tmp_path):
    events = tmp_path / "events.csv"
    for rows, notice in (("0,60\n60,60", "almost no rest"), ("500,20", "no event starts")):
        events.write_text(f"onset,duration\n{rows}\n")
        assert notice in notices(analyse(bold, out, events=events, volumes=2))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"device": "tpu"}, "no device 'tpu'"),
        ({"model": "ica"}, "no model 'ica'"),
        ({"block": None}, "needs one design"),
        ({"block": (0, 20)}, "--block cannot be 0"),
        ({"block": (float("nan"), 20)}, "--block cannot be nan"),
        ({"block": (2, 2), "model": "cca"}, "Use --model glm"),
        ({"tr_s": 2000}, "Give seconds"),
        ({"volumes": 0}, "1 or more"),
        ({"contrast": "face"}, "conditions: task"),
        ({"contrast": "task", "model": "cca"}, "cannot test a contrast"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(bold, out, settings, message):
    with pytest.raises(VoxglowError, match=message):
        analyse(bold, out, **settings)
    assert not out.exists()


def test_bad_files_are_refused_before_anything_is_written(bold, out, tmp_path):
    far = nibabel.affines.from_matvec(np.eye(3), [900, 0, 0])
    cases = [
        (save(tmp_path / "a.nii", block_run(3), tr_s=0), None, r"a\.nii.*--tr"),
        (save(tmp_path / "b.nii", head((9, 9, 9))), None, r"b\.nii.*4-D"),
        (save(tmp_path / "c.nii", 0 * block_run(3)), None, r"c\.nii.*blank"),
        (save(tmp_path / "d.nii", np.ones((600, 1, 1, 2))), None, r"d\.nii.*limit"),
        (save(tmp_path / "g.nii", np.ones((3, 3, 3, 4, 2))), None, r"g\.nii.*2 channels"),
        (bold, save(tmp_path / "h.nii", np.ones((3, 3, 3, 1, 2))), r"h\.nii.*one 3-D mask"),
        (bold, save(tmp_path / "e.nii", np.zeros((3, 3, 3))), r"e\.nii.*no voxel above"),
        (bold, save(tmp_path / "f.nii", np.ones((3, 3, 3)), far), r"f\.nii.*covers no voxel"),
    ]
    for path, roi, message in cases:
        with pytest.raises(VoxglowError, match=message):
            analyse(path, out, roi=roi)
        assert not out.exists()
    with pytest.raises(VoxglowError, match="cannot be written"):
        analyse(bold, bold)
