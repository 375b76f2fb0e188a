import numpy as np
import pytest
from scipy import linalg, stats

from tests.signal.scans import ar1_noise
from voxglow.signal.cca import Cca
from voxglow.signal.contrast import make_contrast
from voxglow.signal.design import Blocks, Events
from voxglow.signal.glm import Glm
from voxglow.signal.nulls import z_from_canonical, z_from_t

SPACING_MM = np.array([3.0, 3.0, 3.5])
STILL = np.zeros(6)


def cca(run, period=12.0, window=40):
    return with_sums(Cca(period, window), run)


def glm(run, design=None, contrast=None, smoothing_mm=0.0):
    contrast = make_contrast(design or Blocks(20, 20), contrast)
    return with_sums(Glm(contrast, 2.0, smoothing_mm), run)


def with_sums(model, run):
    return model, model.make_sums(np.ones(run.shape[:3], bool), SPACING_MM, run[..., 0].ravel())


def feed(model_and_sums, run, indices=None, motion=None, last_only=False):
    """The maps, by volume, from the first that has enough data."""
    (model, sums), maps = model_and_sums, {}
    indices = indices or range(run.shape[3])
    for t in indices:
        step = model.advance(t, STILL if motion is None else motion[t])
        sums.absorb(step, run[..., t].ravel())
        if step.fit is not None and (t == indices[-1] or not last_only):
            maps[t] = sums.z(step.fit)
    return maps


def eigenvalue_cca(run, voxel, samples, period, rho):
    i, j, k = voxel
    plane = np.pad(run[:, :, k].astype(float), [(1, 1), (1, 1), (0, 0)])
    near = plane[i : i + 3, j : j + 3].reshape(9, -1)
    y = np.array([near[4], *((near[n] + near[8 - n]) / 2 for n in range(4))]).T
    angle = 2 * np.pi * np.arange(len(y)) / period
    x = np.column_stack([np.sin(angle), np.sin(2 * angle), np.cos(angle), np.cos(2 * angle)])
    trend = np.column_stack([np.ones(len(samples)), samples])
    x, y = (signal[samples] - rho * signal[samples - 1] for signal in (x, y))
    x, y = (signal - trend @ linalg.lstsq(trend, signal)[0] for signal in (x, y))
    inverse_xx, inverse_yy = linalg.pinv(x.T @ x, rtol=1e-10), linalg.pinv(y.T @ y, rtol=1e-10)
    return linalg.eigvals(inverse_xx @ x.T @ y @ inverse_yy @ y.T @ x).real.max()


@pytest.mark.parametrize(
    ("indices", "period"),
    [*((range(25), period) for period in (12.0, 4.0)),
     *((range(130), period) for period in (12.0, 8.5, 4.0, 3.0)),
     *(([*range(90), *range(93, 110), 111, *range(113, 130)], period) for period in (8.5, 3.0)),
     ([*range(50), *range(100, 130)], 12.0)],
    ids=["filling"] * 2 + ["sliding"] * 4 + ["gaps"] * 2 + ["gap longer than the window"],
)  # fmt: skip
def test_cca_equals_the_plain_eigenvalue_solution(period, indices):
    run = 1000 + 20 * ar1_noise((7, 6, 2), 130, 0.3) + np.arange(130, dtype=np.float32)
    run[2:4, 2:4] += 60 * np.sin(2 * np.pi * np.arange(130) / period + 1)
    model, sums = cca(run, period)
    feed((model, sums), run, indices, last_only=True)
    samples = np.array([t for t in indices if t - 1 in indices and t > indices[-1] - 40])
    expected = [eigenvalue_cca(run, v, samples, period, sums.rho) for v in np.ndindex(7, 6, 2)]
    np.testing.assert_allclose(sums.r_squared, expected, atol=5e-4)


def test_what_has_left_the_window_leaves_no_trace():
    run = 1000 + 10 * ar1_noise((5, 5, 2), 250, 0.3)
    spiked = run.copy()
    spiked[..., 5:190:7] = 1e9
    models = cca(run), cca(spiked)
    for model, voxels in zip(models, (run, spiked), strict=True):
        feed(model, voxels, last_only=True)
    np.testing.assert_array_equal(*(sums._sums for _, sums in models))


@pytest.mark.parametrize("rho", [0.0, 0.4])
@pytest.mark.parametrize("make", [cca, glm])
def test_noise_passes_at_the_nominal_rate_from_the_first_map_on(make, rho):
    run = 1000 + 10 * ar1_noise((36, 36, 16), 80, rho)
    rates = np.array([(z > 3.09).mean() for z in feed(make(run), run).values()])
    assert len(rates) > 55
    assert rates.max() <= 0.003
    assert 0.0005 < rates.mean() < 0.0015


@pytest.mark.parametrize("make", [cca, glm])
def test_constant_voxels_score_zero(make):
    run = 1000 + 10 * ar1_noise((6, 6, 2), 50, 0)
    run[:3] = 1000
    z = feed(make(run), run)[49].reshape(6, 6, 2)
    assert not z[:3].any()
    assert np.isfinite(z).all() and z[3:].any()


@pytest.mark.parametrize(("p", "q", "dof"), [(4, 5, 14), (4, 5, 120), (4, 3, 38), (2, 5, 30)])
def test_canonical_z_is_standard_normal_under_simulation(p, q, dof):
    noise = np.random.default_rng(0).standard_normal((10_000, dof, q))
    r = np.linalg.svd(np.linalg.qr(noise)[0][:, :p], compute_uv=False)[:, 0]
    assert stats.kstest(z_from_canonical(r**2, p, q, dof), "norm").statistic < 0.02


def test_z_matches_closed_forms_far_into_the_tail():
    r_squared, t = np.linspace(0.05, 0.99, 30), np.linspace(-40, 40, 41)
    expected = stats.norm.isf(stats.beta.sf(r_squared, 2, 17))
    np.testing.assert_allclose(z_from_canonical(r_squared, 4, 1, 38), expected, atol=0.01)
    expected = np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), 20))
    np.testing.assert_allclose(z_from_t(t, 20), expected, atol=0.001)


def test_a_long_glm_with_gaps_equals_plain_least_squares(monkeypatch):
    monkeypatch.setattr("voxglow.signal.glm.ResidualBias.rho", lambda self, raw: 0 * raw + 0.3)
    volumes, rng = 900, np.random.default_rng(0)
    events = Events(np.arange(10.0, 1800, 37), np.full(49, 9.0), ("a", "b") * 24 + ("a",))
    motion = rng.normal(0, 0.02, (volumes, 6)).cumsum(axis=0)
    responses = [[events.only([name]).response(2.0 * t) for t in range(volumes)] for name in "ab"]
    drift = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, volumes), 10)
    x = np.column_stack([*responses, motion, drift])
    run = 1000 + 10 * ar1_noise((3, 3, 2), volumes, 0.3) + rng.normal(0, 5, (3, 3, 2, 19)) @ x.T
    indices = [t for t in range(volumes) if t % 100 != 50]
    z = feed(glm(run, events, "a - b"), run, indices, motion, last_only=True)[volumes - 1]

    t = np.array([t for t in indices if t - 1 in indices])
    x, y = (signal[t] - 0.3 * signal[t - 1] for signal in (x, run.reshape(-1, volumes).T))
    beta, squares, *_ = linalg.lstsq(x, y)
    dof, contrast = len(t) - 19, np.r_[1, -1, np.zeros(17)]
    score = contrast @ beta / np.sqrt(squares / dof * (contrast @ linalg.inv(x.T @ x) @ contrast))
    expected = np.sign(score) * stats.norm.isf(stats.t.sf(abs(score), dof))
    assert expected.min() < -3 and expected.max() > 3
    np.testing.assert_allclose(z, expected, atol=0.005)


def test_a_contrast_waits_for_both_of_its_conditions():
    events = Events(np.array([10.0, 80.0]), np.array([15.0, 15.0]), ("a", "b"))
    run = 1000 + 10 * ar1_noise((3, 3, 2), 60, 0)
    assert min(feed(glm(run, events, "a - b"), run)) == 41
