"""The peak memory of `voxglow live` on the real run: the command and all its processes."""

import sys
from tempfile import TemporaryDirectory

from benchmarks.common import real_data
from tests.app.command import peak_memory, start

TARGET_BYTES = 2**31

if __name__ == "__main__":
    folder = real_data("studyforrest")
    with TemporaryDirectory() as out:
        process = start(
            *("live", "--replay", folder / "bold.nii.gz", "--anatomy", folder / "T1w.nii.gz"),
            *("--events", folder / "events.tsv", "--out", out, "--speed", 4, "--headless"),
        )
        peak = peak_memory(process)
    print(f"The live command peaks at {peak / 2**30:.2f} GiB resident (target under 2)")
    sys.exit(process.stderr.read() if process.returncode else peak >= TARGET_BYTES)
