"""Checks the settings against the data, and settles everything that was left open."""

import math
from dataclasses import dataclass
from pathlib import Path

from voxglow.errors import VoxglowError, warn
from voxglow.signal.contrast import Contrast, make_contrast
from voxglow.signal.design import Design
from voxglow.signal.design_choice import make_design
from voxglow.signal.feedback.settings import Feedback
from voxglow.signal.kernels.cca_sums import MAX_WINDOW
from voxglow.signal.settings import Analysis

MIN_TR_S, MAX_TR_S = 0.05, 30.0
MAX_BLOCK_S = 600.0
MAX_DUMMIES = 200
MIN_WINDOW_VOLUMES = 32  # with fewer, four and five signals correlate highly by chance alone
_MIN_PERIOD_VOLUMES = 3


@dataclass(frozen=True)
class CcaPlan:
    period_s: float
    window_volumes: int


@dataclass(frozen=True)
class GlmPlan:
    contrast: Contrast
    smoothing_mm: float


@dataclass(frozen=True)
class Plan:
    tr_s: float
    design: Design
    model: CcaPlan | GlmPlan
    dummies: int = 0

    @property
    def model_name(self) -> str:
        return "cca" if isinstance(self.model, CcaPlan) else "glm"


def check_settings(analysis: Analysis) -> None:
    """All that can be checked without reading a file."""
    if analysis.device not in ("auto", "cpu", "cuda"):
        raise VoxglowError(
            f"There is no device {analysis.device!r}. Use --device auto, cpu or cuda."
        )
    if analysis.model not in (None, "cca", "glm"):
        raise VoxglowError(f"There is no model {analysis.model!r}. Use --model cca or glm.")
    if sum(map(bool, (analysis.block, analysis.events, analysis.conditions))) != 1:
        raise VoxglowError(
            "The analysis needs one design. Give --block REST,TASK or --events FILE, "
            "or --condition NAME=FILE for each condition."
        )
    if analysis.model == "cca" and analysis.contrast is not None:
        raise VoxglowError("CCA cannot test a contrast. Leave it out, or use --model glm.")
    if analysis.volumes is not None and analysis.volumes < 1:
        raise VoxglowError(f"--volumes {analysis.volumes} leaves nothing to do. Give 1 or more.")
    for length_s in analysis.block or ():
        _check_range("Each part of --block", length_s, 0.1, MAX_BLOCK_S, "seconds")
    _check_tr(analysis.tr_s)
    _check_range("The window", analysis.window_s, 1, 3600, "seconds")
    _check_range("The smoothing", analysis.smoothing_mm, 0, 30, "millimetres")
    _check_range("--dummies", analysis.dummies, 0, MAX_DUMMIES, "volumes")
    _check_feedback(analysis.feedback)


def _check_feedback(feedback: Feedback) -> None:
    if feedback.timing not in ("continuous", "block"):
        raise VoxglowError(f"There is no feedback {feedback.timing!r}. Use continuous or block.")
    _check_range("--delay", feedback.delay_s, 0, 20, "seconds")
    _check_range("--roi-ml", feedback.roi_ml, 0.001, 1000, "millilitres")
    _check_range("The size of --full-scale", abs(feedback.full_scale_percent), 0.01, 100, "percent")


def make_plan(analysis: Analysis, source: Path, frame_s: float | None, volumes: int | None) -> Plan:
    """`frame_s` and `volumes` are what `source` says of itself, where it says anything."""
    tr_s = repetition_time_s(analysis.tr_s, frame_s, source)
    if volumes is not None and 0 < volumes <= analysis.dummies:
        raise VoxglowError(
            f"--dummies {analysis.dummies} leaves none of the {volumes} volumes of {source}. "
            "Give fewer."
        )
    design = make_design(analysis, tr_s, volumes)
    period_s = design.period_s
    if period_s is not None and period_s < _MIN_PERIOD_VOLUMES * tr_s:
        period_s = None
    if period_s is None and analysis.model == "cca":
        raise VoxglowError(
            f"{analysis.events or ('--block' if analysis.block else '--condition')} does not give "
            "the design that CCA needs: like blocks at even intervals of at least "
            f"{_MIN_PERIOD_VOLUMES} volumes. Use --model glm."
        )
    if period_s is None or analysis.model == "glm" or analysis.contrast is not None:
        contrast = make_contrast(design, analysis.contrast, analysis.rest)
        return Plan(tr_s, design, GlmPlan(contrast, analysis.smoothing_mm), analysis.dummies)
    window_volumes = _window_volumes(analysis.window_s, period_s, tr_s)
    return Plan(tr_s, design, CcaPlan(period_s, window_volumes), analysis.dummies)


def _check_tr(given_s: float | None) -> None:
    if given_s is not None:
        _check_range("--tr", given_s, MIN_TR_S, MAX_TR_S, "seconds")


def _check_range(name: str, value: float, low: float, high: float, unit: str) -> None:
    if not low <= value <= high:
        raise VoxglowError(f"{name} cannot be {value:g}. Give {unit}, from {low:g} to {high:g}.")


def repetition_time_s(given_s: float | None, frame_s: float | None, source: Path) -> float:
    """That of `--tr`, or else the one that `source` gives."""
    _check_tr(given_s)
    if frame_s is not None and 100 <= frame_s <= 1000 * MAX_TR_S:
        if given_s is None:
            warn(f"{source} gives a TR of {frame_s:g} s, which is taken to mean milliseconds.")
        frame_s /= 1000
    if frame_s is None or not MIN_TR_S <= frame_s <= MAX_TR_S:
        if given_s is None:
            raise VoxglowError(f"{source} gives no usable repetition time. Add --tr SECONDS.")
        return given_s
    if given_s is not None and not math.isclose(given_s, frame_s, rel_tol=1e-3):
        warn(f"{source} gives a TR of {frame_s:g} s. The {given_s:g} s of --tr is used instead.")
    return given_s or frame_s


def _window_volumes(window_s: float, period_s: float, tr_s: float) -> int:
    """Two or more whole periods, so that every phase of the design has the same weight."""
    asked = max(2, math.ceil(window_s / period_s - 0.05))
    periods = max(asked, math.ceil(MIN_WINDOW_VOLUMES * tr_s / period_s - 0.05))
    volumes = round(periods * period_s / tr_s)
    if volumes > MAX_WINDOW:
        raise VoxglowError(
            f"CCA would need a window of {volumes} volumes, past the limit of {MAX_WINDOW}. "
            "Use a shorter window or period, or --model glm."
        )
    if periods > asked:
        warn(
            f"At a TR of {tr_s:g} s, a window of {window_s:g} s holds too few volumes for CCA. "
            f"It is lengthened to {volumes * tr_s:g} s ({volumes} volumes)."
        )
    return volumes
