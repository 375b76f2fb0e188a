"""The tables of a run folder: a row a volume."""

from voxglow.signal.feedback.reading import (
    FEEDBACK_COLUMNS,
    FEEDBACK_FILE,
    ROI_COLUMNS,
    ROI_FILE,
    Reading,
)
from voxglow.signal.pipeline import STAGES, Result

MOTION_FILE, TIMING_FILE, QUALITY_FILE = "motion.tsv", "timing.tsv", "quality.tsv"
_MOTION = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z", "framewise_displacement")
TABLES = {
    MOTION_FILE: _MOTION,
    TIMING_FILE: ("volume", "read_ms", *STAGES, "process_ms", "feedback_ms", "latency_ms"),
    QUALITY_FILE: ("volume", "dvars_percent", "tsnr"),
    ROI_FILE: ROI_COLUMNS,
    FEEDBACK_FILE: FEEDBACK_COLUMNS,
}


def rows(result: Result, reading: Reading, stages_ms: dict[str, float]) -> dict[str, bytes]:
    """`stages_ms` has every stage from the last byte to the feedback value."""
    motion = (*result.motion, result.framewise_displacement_mm)
    times_ms = (stages_ms["read"], *result.stages_ms, result.process_ms, stages_ms["feedback"])
    numbers = {
        QUALITY_FILE: [result.dvars_percent, result.tsnr],
        ROI_FILE: [getattr(reading, name) for name in ROI_COLUMNS[1:]],
        FEEDBACK_FILE: [getattr(reading, name) for name in FEEDBACK_COLUMNS[1:]],
    }
    volume = str(result.index)
    return {
        MOTION_FILE: line(*(f"{round(x, 7) + 0:.7f}" for x in motion)),
        TIMING_FILE: line(volume, *(f"{x:.3f}" for x in (*times_ms, sum(stages_ms.values())))),
    } | {
        name: line(volume, *("n/a" if x is None else f"{x:.7g}" for x in row))
        for name, row in numbers.items()
    }


def line(*cells: str) -> bytes:
    return ("\t".join(cells) + "\n").encode()
