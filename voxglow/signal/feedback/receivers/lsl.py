"""A Lab Streaming Layer outlet, which stays open from run to run."""

import math
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from voxglow.errors import VoxglowError, warn
from voxglow.extras import install_command
from voxglow.signal.feedback.receivers.outbox import Packet, Receiver

_CHANNELS = {"percent": "percent", "level": "normalized", "volume": "count", "regulating": "none"}
_FORMAT_VERSION = "1"
_THIS_MACHINE = """
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[ports]
IPv6 = disable
[log]
level = -3
"""
_LINGER_S = 0.5  # liblsl drops what it has not yet sent when its outlet closes


class Lsl(Receiver):
    name = "LSL"

    def __init__(self, on_network: bool) -> None:
        self._on_network = on_network
        self._outlet: Any = None

    def open(self) -> None:
        try:
            import pylsl

            if not self._on_network:
                pylsl.set_config_content(_THIS_MACHINE)
            # The fixed source lets an inlet find the stream again after a restart.
            stream = pylsl.StreamInfo(
                "Voxglow", "Feedback", len(_CHANNELS), pylsl.IRREGULAR_RATE, "float32", "voxglow"
            )
            stream.set_channel_labels(list(_CHANNELS))
            stream.set_channel_units(list(_CHANNELS.values()))
            stream.desc().append_child_value("format_version", _FORMAT_VERSION)
            self._outlet = pylsl.StreamOutlet(stream)
        except ImportError:
            raise VoxglowError(
                f"--send lsl needs the lsl extra. Install it with: {install_command('lsl')}"
            ) from None
        except (AttributeError, RuntimeError) as error:
            raise VoxglowError(
                f"--send lsl cannot open its stream: {' '.join(str(error).split())[:200]} "
                "Install pylsl 1.18.6 or newer, and check the firewall."
            ) from None
        if not self._on_network and not _keep_to_loopback(self._outlet.get_info().as_xml()):
            warn(
                "LSL is announced on this machine only, but here liblsl's own ports are open to "
                "the network. A firewall can close them."
            )

    def send(self, packets: list[Packet]) -> None:
        for value in (packet.value for packet in packets if not packet.is_past):
            numbers = value.percent, value.level, value.volume, value.regulating
            self._outlet.push_sample([math.nan if x is None else float(x) for x in numbers])

    def close(self) -> None:
        if self._outlet.have_consumers():
            time.sleep(_LINGER_S)
        self._outlet = None


def _keep_to_loopback(stream_xml: str) -> bool:
    """liblsl opens an outlet's ports on every interface. Linux lets us narrow that afterwards."""
    if sys.platform != "linux":
        return False
    stream = ElementTree.fromstring(stream_xml)
    left = {
        (socket.SOCK_STREAM, stream.findtext("v4data_port")),
        (socket.SOCK_DGRAM, stream.findtext("v4service_port")),
    }
    for descriptor in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):  # most are not sockets
            each = socket.socket(fileno=int(descriptor.name))
            try:
                if each.family != socket.AF_INET:
                    continue
                if (port := (each.type, str(each.getsockname()[1]))) in left:
                    each.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")
                    left.remove(port)
            finally:
                each.detach()
    return not left
