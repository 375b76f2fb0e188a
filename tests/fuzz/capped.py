"""Run as a program: reads files by every way in, with little memory to spare.

Standard input has [kind, path] pairs as JSON. The first ones are good files, which load the
libraries before the cap is set. Standard output gets, for each other, what came of each way.
"""

import json
import resource
import sys
import warnings
from pathlib import Path

import psutil

from voxglow.data.color_files import read_colors
from voxglow.data.matrix import read_matrix
from voxglow.data.readers import open_volume, read_volume
from voxglow.errors import VoxglowError
from voxglow.scene.file import read_scene
from voxglow.signal.design_files import read_events

SPARE_BYTES = 192 * 2**20
WAYS = {
    "volume": (read_volume, open_volume),
    "design": (lambda path: read_events(path, 2.0),),
    "matrix": (read_matrix,),
    "colours": (read_colors,),
    "scene": (read_scene,),
}


def outcome(read, path):
    """A pyramid is shown without a damaged chunk, so there a note takes the refusal's place."""
    try:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            read(Path(path))
    except VoxglowError as error:
        return str(error)
    except Exception as error:
        return f"crashed with {error!r}"
    return next((str(it.message) for it in notes if "chunk" in str(it.message)), "read")


if __name__ == "__main__":
    good, bad = json.load(sys.stdin)
    assert {outcome(read, path) for kind, path in good for read in WAYS[kind]} == {"read"}
    cap = psutil.Process().memory_info().vms + SPARE_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    print(json.dumps([[outcome(read, path) for read in WAYS[kind]] for kind, path in bad]))
