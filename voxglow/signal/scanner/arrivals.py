"""What a scanner delivers: volumes of any series, in any order, some more than once."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from voxglow.data.volume import Volume

USUAL_TR_S = 2.0  # for how long to wait, where no header says


class Stream(NamedTuple):
    """One kind of image of one series. Never show `series`: it may name the patient."""

    series: Hashable  # None in an arrival that says only that the inbox is busy
    kind: Hashable = None
    is_processed: bool = False  # derived, or corrected for motion by the scanner
    echo: tuple[float, ...] = ()
    is_counted: bool = True  # by the scanner, from 1; else by file names, from anywhere

    @property
    def rank(self) -> tuple[float, ...]:
        """Of streams that come together, the lowest is analysed."""
        return float(self.is_processed), *self.echo


@dataclass(frozen=True, eq=False)
class Arrival:
    stream: Stream
    arrived_s: float  # its last byte, by this machine's clock
    stamp_s: float = 0.0  # its first file, by the clock of the disk
    volume: Volume | None = None  # None for a part of one
    number: int = 0
    total: int | None = None  # how many the scanner plans
    notes: tuple[str, ...] = ()  # for the operator, if its series becomes a run


class Inbox(Protocol):
    has_old_files: bool  # from before the launch

    def poll(self) -> list[Arrival]:
        """A few arrivals. Empty only if nothing is waiting, and then after a short pause."""

    def close(self) -> None: ...
