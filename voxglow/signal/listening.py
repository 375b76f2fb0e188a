"""The socket that a scanner sends to."""

import socket

from voxglow.errors import VoxglowError
from voxglow.signal.settings import Vsend

_WAITING_CONNECTIONS = 1024  # each is a volume


def listen(source: Vsend) -> socket.socket:
    if source.descriptor is not None:
        return socket.socket(fileno=source.descriptor)
    family = socket.AF_INET6 if ":" in source.host else socket.AF_INET
    try:
        return socket.create_server(
            (source.host, source.port), family=family, backlog=_WAITING_CONNECTIONS
        )
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise VoxglowError(
            f"--vsend cannot listen on {source.host}, port {source.port}: {cause}. "
            "Give a free port, and an address of this machine."
        ) from None
