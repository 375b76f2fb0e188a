"""The design that the settings ask for, with its rests taken out."""

from voxglow.errors import VoxglowError, warn
from voxglow.signal.contrast import REST_NAMES
from voxglow.signal.design import Blocks, Design, Events, condition_name
from voxglow.signal.design_files import read_conditions, read_events
from voxglow.signal.settings import Analysis

_MIN_REST_S = 2.0
_MAX_LISTED = 12


def make_design(analysis: Analysis, tr_s: float, volumes: int | None) -> Design:
    design: Design
    start_s = analysis.dummies * tr_s
    if analysis.block is not None:
        design = Blocks(*analysis.block, start_s)
        if analysis.rest is not None:
            raise VoxglowError("--block has no named conditions. Leave out --rest.")
    else:
        if analysis.events is None:
            source, events = "--condition", read_conditions(analysis.conditions, start_s)
        else:
            source = str(analysis.events)
            events = read_events(analysis.events, tr_s, analysis.dummies)
        design = _without_rest(events, analysis.rest, source)
        if volumes is not None and design.onset_s.min() >= volumes * tr_s:
            warn(f"{source}: no event starts within the run's {volumes * tr_s:g} s.")
        if analysis.contrast is None and design.longest_rest_s < _MIN_REST_S:
            warn(
                f"{source} leaves almost no rest to test the conditions against. "
                "Name the resting one with --rest, or compare them by a contrast."
            )
    if analysis.feedback.regulate is not None:
        _known("--regulate", analysis.feedback.regulate, design)
    return design


def _without_rest(events: Events, rest: str | None, source: str) -> Events:
    names = REST_NAMES if rest is None else (*REST_NAMES, _known("--rest", rest, events))
    tasks = [name for name in events.conditions if name not in names]
    if not tasks:
        if rest is not None:
            raise VoxglowError(f"--rest {rest} leaves no task in {source}. Leave it out.")
        return events
    if rest is None and (rests := [name for name in events.conditions if name in names]):
        warn(f"{source}: events named {' or '.join(rests)} count as rest.")
    return events.only(tasks)


def _known(option: str, text: str, design: Design) -> str:
    name, conditions = condition_name(text), design.conditions
    if name not in conditions:
        more = ", ..." if len(conditions) > _MAX_LISTED else ""
        raise VoxglowError(
            f"{option} {text} is not in the design. "
            f"Name one of these conditions: {', '.join(conditions[:_MAX_LISTED])}{more}."
        )
    return name
