"""A run's design and settings as plain data, for displays and for run.json."""

from typing import Any

from voxglow.signal.design import Design
from voxglow.signal.messages import Period
from voxglow.signal.plan import CcaPlan, Plan
from voxglow.signal.settings import Analysis

_LONGEST_RUN_S = 7200.0  # a block design has no end of its own


def periods(design: Design, end_s: float | None = None) -> tuple[Period, ...]:
    events = design.until(_LONGEST_RUN_S if end_s is None else end_s)
    found = map(Period, events.names, events.onset_s.tolist(), events.duration_s.tolist())
    return tuple(sorted(found, key=lambda period: period.onset_s))


def settings_facts(analysis: Analysis, plan: Plan, feedback: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = {"model": plan.model_name, "tr_s": plan.tr_s}
    if isinstance(plan.model, CcaPlan):
        settings |= {"period_s": plan.model.period_s, "window_volumes": plan.model.window_volumes}
    else:
        settings |= {"contrast": analysis.contrast, "smoothing_mm": plan.model.smoothing_mm}
    return settings | {
        "design": "events" if analysis.block is None else "block",
        "block_s": analysis.block,
        "dummies": plan.dummies,
        "roi": feedback["roi"] is not None,
        "feedback": feedback,
    }
