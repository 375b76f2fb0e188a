"""Where `live` gets its volumes."""

import os
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar

import typer

from voxglow.errors import VoxglowError
from voxglow.signal.settings import Replay, Source, Vsend, Watch

SPEED = typer.Option(metavar="X", help="Replay X times as fast as the scanner.")
_IMPORTED_S = time.time()


@dataclass(frozen=True)
class SourceOptions:
    heading: ClassVar[str] = "The source"

    replay: Annotated[
        Path | None, typer.Option(metavar="BOLD", help="A stored run, standing in for the scanner.")
    ] = None
    watch: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder that the scanner exports to.")
    ] = None
    vsend: Annotated[
        str | None,
        typer.Option(
            metavar="[ADDRESS:]PORT",
            help="Take volumes by MURFI's protocol. Without an address, from this machine only.",
        ),
    ] = None
    link: Annotated[
        str | None,
        typer.Option("--from", metavar="LINK", help="Show the run that another machine serves."),
    ] = None
    speed: Annotated[float | None, SPEED] = None
    resume: Annotated[
        bool, typer.Option("--resume", help="Carry on the run that was cut short in --out.")
    ] = False

    def __post_init__(self) -> None:
        if sum(each is not None for each in (self.replay, self.watch, self.vsend, self.link)) != 1:
            raise VoxglowError(
                "A live run needs one source. Give --watch DIR, --vsend PORT, --replay BOLD or "
                "--from LINK, and no other source with it."
            )
        if self.speed is not None and self.replay is None:
            raise VoxglowError("--speed is for --replay: a scanner sets its own. Leave it out.")

    def source(self) -> Source:
        """For a run that is analysed here, and so not with --from."""
        if self.replay is not None:
            return Replay(self.replay, 1.0 if self.speed is None else self.speed)
        if self.watch is not None:
            return Watch(self.watch, _launched_s())
        parts = re.fullmatch(r"(?:\[?(.+?)\]?:)?([0-9]{1,5})", (self.vsend or "").strip())
        if not parts or not 0 < int(parts[2]) < 2**16:
            raise VoxglowError(
                f"--vsend {self.vsend} names no port. Give one from 1 to 65535, such as 15000, "
                "or this machine's address on the scanner's network as well: 192.168.2.5:15000"
            )
        return Vsend(int(parts[2]), parts[1] or Vsend.host)


def _launched_s() -> float:
    """When this process began. Python takes long enough to start for a volume to land meanwhile."""
    with suppress(AttributeError, OSError):  # only Linux tells
        ticks = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[19])
        age_s = time.clock_gettime(time.CLOCK_BOOTTIME) - (ticks + 1) / os.sysconf("SC_CLK_TCK")
        if 0 <= age_s < 60:  # an older process was not started for this command
            return time.time() - age_s
    return _IMPORTED_S
