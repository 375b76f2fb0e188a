"""The callback's process: a JSON line for each volume on standard input, one answer on output.

The answer is null once the function is loaded, or else why it cannot be.
"""

import json
import os
import signal
import sys
import traceback
from collections.abc import Callable
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path

from voxglow.signal.feedback.reading import FeedbackValue

_MODULE = "voxglow_callback"


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run ends first, and then closes the pipe
    # Private copies of the pipes, where the user's `print` and `input` cannot reach them.
    values, answer = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    with answer:
        try:
            function = _load(Path(sys.argv[1]), sys.argv[2])
        except Exception as error:
            answer.write(json.dumps(f"{type(error).__name__}: {error}"[:300]).encode() + b"\n")
            return
        answer.write(b"null\n")

    failed = False
    for line in values:
        if not line.endswith(b"\n"):  # the analysis was killed
            return
        try:
            function(FeedbackValue(**json.loads(line)))
        except Exception as error:
            if not failed:
                print("voxglow: note: The callback failed. It is called again.", file=sys.stderr)
                theirs = error.__traceback__ and error.__traceback__.tb_next
                traceback.print_exception(type(error), error, theirs)
            failed = True


def _load(file: Path, name: str) -> Callable[[FeedbackValue], object]:
    sys.path.insert(0, str(file.parent))  # as for a script, so that it finds its neighbours
    sys.argv, sys.dont_write_bytecode = [str(file)], True
    loader = SourceFileLoader(_MODULE, str(file))
    spec = spec_from_loader(_MODULE, loader)
    assert spec
    module = sys.modules[_MODULE] = module_from_spec(spec)
    loader.exec_module(module)
    function = getattr(module, name, None)
    if not callable(function):
        raise NameError(f"there is no function {name}")
    return function


if __name__ == "__main__":
    main()
