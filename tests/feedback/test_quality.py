import numpy as np
import pytest
from scipy.signal import detrend

from voxglow.signal.quality import Quality


def test_dvars_and_tsnr_are_those_of_the_whole_series():
    random = np.random.default_rng(0)
    level, time = random.uniform(500, 1500, 300), np.arange(80)[:, None]
    series = (level * (1 + 0.001 * time) + random.normal(0, 10, (80, 300))).astype(np.float32)
    quality = Quality(series[0])
    dvars, tsnr = np.array([quality.add(n, row) for n, row in enumerate(series)], float).T

    steps = np.diff(series.astype(float), axis=0)
    np.testing.assert_allclose(dvars[1:], 100 * steps.std(axis=1, mean=0) / series[0].mean(), 1e-5)
    assert np.isnan(dvars[0]) and np.isnan(tsnr[:4]).all()
    for count in (5, 80):
        part = series[:count].astype(float)
        expected = np.median(part.mean(axis=0) / detrend(part, axis=0).std(axis=0, ddof=2))
        assert tsnr[count - 1] == pytest.approx(expected, rel=1e-6)


def test_a_gap_has_no_dvars_and_a_still_signal_no_tsnr():
    values = np.full(10, 700, np.float32)
    quality = Quality(values)
    found = [quality.add(n, values) for n in (0, 1, 3, 4, 5, 6)]
    assert found == [(None, None), (0, None), (None, None), (0, None), (0, None), (0, None)]
