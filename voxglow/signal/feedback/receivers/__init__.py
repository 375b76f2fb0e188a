"""Other programs that take the feedback, each named by a `--send`."""

import re
from pathlib import Path

from voxglow.errors import VoxglowError
from voxglow.signal.feedback.receivers.afni import AFNI_PORT, Afni
from voxglow.signal.feedback.receivers.callback import Callback
from voxglow.signal.feedback.receivers.lsl import Lsl
from voxglow.signal.feedback.receivers.outbox import Receiver
from voxglow.signal.feedback.receivers.udp import OpenNft, PyOpenNft

MAX_RECEIVERS = 16
_LOOPBACK = "127.0.0.1"
_ADDRESS = re.compile(r"(?:(?:\[([0-9a-fA-F:.]+)\]|([\w.-]{1,253})):)?([0-9]{1,5})", re.ASCII)
_FORMS = (
    "lsl, lsl:network, opennft:[HOST:]PORT, pyopennft:[HOST:]PORT, afni[:[HOST:]PORT] or "
    "python:FILE.py:FUNCTION"
)


def make_receivers(texts: tuple[str, ...]) -> list[Receiver]:
    """Not yet open."""
    if len(texts) > MAX_RECEIVERS:
        raise VoxglowError(f"--send is given more than {MAX_RECEIVERS} times. Leave some out.")
    receivers = [_receiver(text.strip()) for text in dict.fromkeys(texts)]
    if sum(isinstance(receiver, Lsl) for receiver in receivers) > 1:
        raise VoxglowError("--send names LSL twice. lsl:network alone serves this machine too.")
    return receivers


def _receiver(text: str) -> Receiver:
    kind, _, where = text.partition(":")
    match kind.lower():
        case "lsl" if where.lower() in ("", "network"):
            return Lsl(on_network=bool(where))
        case "opennft":
            return OpenNft(*_address(text, where))
        case "pyopennft":
            return PyOpenNft(*_address(text, where))
        case "afni":
            return Afni(*_address(text, where or str(AFNI_PORT)))
        case "python":
            file, _, function = where.rpartition(":")  # a Windows path has a colon of its own
            if file and function.isidentifier():
                return Callback(Path(file).expanduser(), function)
    raise VoxglowError(f"--send {text} is not understood. Write {_FORMS}.")


def _address(text: str, where: str) -> tuple[str, int]:
    found = _ADDRESS.fullmatch(where.removeprefix("//"))
    if not found or not 0 < int(found[3]) < 2**16:
        raise VoxglowError(
            f"--send {text} needs a port from 1 to 65535, after the host if that is another "
            "machine. For example: opennft:1234 or opennft:stimulus-pc:1234."
        )
    host = found[1] or found[2] or _LOOPBACK
    # These receivers listen on IPv4, and localhost may name ::1 first.
    return _LOOPBACK if host.lower() == "localhost" else host, int(found[3])
