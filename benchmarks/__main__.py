"""python -m benchmarks [NAME...]. The status is 1 if a target is missed."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import TABLE_VARIABLE

TARGETS = "frame", "light", "volume_step", "steady_frame", "hitches", "start"
OTHERS = (
    *("scaling", "many_volumes", "time_codes", "large_volumes"),
    *("scanner_latency", "long_run", "live_memory", "review_session"),
)

asked = sys.argv[1:] or (*TARGETS, *OTHERS)
names = [each for name in asked for each in (TARGETS if name == "targets" else [name])]
if unknown := set(names) - {*TARGETS, *OTHERS}:
    known = ", ".join(["targets", *TARGETS, *OTHERS])
    sys.exit(f"There is no benchmark {min(unknown)}. Choose from: {known}")
missed = []
with TemporaryDirectory() as folder:
    table = Path(folder, "table")
    table.touch()
    os.environ[TABLE_VARIABLE] = str(table)
    for name in names:
        print(f"\n== {name}", flush=True)
        if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]):
            missed.append(name)
    print(f"\n{table.read_text()}")
print(f"Missed or failed: {', '.join(missed)}" if missed else "All targets are met.")
sys.exit(bool(missed))
