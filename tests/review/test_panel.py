"""The Review panel, clicked as in a headset."""

from contextlib import closing

from tests.net.people import small_scene
from tests.panels.user import User
from voxglow.app.review.session import session_of
from voxglow.net.guest import Guest
from voxglow.render.context import OffscreenContext
from voxglow.scene.edits import Supply

NAME = "%s ## Ben {0}"


def test_start_a_session_follow_a_guest_remove_them_and_end_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scene = small_scene()
    scene.apply(Supply("volume1", scene.sources["volume1"].volume))
    with closing(OffscreenContext()), closing(User(scene)) as user:
        user.open("Review")
        user.click("Start a session")
        user.click("Editors' link")
        session, link = session_of(user.workspace), capsys.readouterr().out.strip()
        assert session.host.local
        monkeypatch.setattr(session, "report", lambda: "its folder")  # the commands' test has it
        with closing(Guest(link, NAME)) as guest:
            guest.present()
            user.wait(lambda: f"Follow {NAME}" in user.names)
            user.click(f"Follow {NAME}")
            assert session.company.following and "1 guest" in user.workspace.objections[0]()
            user.click(f"Remove/{NAME}")
            assert len(session.host.people) == 2
            user.click(f"Remove/{NAME}")
            user.wait(lambda: guest.removed and f"Person/{NAME}" not in user.names)
        user.click("End the session")
        user.click("End the session")
        user.wait(lambda: "Start a session" in user.names)
        assert user.notice == "The report is in its folder"
    assert len(list(tmp_path.glob("voxglow-review-*/session.json"))) == 1
