"""Who sees a live run, and on what."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from typer import Option

from voxglow.app.commands.options import given, note_unused
from voxglow.errors import VoxglowError

Vr = Annotated[bool, Option("--vr", help="Show it in a headset.")]
Headless = Annotated[bool, Option("--headless", help="Write pictures, and open no window.")]


def require_one_display(vr: bool, headless: bool) -> None:
    if vr and headless:
        raise VoxglowError("--vr and --headless exclude each other. Give one of them.")


@dataclass(frozen=True)
class RoomOptions:
    heading: ClassVar[str] = "Displays and links"

    vr: Vr = False
    headless: Headless = False
    no_pictures: Annotated[
        bool, Option("--no-pictures", help="Headless, and with no need of OpenGL.")
    ] = False
    serve: Annotated[
        bool, Option("--serve", help="Print a link that displays attach to with --from.")
    ] = False
    host: Annotated[
        bool, Option("--host", help="Print a link with which colleagues `join` the scene.")
    ] = False
    brain_only: Annotated[
        bool, Option("--brain-only", help="Send guests the extracted brain, and no face.")
    ] = False
    listen: Annotated[
        str | None,
        Option(metavar="ADDRESS[:PORT]", help="Where links lead. Default: this machine only."),
    ] = None
    subject: Annotated[
        str | None,
        Option(
            metavar="WHERE", help="The subject's display: a monitor's number, window or headset."
        ),
    ] = None
    subject_shows: Annotated[
        Literal["brain", "thermometer", "both", "cues"] | None,
        Option(case_sensitive=False, help="Default: both, or under --sham the thermometer."),
    ] = None
    subject_stereo: Annotated[
        Literal["mono", "full", "squeezed"],
        Option(case_sensitive=False, help="Side by side, each eye at full or half width."),
    ] = "mono"
    subject_mirror: Annotated[
        Literal["none", "horizontal", "vertical", "both"],
        Option(case_sensitive=False, help="For a picture that is seen in a mirror."),
    ] = "none"
    rest_text: Annotated[str, Option(metavar="TEXT", help="The word of the rest cue.")] = "Rest"
    trigger_key: Annotated[
        str | None,
        Option(metavar="KEY", help="The scanner's key, such as 5 or t. It times the cues."),
    ] = None

    def __post_init__(self) -> None:
        require_one_display(self.vr, self.headless or self.no_pictures)
        if self.subject is not None and (self.headless or self.no_pictures):
            raise VoxglowError(
                "A headless run has no display for the subject. Leave --headless out, or add "
                "--serve and give --subject to a second command with --from."
            )
        if self.vr and self.subject_place == "headset":
            raise VoxglowError(
                "One machine drives one headset. Leave --vr out, or add --serve and give --vr to "
                "another machine with --from."
            )
        key = self.trigger_key
        if key is not None and not (len(key) == 1 and key.isascii() and key.isalnum()):
            raise VoxglowError(f"--trigger-key {key} is not one letter or digit. Give one, as 5.")
        if self.subject is None:
            own = [flag for flag in given(self) if flag.startswith(("--subject", "--rest-text"))]
            note_unused(own, "without --subject")
        if self.brain_only and not self.host:
            note_unused(["--brain-only"], "without --host")
        if self.listen is not None and not (self.serve or self.host):
            note_unused(["--listen"], "without --serve or --host")

    @property
    def subject_place(self) -> int | Literal["window", "headset"] | None:
        if self.subject is None:
            return None
        match self.subject.strip().lower():
            case "window":
                return "window"
            case "headset":
                return "headset"
            case number if number.isdecimal() and len(number) < 4:
                return int(number)
        raise VoxglowError(
            f"--subject {self.subject} is no display. Give a monitor's number, counted from 1, "
            "or window, or headset."
        )
