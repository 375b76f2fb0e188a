"""The user's Python function. In a process of its own it can neither slow nor crash the run."""

import json
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from threading import Timer

from voxglow.data.files import read_start
from voxglow.errors import VoxglowError
from voxglow.signal.children import start_module
from voxglow.signal.feedback.receivers.outbox import Packet, Receiver

_LOADING_S = 120.0  # stimulus libraries are slow to import


class Callback(Receiver):
    name = "the Python callback"

    def __init__(self, file: Path, function: str) -> None:
        self._file, self._function = file, function

    def open(self) -> None:
        read_start(self._file, 1)
        main = "voxglow.signal.feedback.callback_main"
        process = self._process = start_module(main, self._file.absolute(), self._function)
        assert process.stdin and process.stdout
        self._pipe = process.stdin
        limit = Timer(_LOADING_S, process.kill)
        limit.start()
        answer = b""
        try:
            with process.stdout:
                answer = process.stdout.readline()
        finally:
            limit.cancel()
            if answer != b"null\n":
                self.abandon()
                self.close()
        fault = json.loads(answer) if answer else f"it ended, or took over {_LOADING_S:g} s"
        if fault is not None:
            raise VoxglowError(
                f"{self._file} cannot be used as a callback: {fault}. "
                f"It must define {self._function}(value) when it is imported."
            )

    def send(self, packets: list[Packet]) -> None:
        lines = (json.dumps(asdict(each.value)) + "\n" for each in packets if not each.is_past)
        try:
            self._pipe.write("".join(lines).encode())
            self._pipe.flush()
        except OSError:
            raise OSError("its process has ended") from None

    def close(self) -> None:
        with suppress(OSError):
            self._pipe.close()
        self._process.wait()

    def abandon(self) -> None:
        self._process.kill()
