"""Other people's receivers, listening to one `voxglow analyze`. Prints what each got, as JSON.

It must run in a network namespace of its own: LSL and AFNI's receiver listen on every interface.
"""

import json
import os
import socket
import struct
import subprocess
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec, module_from_spec
from pathlib import Path

OPENNFT_PORT, PYOPENNFT_PORT = 5001, 5002


def lsl(volumes, gate):
    import pylsl

    (stream,) = pylsl.resolve_byprop("name", "Voxglow", timeout=200)
    inlet = pylsl.StreamInlet(stream)
    inlet.open_stream(60)
    about = inlet.info(60)
    sockets = subprocess.run(["ss", "-Hlntu"], capture_output=True, text=True, check=True).stdout
    gate.touch()
    samples = [inlet.pull_sample(200)[0] for _ in range(volumes)]
    return {
        "samples": samples,
        "labels": about.get_channel_labels(),
        "xml": about.as_xml(),
        "sockets": sockets,
    }


def opennft():
    # The package's own __init__ imports MATLAB and Qt, which its networking does not need.
    sys.modules["pyniexp"] = module_from_spec(find_spec("pyniexp"))
    from pyniexp.network import Udp

    receiver, got = Udp(port=OPENNFT_PORT, timeout=200), []
    receiver.log = lambda text: None
    receiver.ready_to_receive = _patient(receiver.ready_to_receive)
    receiver.connect_for_receiving()
    receiver.sending_time_stamp = True
    while pair := receiver.receive_data(n=1, dtype="float"):
        got.append((pair[0].timestamp(), pair[1]))
    return {"pairs": got, "closed": not receiver.is_open}


def _patient(ready):
    """pyniexp would poll a thousand times a second."""
    return lambda: ready() or time.sleep(0.05)


def afni():
    from afniRTI.realtime import RTInterface

    receiver = RTInterface()
    assert not receiver.open_incoming_socket() and not receiver.wait_for_socket()
    receiver.motion, receiver.extras = [[] for _ in range(6)], [[] for _ in range(receiver.nextra)]
    while not receiver.socket_has_closed():
        receiver.read_TR_data()
    goodbye = receiver.data_sock.recv(8).hex()
    return {"motion": receiver.motion, "extras": receiver.extras, "goodbye": goodbye}


def main(volumes, gate, *arguments):
    assert not subprocess.check_output(["ip", "-o", "address"]), "this is no new namespace"
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    plain = socket.socket(type=socket.SOCK_DGRAM)
    plain.bind(("127.0.0.1", PYOPENNFT_PORT))
    pool = ThreadPoolExecutor(3)
    waiting = {
        "lsl": pool.submit(lsl, int(volumes), Path(gate)),
        "opennft": pool.submit(opennft),
        "afni": pool.submit(afni),
    }
    command = subprocess.run(
        [sys.executable, "-m", "voxglow", *arguments], capture_output=True, text=True
    )
    got = {"status": command.returncode, "stdout": command.stdout, "stderr": command.stderr}
    if not command.returncode:
        got |= {name: work.result(60) for name, work in waiting.items()}
        plain.setblocking(False)
        got["pyopennft"] = []
        with suppress(BlockingIOError):
            while True:
                got["pyopennft"] += struct.unpack(">f", plain.recv(16))
    print(json.dumps(got), flush=True)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except BaseException:
        traceback.print_exc()
    os._exit(0)  # a receiver that got nothing would wait for ever
