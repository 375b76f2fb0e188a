"""A run's report: one HTML file that needs nothing else, made from the run's folder alone."""

from pathlib import Path

from voxglow.data.files import writing
from voxglow.signal.recording.folders import REPORT_FILE
from voxglow.signal.report.page import page
from voxglow.signal.run_folder import RunFolder


def write_report(folder: Path) -> Path:
    text = page(RunFolder(folder))
    with writing(folder / REPORT_FILE) as partial:
        partial.write_text(text, encoding="utf-8", errors="replace")
    return folder / REPORT_FILE
