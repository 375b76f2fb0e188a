"""What a run tells whoever is watching it."""

from dataclasses import dataclass
from typing import TypeAlias

from voxglow.data.volume import Volume


@dataclass(frozen=True)
class Started:
    """The inputs are good, the kernels are compiled and the run folder is open."""

    volumes: int | None
    tr_s: float
    model: str


@dataclass(frozen=True)
class Reference:
    """The volume that all others are aligned to. It comes once, before the first map."""

    volume: Volume


@dataclass(frozen=True)
class Map:
    """z scores on the BOLD grid after volume `index`, counted from 0. They are already on disk."""

    index: int
    volume: Volume
    framewise_displacement_mm: float
    process_ms: float


@dataclass(frozen=True)
class Notice:
    text: str


@dataclass(frozen=True)
class Finished:
    """The run ended or was stopped, and its folder is complete."""

    volumes: int


@dataclass(frozen=True)
class Failed:
    text: str


Message: TypeAlias = Started | Reference | Map | Notice | Finished | Failed
