"""python -m benchmarks [NAME...]. The status is 1 if a target is missed."""

import subprocess
import sys

NAMES = (
    "frame",
    "many_volumes",
    "time_codes",
    "large_volumes",
    "volume_step",
    "scanner_latency",
    "long_run",
    "live_memory",
    "review_session",
)

names = sys.argv[1:] or NAMES
if unknown := set(names) - set(NAMES):
    sys.exit(f"There is no benchmark {min(unknown)}. Choose from: {', '.join(NAMES)}")
missed = []
for name in names:
    print(f"\n== {name}", flush=True)
    if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]):
        missed.append(name)
print(f"\nMissed or failed: {', '.join(missed)}" if missed else "\nAll targets are met.")
sys.exit(bool(missed))
