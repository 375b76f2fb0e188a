from voxglow.signal.alarms import Alarms


def test_alarms_that_end_with_their_run_each_say_which_they_were():
    heard = []
    alarms = Alarms(heard.append)
    for kind in "motion", "gap", "disk":
        alarms.sound(kind, "Something is wrong.")
    alarms.end_run()
    alarms.end_run()
    ended = heard[3:]
    assert [(each.kind, each.active) for each in ended] == [("gap", False), ("motion", False)]
    assert all(each.kind in each.text for each in ended)
