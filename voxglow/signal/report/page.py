"""What the report says. It takes no path, file name or date from the folder."""

from collections.abc import Callable
from typing import Any

import numpy as np

from voxglow.data.volume import FloatArray
from voxglow.errors import VoxglowError
from voxglow.signal.feedback.reading import FEEDBACK_FILE, ROI_FILE
from voxglow.signal.recording.folders import REFERENCE_FILE, ROI_MASK_FILE
from voxglow.signal.recording.tables import MOTION_FILE, QUALITY_FILE, TIMING_FILE
from voxglow.signal.report.markup import document, facts, heading, paragraph, picture, table
from voxglow.signal.report.picture import brightest_z, slice_sheet
from voxglow.signal.report.plots import Timeline, plot
from voxglow.signal.run_folder import THRESHOLD_Z, RunFolder

_LARGE_MOVE_MM = 0.5
_NONE = np.zeros(0)
_LEGEND = paragraph("Green bands are the design's blocks, and dashed red lines are alarms.")
_TOTALS = {"process_ms": "voxels to map", "latency_ms": "last byte to feedback value"}
_UNFINISHED = {
    "running": "This run did not end in order: it was killed, or is still going on.",
    "stopped": "This run was stopped before its end.",
    "failed": "This run ended with a fault.",
}


def page(run: RunFolder) -> str:
    motion = run.table(MOTION_FILE)
    timeline = Timeline(
        run.tr_s,
        len(motion.get("trans_x", _NONE)),
        [(start_s, end_s) for start_s, end_s in zip(*run.design.blocks_s(), strict=True)],
        [alarm.volume for alarm in run.facts.alarms if alarm.volume is not None],
    )
    sections = (_summary, _alarms, _map, _feedback, _quality, _latency, _settings)
    return document("Voxglow run report", (section(run, timeline) for section in sections))


def _summary(run: RunFolder, timeline: Timeline) -> str:
    moved_mm = run.table(MOTION_FILE).get("framewise_displacement", _NONE)[1:]
    quality, status = run.table(QUALITY_FILE), run.facts.status
    large = f"past {_LARGE_MOVE_MM} mm in {(moved_mm > _LARGE_MOVE_MM).sum()} of the volumes"
    mean, most = _of(moved_mm, np.mean, "{:.2f} mm"), _of(moved_mm, np.max, "{:.2f} mm")
    warning = paragraph(_UNFINISHED[status], "warning") if status in _UNFINISHED else ""
    return warning + facts(
        {
            "Volumes": f"{timeline.volumes}, at a TR of {run.tr_s:g} s",
            "Missing at volume": _listed(run.facts.missing_volumes),
            "Motion unknown at volume": _listed(run.facts.untracked_volumes),
            "Framewise displacement": mean and f"mean {mean}, greatest {most}; {large}",
            "DVARS": _of(quality.get("dvars_percent", _NONE), np.median, "median {:.2f} %"),
            "tSNR": _of(quality.get("tsnr", _NONE), lambda tsnr: tsnr[-1], "{:.0f}"),
            "Alarms": len(run.facts.alarms) or "none",
        }
    )


def _alarms(run: RunFolder, _: Timeline) -> str:
    rows = [("" if a.volume is None else a.volume, a.kind, a.text) for a in run.facts.alarms]
    return heading("Alarms") + table(("Volume", "Kind", "What happened"), rows) if rows else ""


def _map(run: RunFolder, _: Timeline) -> str:
    try:
        final = run.final_map()
        if final is None:
            return ""
        index, z = final
        roi = run.volume(ROI_MASK_FILE)
        sheet = slice_sheet(z, run.volume(REFERENCE_FILE), roi)
    except VoxglowError:  # the rest of the report is then all the more needed
        return heading("Activity") + paragraph("The run's volumes cannot be read.", "warning")
    negative = ", and blue to cyan the same below zero" if z.voxels.min() < -THRESHOLD_Z else ""
    caption = (
        f"The map of volume {index}, from inferior to superior, with left on the left. Red to "
        f"yellow is z = {THRESHOLD_Z} to {brightest_z(z):g}{negative}. "
        f"In all, {(z.voxels > THRESHOLD_Z).sum():,} voxels pass {THRESHOLD_Z}, uncorrected."
        + (" The ROI is outlined in green." if roi else "")
    )
    image = picture(sheet, "Axial slices of the activity map")
    return heading("Activity") + image + paragraph(caption)


def _feedback(run: RunFolder, timeline: Timeline) -> str:
    columns = run.table(ROI_FILE) | run.table(FEEDBACK_FILE)
    true, shown = (columns.get(name, _NONE) for name in ("true_percent", "shown_percent"))
    sham = not np.array_equal(true, shown, equal_nan=True)
    lines = {"true": true, "shown (sham)": shown} if sham else {"": true}
    plots = plot("Feedback, in percent against the last rest", lines, timeline)
    for name, title in (("mean_signal", "The ROI"), ("minus_signal", "The subtracted ROI")):
        plots += plot(f"{title}'s mean signal", {"": columns.get(name, _NONE)}, timeline, False)
    return plots and heading("Feedback") + _LEGEND + plots


def _quality(run: RunFolder, timeline: Timeline) -> str:
    columns = run.table(MOTION_FILE) | run.table(QUALITY_FILE)
    shifts, turns = (
        {axis: columns.get(f"{kind}_{axis}", _NONE) for axis in "xyz"} for kind in ("trans", "rot")
    )
    plots = plot("Translation, in mm", shifts, timeline)
    plots += plot("Rotation, in degrees", {k: np.degrees(v) for k, v in turns.items()}, timeline)
    for name, title in (
        ("framewise_displacement", "Framewise displacement, in mm"),
        ("dvars_percent", "DVARS, in percent of the brain's signal"),
        ("tsnr", "tSNR of the run so far, the brain's median"),
    ):
        plots += plot(title, {"": columns.get(name, _NONE)}, timeline)
    return plots and heading("Motion and signal") + _LEGEND + plots


def _latency(run: RunFolder, timeline: Timeline) -> str:
    times = {name: ms for name, ms in run.table(TIMING_FILE).items() if name.endswith("_ms")}
    measures = np.median, lambda ms: np.percentile(ms, 95), np.max
    rows = [
        (_TOTALS.get(name, name.removesuffix("_ms")), *(_of(ms, of, "{:,.1f}") for of in measures))
        for name, ms in sorted(times.items(), key=lambda column: column[0] in _TOTALS)
        if np.isfinite(ms).any()
    ]
    if not rows:
        return ""
    totals = {label: times.get(name, _NONE) for name, label in _TOTALS.items()}
    return (
        heading("Latency")
        + table(("Stage, in ms", "Median", "95th percentile", "Greatest"), rows)
        + plot("Time, in ms", totals, timeline)
        + paragraph("The first volumes wait for the reference, which counts as reading.")
    )


def _settings(run: RunFolder, _: Timeline) -> str:
    rows: dict[str, object] = {"conditions": ", ".join(run.design.conditions)[:2000] or None}
    for name, value in run.facts.settings.items():
        if not isinstance(value, dict):
            rows[name] = _plain(value)
        elif any(value.get(key) for key in ("roi", "sham")):
            rows |= {f"{name}: {key}": _plain(each) for key, each in value.items()}
    rows["device"] = run.facts.device or None
    rows["versions"] = ", ".join(" ".join(pair) for pair in run.facts.versions.items()) or None
    return heading("Settings") + facts(rows)


def _plain(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (", ".join(map(str, value)) or None) if isinstance(value, list) else value


def _of(values: FloatArray, measure: Callable[[Any], Any], form: str) -> str | None:
    known = values[np.isfinite(values)]
    return form.format(measure(known)) if len(known) else None


def _listed(volumes: list[int]) -> str | None:
    more = f" and {len(volumes) - 20} more" if len(volumes) > 20 else ""
    return ", ".join(map(str, volumes[:20])) + more or None
