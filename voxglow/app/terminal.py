"""Text for a terminal. A file's name or a scene's key in it must not act as an escape code."""

import re
import sys

# Control codes but the line end, marks that turn the writing's direction, and undecodable bytes.
_UNSAFE = re.compile("[\0-\t\v-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], text)


def say(text: str) -> None:
    """A line on standard output, whatever letters its encoding lacks."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def complain(text: str) -> None:
    print(f"voxglow: {printable(text)}", file=sys.stderr, flush=True)
