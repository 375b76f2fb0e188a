import numpy as np
import pytest

from voxglow.errors import VoxglowError, VoxglowWarning
from voxglow.signal.contrast import make_contrast
from voxglow.signal.design import Blocks, Events
from voxglow.signal.design_files import read_events

CLEAN = "onset\tduration\ttrial_type\n-2.5\t10\tface\n20.125\t8.5\tleft hand\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "events.tsv").write_bytes(text.encode(encoding))
    return read_events(tmp_path / "events.tsv", 2.0)


def blocks(onsets_s, duration_s):
    onsets_s = np.array(onsets_s, float)
    return Events(onsets_s, np.broadcast_to(duration_s, onsets_s.shape), ("a",) * len(onsets_s))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\t", ","),
        CLEAN.replace("\t", ";").replace(".", ","),
        CLEAN.replace("\t", " | ").replace("\n", "\r\n\r\n"),
        CLEAN.replace("\t", "   ").replace("left hand", '"left hand"'),
        CLEAN.upper().replace("_", " "),
        "Run 1, onset list\n\t\t\n" + CLEAN + "\t\t\n# the end\n",
        'trial_type,"duration",onset,\nface,10,"-2,5",\n"left hand","8,5","20,125",\n',
    ],
)
def test_files_as_people_save_them(tmp_path, text, encoding):
    events = read(tmp_path, text, encoding)
    assert events.onset_s.tolist() == [-2.5, 20.125]
    assert events.duration_s.tolist() == [10, 8.5]
    assert events.names == ("face", "left hand")


def test_legal_omissions(tmp_path):
    with pytest.warns(VoxglowWarning, match="no onset, from line 4"):
        events = read(tmp_path, "onset\tduration\n4\t0\n9\tn/a\nn/a\t3\n")
    assert events.duration_s.tolist() == [1, 1]
    assert events.conditions == ["task"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset\tduration\n12,028\t16\n", "line 2: the onset '12,028' could have decimals or"),
        ("onset;duration\n0,5;1\n1.200;1\n", "line 3: the onset '1.200' could have"),
        ("onset,duration\n12,5,16\n", "line 2: .* 3 values for 2 columns"),
        ("onset\tduration\n1\t2\n3", "line 3: .* 1 values for 2 columns"),
        ("onset\tduration\nsoon\t1\n", "line 2: the onset 'soon' is not a number"),
        ("onset\tduration\n1e999\t1\n", "not a number"),
        ("onset\tduration\n1\t-1\n", "line 2: the duration -1 is negative"),
        ("onset\tduration\n0\t16000\n24000\t16000\n", "milliseconds"),
        ('onset\tduration\tx\n1\t2\t"a\n3\t4\tb\n', "Close the quote"),
        ("onset\tduration\tOnset\n1\t2\t3\n", "two columns named 'onset'"),
        ("onset\tduration\n", "no events"),
        ("onset\tduration\n1\t2\n5\t2\n1700000000\t2\n", "line 4: a time is past the limit"),
        ("0\t16\tface\n", "no header"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(VoxglowError, match=rf"events\.tsv.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("events", "period_s"),
    [
        (blocks([100, 20, 60, 140], 20.0), 40),
        (blocks([0, 30, 70, 110], [10.0, 20, 20, 7]), 40),
        (blocks([block + trial for block in (0, 30, 60) for trial in range(0, 15, 3)], 1.0), 30),
        (blocks([10, 50], 20.0), None),
        (blocks([10, 45, 95, 130], 15.0), None),
        (blocks([10, 50, 90, 130], [10.0, 25, 10, 25]), None),
        (blocks(range(0, 100, 5), 0.5), None),
        (blocks(range(0, 100, 20), 20.0), None),
    ],
    ids=["unsorted", "cut ends", "trials", "two", "jitter", "unlike", "rapid", "no rest"],
)
def test_period(events, period_s):
    assert events.period_s == period_s


def test_response_is_nilearns():
    from nilearn.glm.first_level import compute_regressor

    time_s, onsets_s = np.arange(0.0, 200), np.arange(12.0, 200, 30)
    expected = compute_regressor((onsets_s, 0 * onsets_s + 18, 0 * onsets_s + 1), "spm", time_s)[0]
    for design in (Blocks(12, 18), blocks(onsets_s, 18.0)):
        np.testing.assert_allclose([design.response(t) for t in time_s], expected[:, 0], atol=0.02)


NAMED = Events(np.arange(4.0), np.ones(4), ("2-back", "face", "face left", "house"))


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("Face - House", [0, 1, 0, -1]),
        ("-face+2-back", [1, -1, 0, 0]),
        ("face left - 0.5 * face - .5*house", [0, -0.5, 1, -0.5]),
        ("house - rest", [0, 0, 0, 1]),
    ],
)
def test_contrast(text, weights):
    assert make_contrast(NAMED, text).weights == weights


@pytest.mark.parametrize("text", ["face - mouse", "", "face -", "face - face", "face house"])
def test_a_bad_contrast_lists_the_conditions(text):
    with pytest.raises(VoxglowError, match="2-back, face, face left, house"):
        make_contrast(NAMED, text)
