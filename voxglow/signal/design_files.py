"""Designs from files: BIDS events, FSL's three columns and BrainVoyager protocols."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from voxglow.data.code_pages import check_spelling
from voxglow.data.tables import (
    NoHeaderError,
    Table,
    bare_table,
    headed_table,
    is_number,
    table_text,
)
from voxglow.errors import VoxglowError, warn
from voxglow.signal.design import UNNAMED, Events, condition_name
from voxglow.signal.design_prt import Event, is_protocol, protocol_events

MAX_TIME_S = 1e6
MAX_NAME_LENGTH = 200
_INSTANT_S = 1.0  # how long an event with no duration is taken to last
_THREE_COLUMNS = ("onset", "duration", "weight")


def read_events(path: Path, tr_s: float, dummies: int = 0) -> Events:
    """A design of any of the three kinds, told apart by its content.

    BIDS counts time from the first stored volume. The others count from the first after `dummies`.
    """
    (text, guess), start_s = table_text(path), dummies * tr_s
    if is_protocol(text):
        events = protocol_events(path, text, tr_s)
    else:
        try:
            events, start_s = _timed(headed_table(path, text, ("onset", "duration")), UNNAMED), 0.0
        except NoHeaderError:
            events = _three_columns(_headerless(path, text), UNNAMED)
    check_spelling(path, guess, ((event.line, event.name) for event in events))
    return _joined(path, _checked(path, events), start_s)


def read_conditions(conditions: Sequence[tuple[str, Path]], start_s: float) -> Events:
    """FSL's three columns, from a file for each named condition."""
    events = []
    for name, path in conditions:
        found = _three_columns(bare_table(path, table_text(path).content, _THREE_COLUMNS), name)
        if not found and len(conditions) > 1:
            warn(f"{path} holds no events, so the condition {name!r} is left out.")
        events += _checked(path, found)
    return _joined(conditions[0][1], events, start_s)


def _headerless(path: Path, text: str) -> Table:
    with suppress(NoHeaderError):
        table = bare_table(path, text, _THREE_COLUMNS)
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
        times_s = np.clip([(e.onset_s, e.duration_s) for e in events], -MAX_TIME_S, MAX_TIME_S)
        steps_s = np.diff(np.unique(times_s[:, 0]), prepend=0)
        if max(np.median(times_s[:, 1]), np.median(steps_s)) >= 1000:
            raise VoxglowError(f"{path} seems to give times in milliseconds. Give them in seconds.")
        if untimed:
            warn(
                f"{path}: {len(untimed)} events with no onset, from line {untimed[0]}, "
                "are left out."
            )
    return events


def _checked(path: Path, events: list[Event]) -> list[Event]:
    for line, name, onset_s, duration_s in events:
        if len(name) > MAX_NAME_LENGTH:
            raise VoxglowError(
                f"{path}, line {line}: the condition's name is past the limit of "
                f"{MAX_NAME_LENGTH} characters. Shorten it."
            )
        if not max(abs(onset_s), duration_s) <= MAX_TIME_S:
            raise VoxglowError(
                f"{path}, line {line}: a time is past the limit of {MAX_TIME_S:,.0f} s. "
                "Count seconds from the start of the run."
            )
    # Two such names of one length would pass for one condition.
    for event in [event for event in events if "??" in event.name or "\ufffd" in event.name][:1]:
        warn(
            f"{path}, line {event.line}: {event.name[:40]!r} seems to have lost letters when it "
            "was saved. If so, type the names again and save the file as UTF-8."
        )
    return events


def _joined(path: Path, events: list[Event], start_s: float) -> Events:
    if not events:
        raise VoxglowError(f"{path} holds no events. Add a row for each block or trial.")
    return Events(
        start_s + np.array([event.onset_s for event in events]),
        np.array([event.duration_s or _INSTANT_S for event in events]),
        tuple(condition_name(event.name) for event in events),
    )
