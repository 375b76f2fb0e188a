import pytest

from voxglow import Scene, VoxglowWarning
from voxglow.app.subject.cues import Cue, CueClock
from voxglow.app.subject.display import SubjectDisplay
from voxglow.app.subject.settings import SubjectSettings
from voxglow.signal.feedback.reading import Reading
from voxglow.signal.messages import Finished, Period, Ready, Sample, Started

DESIGN = Period("left hand", 20, 20), Period("right hand", 60, 20)
WAIT, REST, LEFT = Cue("wait"), Cue("rest"), Cue("task", "left hand")


class Room:
    def __init__(self, speed=1.0):
        self.now_s = 0.0
        self.cues = CueClock(lambda: self.now_s)
        self.cues.take(Ready(DESIGN, speed))

    def at(self, now_s):
        self.now_s = now_s
        return self.cues

    def start(self, began_s):
        self.at(began_s + 2).take(Started(None, 2.0, "cca", design=DESIGN, began_s=began_s))

    def volume(self, now_s):
        self.at(now_s).take(Sample(0, (0,) * 6, 0, None, None, Reading(), False, now_s))


def test_the_first_trigger_sets_the_time_and_later_ones_do_not():
    room = Room()
    assert room.at(99).cue == WAIT
    room.at(100).trigger()
    assert room.at(101).cue == REST
    room.start(began_s=105.3)  # a slow export
    for now_s in range(108, 120, 2):
        room.at(now_s + 0.1).trigger()
    assert [room.at(t).cue for t in (119.99, 120, 139.99, 140)] == [REST, LEFT, LEFT, REST]
    assert room.at(161).cue == Cue("task", "right hand")


@pytest.mark.parametrize(("speed", "onset_s"), [(1, 118), (4, 104.5)])
def test_with_no_trigger_the_run_began_one_tr_before_its_first_volume(speed, onset_s):
    room = Room(speed)
    room.start(began_s=100)
    assert [room.at(onset_s + t).cue for t in (-0.01, 0.01)] == [REST, LEFT]


def test_a_stray_key_in_mid_run_changes_nothing():
    room = Room()
    room.start(began_s=100)
    room.volume(124)
    room.at(125).trigger()
    assert room.cues.time_s == 27


def test_each_run_has_its_own_trigger_even_before_the_last_is_known_to_have_ended():
    room = Room()
    room.at(100).trigger()
    room.start(began_s=102)
    room.at(300).trigger()
    room.at(303).take(Finished(50, last=False))
    room.start(began_s=302.5)
    assert room.at(320).time_s == 20
    room.cues.take(Finished(50))
    assert room.cues.cue == WAIT


def test_a_trigger_that_no_run_follows_is_dropped():
    room = Room()
    room.at(100).trigger()
    assert room.at(200).cue == WAIT
    with pytest.warns(VoxglowWarning, match="timed from its first volume"):
        room.start(began_s=300)
    assert room.at(310).time_s == 12


@pytest.mark.parametrize("sham", [False, True])
def test_sham_feedback_hides_the_glowing_brain(sham):
    subject = SubjectDisplay(Scene(), "window", SubjectSettings(), CueClock(), None)
    subject.take(Ready(sham=sham))
    assert subject.settings.shows_thermometer and subject.settings.shows_brain != sham
