"""FSL's and BrainVoyager's designs, code pages, named rest and dummy scans."""

import warnings
from functools import partial
from pathlib import Path

import pytest

from voxglow.app.commands.analysis_options import AnalysisOptions
from voxglow.app.commands.feedback_options import FeedbackOptions
from voxglow.errors import VoxglowError, VoxglowWarning
from voxglow.signal.plan import check_settings, make_plan

FSL = "10.5\t20\t1\n60\t8.25\t1\n"
PRT = """
FileVersion:        2

ResolutionOfTime:   Volumes

Experiment:         Jane Doe: session 2
BackgroundColor:    0 0 0

NrOfConditions:  4

Counting
2
   1    5
  16   20
Color: 195 195 195

Left Hand
1
   6   15
Color: 255 0 0

Misses
0
Color: 0 0 0

2
1
  21   21
Color: 0 0 255
"""
MSEC = (
    "FileVersion: 3\nResolutionOfTime: msec\nParametricWeights: 1\nNrOfConditions: 1\n"
    "pain\n2\n4000 6500 1\n30000 32500 2.5\nColor: 1 2 3\n"
)


@pytest.fixture
def plan(tmp_path):
    def plan(events=None, conditions=None, encoding="utf-8", feedback=None, **options):
        def saved(name, text):
            (tmp_path / name).write_bytes(text.encode(encoding))
            return tmp_path / name

        if events is not None:
            options["events"] = saved("design.txt", events)
        if conditions:
            options["condition"] = [f"{n}={saved(f'{n}.txt', t)}" for n, t in conditions.items()]
        analysis = AnalysisOptions(tmp_path, **options).analysis(FeedbackOptions(**feedback or {}))
        check_settings(analysis)
        return make_plan(analysis, Path("bold.nii"), 2.0, 100)

    return plan


def timed(plan):
    events = plan.design.until(100)
    return list(zip(events.names, events.onset_s, events.duration_s, strict=True))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        FSL,
        FSL.replace("\t", ", ").replace("\n", "\r\n"),
        FSL.replace("\t", ";").replace(".", ","),
        FSL.replace(".", ","),
        "Onsets of run 1\nonset duration weight\n  10.5 \t20 1\n\n60 8.25\t1",
        "   1.0500000e+01   2.0000000e+01   1.0000000e+00\n   6.0e+01   8.25e+00   1.0e+00\n",
    ],
)
def test_three_columns_as_people_save_them(plan, text, encoding):
    assert timed(plan(None, {"Tap": text}, encoding)) == [("tap", 10.5, 20), ("tap", 60, 8.25)]


def test_conditions_make_a_contrast_and_an_empty_one_is_left_out(plan):
    with pytest.warns(VoxglowWarning, match="'misses' is left out"):
        files = {"face": FSL, "house": "35 10 1", "misses": "0 0 0"}
        assert plan(None, files, contrast="house - face").model.contrast.weights == [-1, 1]


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_a_protocol_counts_volumes_from_one_with_both_ends(plan, encoding):
    found = plan(PRT.replace("\n", "\r\n"), None, encoding, rest="counting", contrast="2-counting")
    assert timed(found) == [("left hand", 10, 20), ("2", 40, 2)]
    assert found.model.contrast.weights == [1, 0]


def test_a_protocol_in_milliseconds_says_that_its_weights_are_ignored(plan):
    with pytest.warns(VoxglowWarning, match="weights are ignored"):
        assert timed(plan(MSEC)) == [("pain", 4, 2.5), ("pain", 30, 2.5)]


@pytest.mark.parametrize(
    ("design", "onset_s"),
    [
        ({"events": "onset\tduration\n10.5\t20\n"}, 10.5),
        ({"events": FSL}, 16.5),
        ({"conditions": {"a": FSL}}, 16.5),
        ({"events": PRT, "rest": "Counting"}, 16),
        ({"block": "10,20"}, 16),
    ],
    ids=["bids", "fsl", "conditions", "prt", "block"],
)
def test_all_but_bids_count_from_the_end_of_the_dummy_scans(plan, design, onset_s):
    found = plan(**design, dummies=3)
    assert timed(found)[0][1] == onset_s
    assert found.design.response(onset_s) == 0 < found.design.response(onset_s + 1)


def test_a_code_page_is_named_or_else_its_guess_is_told_or_refused(plan, monkeypatch):
    events = "onset\tduration\ttrial_type\n10\t20\t{}\n"
    with pytest.warns(VoxglowWarning, match="Windows-1252. If 'Größe' on line 2"):
        assert timed(plan(events.format("Größe"), None, "cp1252"))[0][0] == "grösse"
    for name, encoding in [("рука", "cp1251"), ("左手", "shift_jis"), ("głowa", "cp1250")]:
        assert timed(plan(events.format(name), None, "utf-16"))[0][0] == name
        with pytest.raises(VoxglowError, match=r"line 2: .* unknown code page\. Save"):
            plan(events.format(name), None, encoding)
        with pytest.raises(VoxglowError, match=r"line 17: .* unknown code page"):
            plan(PRT.replace("Left Hand", name), None, encoding)
        with monkeypatch.context() as patch:
            patch.setattr("locale.getencoding", partial(str, encoding))  # as on Windows
            with pytest.warns(VoxglowWarning, match=f"If '{name}' on line 2"):
                assert timed(plan(events.format(name), None, encoding))[0][0] == name
        with monkeypatch.context() as patch, warnings.catch_warnings(action="error"):
            patch.setenv("VOXGLOW_ENCODING", encoding)
            for saved_as in encoding, "utf-8":
                assert timed(plan(events.format(name), None, saved_as))[0][0] == name
    with pytest.warns(VoxglowWarning, match="line 2: '[?]+' seems to have lost letters"):
        plan(events.format("????"))
    monkeypatch.setenv("VOXGLOW_ENCODING", "russian")
    with pytest.raises(VoxglowError, match="nor in 'russian', which VOXGLOW_ENCODING names"):
        plan(events.format("рука"), None, "cp1251")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"events": PRT.replace("2\n   1", "3\n   1")}, "line 15: 'Color.* an interval of"),
        ({"events": PRT.replace("2\n   1", "1\n   1")}, "line 15: 'Color.* a number of intervals"),
        ({"events": PRT.replace(":  4", ":  3")}, "line 26: .* the end of the file"),
        ({"events": PRT.replace(":  4", ":  999999999")}, "ends where a condition's name"),
        ({"events": PRT.replace("1    5", "0    5")}, "line 13: .* count from 1"),
        ({"events": PRT.replace("6   15", "16   15")}, "line 19: .* ends before it starts"),
        ({"events": PRT.replace("Volumes", "scans")}, "Write Volumes or msec"),
        ({"events": MSEC.replace("4000 6500", "4.000 6.500")}, "line 7: .* or thousands"),
        ({"events": PRT, "rest": "idle"}, "--rest idle .*: 2, counting, left hand"),
        ({"events": PRT, "feedback": {"regulate": "up"}}, "--regulate up is not in the design"),
        ({"events": FSL, "block": "20,20"}, "needs one design"),
        ({"events": FSL, "dummies": 100}, "leaves none of the 100 volumes"),
        ({"events": FSL, "feedback": {"full_scale": 0}}, "--full-scale cannot be 0"),
        ({"events": FSL, "feedback": {"roi_space": "anatomy"}}, "Add --anatomy"),
        ({"condition": ["face.txt"]}, "Write it as face=face.txt"),
        ({"conditions": {"a": "10 20\n40 20\n"}}, r"a\.txt, line 1: .* 2 values for 3"),
        ({"conditions": {"a": "l0 20 1\n40 20 1\n"}}, "line 1: the onset 'l0' is not a number"),
        ({"events": "#DIV/0!\t20\t1\n40\t20\t1\n"}, "line 1: the onset '#DIV/0!' is not"),
        ({"conditions": {"a": "10000 20000 1\n"}}, "milliseconds"),
        ({"conditions": {"a": "0\n1\n1\n0\n"}}, "no rows of 3 numbers"),
    ],
)
@pytest.mark.filterwarnings("ignore::voxglow.errors.VoxglowWarning")
def test_faults_are_named(plan, settings, message):
    with pytest.raises(VoxglowError, match=message):
        plan(**settings)
