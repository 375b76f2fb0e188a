"""One check, in this process."""

import json
import sys

from voxglow.app.doctor.checks import run_here

if __name__ == "__main__":
    print("\n" + json.dumps({"part": run_here(sys.argv[1])}), flush=True)
