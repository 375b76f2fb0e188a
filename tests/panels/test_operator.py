"""The operator's view of a run."""

from dataclasses import replace

import numpy as np
import pytest

from tests.phantoms import ball, block, cloud, sampled, scene_of
from voxglow import Set
from voxglow.app.news import Alignment, Anatomy
from voxglow.app.panels import theme
from voxglow.app.panels.operator import operator_panels
from voxglow.app.panels.operator_history import RunHistory
from voxglow.signal.feedback.reading import Reading
from voxglow.signal.messages import Alarm, Finished, Period, Reference, Sample, Started

UNBLIND = "Show the ROI's own signal (reveals sham)"
STARTED = Started(40, 2.0, "cca", design=(Period("task ##1", 20, 20),))


def sample(index, jump=False, missing=False):
    percent = 1.0 if 10 <= index < 20 else 0.0
    reading = Reading(900 + 9 * percent, percent, None, None, percent, percent, 0.5)
    stages = {"read": 5.0, "motion": 100.0 if jump else 20.0}
    motion = 0.01 * index, 0, 0, 0.002, 0, 0.001
    return Sample(index, motion, 1.5 if jump else 0.1, 1.25, 62.0, reading, missing, 0.0, stages)


@pytest.fixture
def history():
    return RunHistory()


@pytest.fixture
def operator(seat, history):
    head = sampled(ball(60, edge=8), (40, 40, 40), 4.0)
    return seat(scene_of(block(0), anatomy=(head, cloud())), panels=operator_panels(history))


def coloured(picture, color):
    """The rows and columns of the pixels that have it."""
    return np.nonzero(np.abs(picture / 255 - color).max(axis=2) < 0.15)


def middle(indices):
    return (indices.min() + indices.max() + 1) / 2


def test_plots_and_figures_follow_the_run(operator, history):
    assert "Heading: Waiting for the scanner" in operator.names
    history.take(STARTED)
    operator.settle()
    for index in range(40):
        history.take(sample(index, jump=index == 30, missing=index == 5))
    operator.settle()
    shown = "FD, mm: 0.10", "DVARS, %: 1.25", "tSNR: 62", "Latency, ms: 25"
    assert {"Heading: Volume 40 of 40", *shown} <= {*operator.names}
    assert np.flatnonzero(np.isnan(history.column("displacement"))).tolist() == [5]

    rows, columns = coloured(operator.picture("Framewise displacement, mm"), theme.SERIES[0])
    peak = (columns[rows.argmin()] - columns.min()) / np.ptp(columns)
    assert peak == pytest.approx(30 / 39, abs=0.01)
    feedback = operator.picture("Feedback, % signal change")
    rows, columns = coloured(feedback, theme.SERIES[0])
    raised = columns[rows <= rows.min() + 1]
    tinted = np.flatnonzero(feedback[rows.min() + 9, :, 1] > feedback[rows.min() + 9, :, 2] + 5)
    assert (raised.min(), raised.max()) == pytest.approx((tinted.min(), tinted.max()), abs=12)

    operator.click("Show/Latency")
    assert {"motion: 20.0, 20.0, 100.0", "total: 25.0, 25.0, 105.0"} <= {*operator.names}
    operator.click("Only the last two minutes")
    operator.click("Show/Signal")
    assert "Mean z" not in operator.names
    operator.click(UNBLIND)
    for page, title in (("Motion", "Rotation, degrees"), ("Signal", "Mean z")):
        operator.click(f"Show/{page}")
        assert coloured(operator.picture(title), theme.SERIES[0])[0].size > 100

    history.take(Finished(40, last=False))
    operator.settle()
    assert "Heading: Run 1 ended at 40" in operator.names
    history.take(STARTED)
    operator.settle()
    assert "tSNR: \N{EN DASH}" in operator.names


def test_sham_and_true_feedback_look_the_same_until_the_operator_asks(operator, history):
    def watch(own_percent):
        history.take(STARTED)
        for index in range(20):
            true = sample(index)
            percent = true.reading.true_percent if own_percent is None else own_percent
            history.take(replace(true, reading=replace(true.reading, true_percent=percent)))
        operator.settle()
        return operator.picture()

    np.testing.assert_array_equal(watch(None), watch(-0.5))
    operator.click(UNBLIND)
    assert (watch(None) != watch(-0.5)).any()


def test_an_alarm_shows_over_every_panel_until_it_is_over(operator, history):
    history.take(STARTED)
    history.take(Alarm("silence", "No volume for 6 s."))
    for tab in [name for name in operator.names if name.startswith("Panels/")]:
        operator.click(tab)
        assert "Alarm/No volume for 6 s." in operator.surface.host.places
    assert coloured(operator.picture(), theme.ALARM)[0].size > 10_000
    history.take(Alarm("silence", "The scanner is back.", active=False))
    operator.open("Run")
    operator.click("Show/Alarms")
    assert not [name for name in operator.names if name.startswith("Alarm/")]
    assert {"Log/No volume for 6 s.", "Log/The scanner is back."} <= {*operator.names}


def test_the_overlay_shows_a_wrong_alignment_and_corrects_it(operator, history):
    scene, wrong = operator.workspace.scene, np.eye(4)
    wrong[0, 3] = 23
    head = scene.sources["anatomy"].volume
    scene.apply(Set("activity.placement", wrong))
    for news in (
        Anatomy(scene.state.layers["anatomy"], head, None),
        Reference(head),
        Alignment(wrong),
    ):
        history.take(news)
    operator.settle()
    operator.open("Overlay")

    def outline_mm():
        picture = operator.picture("Overlay")
        rows, columns = coloured(picture, theme.ACCENT)
        return 230 * (np.array([middle(columns), len(picture) - middle(rows)]) / len(picture) - 0.5)

    assert outline_mm() == pytest.approx((23, 0), abs=2)
    operator.drag("Overlay", (0.6, 0.5), (0.5, 0.45))
    assert np.array(operator.state.activity.placement)[:3, 3] == pytest.approx((0, 11.5, 0), abs=1)
    assert outline_mm() == pytest.approx((0, 11.5), abs=2)
    assert len(operator.workspace.history.past) == 1
    operator.enter("Yaw value", "90")
    turned = np.array(operator.state.activity.placement)
    assert turned[:3, 0] == pytest.approx((0, 1, 0))
    history.take(Alignment(turned))  # a correction comes back as news
    operator.click("Take back corrections")
    assert np.array(operator.state.activity.placement) == pytest.approx(wrong)
    operator.click("Snap")
    operator.wait()
    assert outline_mm() == pytest.approx((0, 0), abs=2)
