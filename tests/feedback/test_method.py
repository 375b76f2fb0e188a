"""The feedback value, from signals whose right answer is known."""

import numpy as np
import pytest

from voxglow.signal.design import Blocks, Events
from voxglow.signal.feedback.meter import Meter
from voxglow.signal.feedback.schedule import Schedule

TIME_S = 2.0 * np.arange(150)
BLOCKS = Blocks(20, 20)
# On from 4 s after each block starts until 4 s after it ends, with no tail to reach the baseline.
LATE_BOX = 1.0 * (((TIME_S - 4) % 40 >= 20) & (TIME_S > 4))
RESPONSE = np.array([BLOCKS.response(time_s) for time_s in TIME_S])


def values(*signals, design=BLOCKS, at_block_end=False, regulate=None, delay_s=6.0):
    schedule, meter = Schedule(design, regulate, 2.0, delay_s), Meter(len(signals), at_block_end)
    volumes = [None if np.isnan(means[0]) else means for means in zip(*signals, strict=True)]
    return np.array([meter.add(schedule.at(n), means) for n, means in enumerate(volumes)], float)


def noise(sigma, seed=0):
    return np.random.default_rng(seed).normal(0, sigma, len(TIME_S))


def test_the_change_is_against_the_last_rest_and_starts_with_the_first_block():
    found = values(1000 * (1 + 0.015 * RESPONSE))
    assert np.isnan(found[:10]).all()
    # The response's tail and undershoot reach into each rest, and are all the error there is.
    np.testing.assert_allclose(found[10:], 1.5 * RESPONSE[10:], atol=0.1)


def test_the_delay_keeps_a_blocks_tail_out_of_the_baseline():
    signal = 1000 * (1 + 0.004 * LATE_BOX)
    np.testing.assert_allclose(values(signal)[10:], 0.4 * LATE_BOX[10:], atol=1e-9)
    assert values(signal, delay_s=0)[-15] < 0.34


def test_a_response_to_the_start_of_the_run_is_no_baseline():
    assert values(1000.0 + 4 * (TIME_S < 6))[10:20] == pytest.approx([0] * 10)


def test_an_onset_logged_a_little_late_is_its_volumes():
    schedule = Schedule(Events(np.array([20.013]), np.array([19.9]), ("a",)), None, 2.0, 6.0)
    assert [n for n in range(30) if schedule.at(n).regulating] == list(range(10, 20))


def test_a_new_rest_is_a_new_baseline():
    signal = np.where(TIME_S < 86, 1000.0, 1100.0) * (1 + 0.004 * LATE_BOX)
    assert values(signal)[-15] == pytest.approx(0.4, abs=0.2)  # against the first rest, 10.4


@pytest.mark.parametrize("drift_per_s", [-0.4, 0.3])
def test_drift_is_removed(drift_per_s):
    signal = (1000 + drift_per_s * TIME_S) * (1 + 0.004 * LATE_BOX)
    np.testing.assert_allclose(values(signal)[10:], 0.4 * LATE_BOX[10:], atol=1e-6)
    error = (values(signal + noise(1.0)) - 0.4 * LATE_BOX)[30:]
    assert abs(error.mean()) < 0.05  # left in, the drift would give 0.6 or more


def test_a_subject_who_improves_is_not_taken_for_drift():
    rising = 0.001 * (1 + TIME_S // 80) * LATE_BOX
    np.testing.assert_allclose(values(1000 * (1 + rising))[10:], 100 * rising[10:], atol=1e-9)


def test_a_short_noisy_rest_does_not_tilt_a_long_block():
    design = Blocks(20, 200)
    ends = [values(1000 + noise(3.0, seed), design=design)[100] for seed in range(20)]
    assert np.std(ends) < 1.2  # the plain slope of eight volumes gives 4


@pytest.mark.parametrize("volume", [26, 37], ids=["in rest", "in a block"])
@pytest.mark.parametrize("size", [40, -200])
def test_a_spike_changes_neither_value_nor_baseline(volume, size):
    signal = 1000 * (1 + 0.01 * RESPONSE) + noise(1.0)
    spiked = signal + size * (np.arange(len(signal)) == volume)
    assert np.nanmax(np.abs(values(spiked) - values(signal))) < 0.3


def test_a_strong_response_is_no_spike_and_a_lasting_jump_comes_a_volume_late():
    np.testing.assert_allclose(values(1000 + 50 * RESPONSE)[10:20], 5 * RESPONSE[10:20], atol=1e-9)
    assert values(1000.0 + 30 * (TIME_S >= 38))[18:21] == pytest.approx([0, 0, 3])


def test_two_rois_give_the_difference_of_their_changes():
    shared = 1 + 0.002 * np.sin(TIME_S / 5)
    found = values(1000 * shared * (1 + 0.002 * LATE_BOX), 400 * shared * (1 - 0.001 * LATE_BOX))
    np.testing.assert_allclose(found[10:], 0.3 * LATE_BOX[10:], atol=0.005)


def test_a_blocks_mean_comes_at_its_end_and_stands_until_the_next():
    found = values(1000 * (1 + 0.001 * (1 + TIME_S // 44) * LATE_BOX), at_block_end=True)
    expected = np.r_[[np.nan] * 20, [0.1] * 10, [np.nan] * 10, [0.2] * 10, [np.nan] * 10]
    np.testing.assert_allclose(found[:60], expected, atol=1e-9)


def test_only_the_regulated_condition_is_scored_and_the_others_are_no_rest():
    onsets_s = np.array([20.0, 40, 80, 100])
    design = Events(onsets_s, np.array([20.0, 10, 20, 10]), ("up", "look") * 2)
    late_s = (TIME_S - 4) % 60
    signal = 1000 + 2.0 * ((late_s >= 20) & (late_s < 40)) + 4.0 * ((late_s >= 40) & (late_s < 50))
    found = values(signal, design=design, at_block_end=True, regulate="up")
    assert np.flatnonzero(~np.isnan(found))[0] == 20
    assert found[[20, 50]] == pytest.approx([0.2, 0.2])


def test_a_missing_volume_holds_the_value():
    signal = 1000 * (1 + 0.01 * RESPONSE)
    signal[[5, 13, 14]] = np.nan
    found = values(signal)
    assert found[12] == found[13] == found[14] and found[15] == pytest.approx(RESPONSE[15])


@pytest.mark.parametrize("at_block_end", [False, True])
@pytest.mark.parametrize("cut", [11, 21, 26, 31, 97])
def test_no_value_depends_on_a_later_volume(cut, at_block_end):
    signal = 1000 + noise(5.0)
    changed = np.r_[signal[:cut], 2 * signal[cut:]]
    found, expected = (values(x, at_block_end=at_block_end)[:cut] for x in (changed, signal))
    np.testing.assert_array_equal(found, expected)


def test_blocks_go_on_past_the_first_hour():
    schedule = Schedule(BLOCKS, None, 2.0, 6.0)
    moments = [schedule.at(n) for n in range(1790, 1850)]
    assert [m.regulating for m in moments] == [m.time_s % 40 >= 20 for m in moments]
    assert [m.time_s for m in moments if m.block_ends] == [3600, 3640, 3680]


def test_a_signal_without_a_positive_baseline_has_no_percentage():
    assert np.isnan(values(0 * TIME_S)).all()
