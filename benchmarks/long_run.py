"""Time a volume and memory over 1,500 volumes of `voxglow live --watch`.

The real run is exported forwards and backwards by turns, as fast as it is taken, to a GLM with
feedback. Time is the processor time of the command and its worker together, so that it counts the
polling and the writing. An early and a late stretch of the run are compared.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.common import real_data
from benchmarks.scanner_latency import write_roi
from tests.scanner.room import Live, rows
from voxglow.data.readers import read_volume
from voxglow.signal.rehearsal.images import Image, export_files

VOLUMES = 1500
EARLY, LATE = (700, 1000), (1190, 1490)  # the GLM gains drift columns up to 1,350 s
TARGET_TIME_RATIO, TARGET_MEMORY_RATIO = 1.2, 1.05
_AHEAD = 10


def _usage(live: Live) -> tuple[float, int]:
    """Processor seconds and resident bytes."""
    family = psutil.Process(live.process.pid), live.worker
    seconds = sum(sum(each.cpu_times()[:2]) for each in family)
    return seconds, sum(each.memory_info().rss for each in family)


def main() -> bool:
    folder = real_data("studyforrest")
    bold, usage = read_volume(folder / "bold.nii.gz"), {}
    with TemporaryDirectory() as scratch:
        export, out = Path(scratch, "export"), Path(scratch, "out")
        export.mkdir()
        roi = write_roi(Path(scratch, "roi.nii"), bold, folder)
        options = "--watch", export, "--model", "glm", "--roi", roi, "--volumes", VOLUMES
        with Live(out, *options) as live:
            live.says("Waiting for the scanner")
            for index in range(VOLUMES):
                frame = min(index % (2 * bold.frames), ~index % (2 * bold.frames))
                image = Image(bold.frame(frame), 1, index + 1, VOLUMES)
                for name, data in export_files(image, "nifti", "").items():
                    (export / name).write_bytes(data)
                while index > 2 * _AHEAD and rows(out) < index - _AHEAD:
                    live.until(lambda: live.process.poll() is None)
                    time.sleep(0.02)
                if index in (*EARLY, *LATE):
                    usage[index] = rows(out), *_usage(live)
            if live.end() or rows(out) != VOLUMES:
                sys.exit(live.text)
    times_ms, sizes_mib = [], []
    for first, last in (EARLY, LATE):
        times_ms.append(
            1000 * (usage[last][1] - usage[first][1]) / (usage[last][0] - usage[first][0])
        )
        sizes_mib.append(usage[last][2] / 2**20)
        print(f"  Volumes {first} to {last}: {times_ms[-1]:.1f} ms each, {sizes_mib[-1]:.0f} MiB")
    time_ratio, memory_ratio = times_ms[1] / times_ms[0], sizes_mib[1] / sizes_mib[0]
    print(
        f"  Late against early: time {time_ratio:.2f} (target under {TARGET_TIME_RATIO}), "
        f"memory {memory_ratio:.3f} (target under {TARGET_MEMORY_RATIO})"
    )
    return time_ratio < TARGET_TIME_RATIO and memory_ratio < TARGET_MEMORY_RATIO


if __name__ == "__main__":
    sys.exit(not main())
