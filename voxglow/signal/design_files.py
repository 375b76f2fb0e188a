"""Designs from files: BIDS events, FSL's three columns and BrainVoyager protocols."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from voxglow.data.tables import (
    NoHeaderError,
    Table,
    check_code_page,
    is_number,
    read_numbers,
    read_table,
)
from voxglow.errors import VoxglowError, warn
from voxglow.signal.design import UNNAMED, Events, condition_name
from voxglow.signal.design_prt import Event, is_protocol, read_protocol

MAX_EVENTS = 100_000
MAX_NAME_LENGTH = 200
_INSTANT_S = 1.0  # how long an event with no duration is taken to last
_THREE_COLUMNS = ("onset", "duration", "weight")


def read_events(path: Path, tr_s: float, dummies: int = 0) -> Events:
    """A design of any of the three kinds, told apart by its content.

    BIDS counts time from the first stored volume. The others count from the first after `dummies`.
    """
    if is_protocol(path):
        return _joined(path, read_protocol(path, tr_s), dummies * tr_s)
    try:
        table = read_table(path, ("onset", "duration"))
    except NoHeaderError:
        return _joined(path, _three_columns(_headerless(path), UNNAMED), dummies * tr_s)
    events = _timed(table, UNNAMED)
    check_code_page(path, ((event.line, event.name) for event in events))
    return _joined(path, events, 0.0)


def read_conditions(conditions: Sequence[tuple[str, Path]], start_s: float) -> Events:
    """FSL's three columns, from a file for each named condition."""
    events = []
    for name, path in conditions:
        found = _three_columns(read_numbers(path, _THREE_COLUMNS), name)
        if not found and len(conditions) > 1:
            warn(f"{path} holds no events, so the condition {name!r} is left out.")
        events += found
    return _joined(conditions[0][1], events, start_s)


def _headerless(path: Path) -> Table:
    with suppress(NoHeaderError):
        table = read_numbers(path, _THREE_COLUMNS)
        if is_number(table.rows[0].cells.get("weight", "")):  # else it is a condition's name
            return table
    raise VoxglowError(
        f"{path} has no header that names the columns onset and duration, and is neither FSL's "
        "three columns of numbers nor a BrainVoyager protocol. Add the header as its first line."
    )


def _three_columns(table: Table, name: str) -> list[Event]:
    # FSL marks a condition that never came up by a row of zeros.
    rows = [row for row in table.rows if table.number(row, "weight") != 0]
    if any(table.number(row, "weight") not in (1, None) for row in rows):
        warn(f"{table.path}: weights are ignored, so all its events count alike.")
    return _timed(Table(table.path, rows, table.numeric), name)


def _timed(table: Table, default_name: str) -> list[Event]:
    path, events, untimed = table.path, [], []
    _check_count(path, len(table.rows))
    for row in table.rows:
        onset_s, duration_s = table.number(row, "onset"), table.number(row, "duration")
        if duration_s is not None and duration_s < 0:
            raise VoxglowError(
                f"{path}, line {row.line}: the duration {duration_s:g} is negative. "
                "Give seconds, or 0 or n/a for an instant."
            )
        if onset_s is None:
            untimed.append(row.line)
        else:
            name = row.cells.get("trial_type", default_name)
            events.append(Event(row.line, name, onset_s, duration_s or 0.0))
    if events:
        steps_s = np.diff(np.unique([event.onset_s for event in events]), prepend=0)
        if max(np.median([event.duration_s for event in events]), np.median(steps_s)) >= 1000:
            raise VoxglowError(f"{path} seems to give times in milliseconds. Give them in seconds.")
        if untimed:
            warn(
                f"{path}: {len(untimed)} events with no onset, from line {untimed[0]}, "
                "are left out."
            )
    return events


def _joined(path: Path, events: list[Event], start_s: float) -> Events:
    if not events:
        raise VoxglowError(f"{path} holds no events. Add a row for each block or trial.")
    _check_count(path, len(events))
    longest = max(events, key=lambda event: len(event.name))
    if len(longest.name) > MAX_NAME_LENGTH:
        raise VoxglowError(
            f"{path}, line {longest.line}: the condition's name is past the limit of "
            f"{MAX_NAME_LENGTH} characters. Shorten it."
        )
    return Events(
        start_s + np.array([event.onset_s for event in events]),
        np.array([event.duration_s or _INSTANT_S for event in events]),
        tuple(condition_name(event.name) for event in events),
    )


def _check_count(path: Path, count: int) -> None:
    if count > MAX_EVENTS:
        raise VoxglowError(
            f"{path} holds {count} events, past the limit of {MAX_EVENTS}. "
            "Give a row for each block or trial of one run."
        )
