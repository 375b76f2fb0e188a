"""The Review panel: starting a session, its links, its people and its record."""

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import paint, theme, widgets
from voxglow.app.panels.entry import text_field
from voxglow.app.panels.screen import Screen, mark
from voxglow.app.review.avatars import color_of
from voxglow.app.review.hosting import Hosting
from voxglow.app.review.session import Session, session_of
from voxglow.app.review.visiting import LINE_DOWN
from voxglow.app.workspace import Workspace
from voxglow.net.inputs import own_name
from voxglow.net.protocol import Person, Role

_EVERY_NETWORK = "0.0.0.0:7411"


class ReviewPanel:
    title, heading, icon = "Review", "Review together", icons.ICON_FA_USER_GROUP

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._name, self._address = own_name(), _EVERY_NETWORK
        self._others, self._brain_only = False, False
        self._asked: object = None  # what the next click on "Confirm" does away with

    @property
    def alarms(self) -> list[str]:
        session = session_of(self._workspace)
        if isinstance(session, Hosting):
            return [session.minutes.fault] if session.minutes.fault else []
        return [LINE_DOWN] if session and not session.seat.connected else []

    def draw(self, workspace: Workspace) -> None:
        if (session := session_of(workspace)) is None:
            return self._draw_start(workspace)
        if not session.mirror.complete:
            _draw_transit(*session.seat.transit())
        if isinstance(session, Hosting):
            _draw_links(session)
        _draw_presenting(session)
        widgets.heading("People")
        for number, person in session.seat.people.items():
            self._draw_person(session, number, person)
        if isinstance(session, Hosting):
            self._draw_record(session)
        else:
            widgets.hint("The volumes are in memory only. Files > Save keeps a copy.")
        return None

    def _draw_start(self, workspace: Workspace) -> None:
        widgets.text("Colleagues join with a link, and need no files of their own.")
        widgets.heading("Your name")
        self._name = text_field("Your name", self._name) or self._name
        widgets.heading("What they get")
        self._brain_only ^= widgets.toggle("The brain only", self._brain_only)
        widgets.hint(
            "Every layer is cut to the extracted brain before it is sent."
            if self._brain_only
            else "Every voxel is sent. A head includes its face, even where that is not shown."
        )
        self._others ^= widgets.toggle("Let other machines join", self._others)
        if self._others:
            self._address = text_field("Address", self._address) or self._address
            widgets.hint("The address and port to listen on. 0.0.0.0 is every network.")
        if widgets.button("Start a session", width=widgets.FILL, selected=True):
            listen = self._address if self._others else None
            Hosting(workspace, listen, self._brain_only, name=self._name)

    def _draw_person(self, session: Session, number: int, person: Person) -> None:
        seat = session.seat
        removable = isinstance(session, Hosting) and number != seat.me
        width = widgets.room() - removable * (widgets.button_width("Confirm") + 2 * theme.GAP)
        rect = widgets.space(theme.ROW, width)
        mark(f"Person/{person.name}")
        held = next((it.partition(".")[0] for it, by in seat.holders.items() if by == number), "")
        facts = [
            "you" * (number == seat.me),
            person.role,
            "presenting" * (number == seat.presenter),
            held and f"holding {held.replace('_', ' ').removesuffix('s')}",
        ]
        paint.dot((rect.left + 7, rect.at(0, 0.5)[1]), 7, color_of(number))
        rect = rect._replace(left=rect.left + 22)
        paint.write(rect._replace(bottom=rect.top + 19), person.name, align=0)
        with paint.font(theme.SMALL):
            words = ", ".join(filter(None, facts))
            paint.write(rect._replace(top=rect.top + 19), words, theme.FAINT, 0)
        if isinstance(session, Hosting) and removable:
            imgui.same_line()
            if self._confirmed("Remove", number, f"Remove/{person.name}"):
                session.host.remove(number)
                session.workspace.notify("The links have changed, so that they cannot come back.")

    def _draw_record(self, session: Hosting) -> None:
        widgets.heading("Record")
        widgets.hint(f"The scene and a table of markers are kept in {session.minutes.folder}")
        busy = "Writing the report" in session.workspace.busy
        if widgets.button("Write the report", width=widgets.share(2), enabled=not busy):
            session.report_later()
        imgui.same_line()
        if self._confirmed("End the session", session, "End the session"):
            session.close()
            session.report_later()

    def _confirmed(self, label: str, what: object, name: str) -> bool:
        """A button that takes two clicks."""
        asked = self._asked == what
        words = "Confirm" if asked else label
        if widgets.button(words, width=widgets.FILL, selected=asked, name=name):
            self._asked = None if asked else what
            return asked
        if asked and imgui.is_mouse_clicked(0) and not imgui.is_item_hovered():
            self._asked = None
        return False


def _draw_transit(here: int, total: int) -> None:
    widgets.fact("Receiving volumes", f"{here / 1e6:.0f} of {total / 1e6:.0f} MB")
    rect = widgets.space(8)
    paint.box(rect, theme.WELL, rounding=4)
    paint.box(rect._replace(right=rect.at(here / max(total, 1), 0)[0]), theme.ACCENT, rounding=4)


def _draw_links(session: Hosting) -> None:
    widgets.heading("Links")
    roles: dict[Role, str] = {"editor": "Editors' link", "viewer": "Viewers' link"}
    width, in_headset = widgets.share(2), Screen.current.on_screen_keyboard
    for index, (role, label) in enumerate(roles.items()):
        if index:
            imgui.same_line()
        if widgets.button(label, icons.ICON_FA_COPY, width):
            if in_headset:  # whose panel has no clipboard
                print(session.host.link(role), flush=True)
            else:
                imgui.set_clipboard_text(session.host.link(role))
            where = "in the terminal" if in_headset else "copied"
            session.workspace.notify(f"The {label.lower()} is {where}. Treat it as a password.")
    reach = "Only this machine can join." if session.host.local else "Other machines can join."
    sent = "the brain only" if session.host.faces else "every voxel, with any face"
    widgets.hint(f"{reach} Guests get {sent}.")
    if session.workspace.reservations:
        session.reserving ^= widgets.toggle("Editors may change the run", not session.reserving)
        widgets.hint("That is its alignment, and the whole scene while the subject sees the brain.")


def _draw_presenting(session: Session) -> None:
    seat, company = session.seat, session.company
    widgets.heading("Presenter")
    if seat.presenter == seat.me:
        widgets.hint("You are presenting: those who follow see the side that you see.")
        return
    if presenter := seat.people.get(seat.presenter):
        company.following ^= widgets.toggle(f"Follow {presenter.name}", company.following)
    if seat.role != "viewer" and widgets.button("Present", width=widgets.FILL):
        seat.present()
