"""The analysis in a process of its own, as its parent sees it."""

import os
import subprocess
import sys
from contextlib import suppress
from threading import Thread
from typing import IO, Self

from voxglow.signal.channel import Mailbox, read_message, write_job
from voxglow.signal.messages import Failed, Finished, Message
from voxglow.signal.settings import Analysis, Replay

_MAX_WAITING_MAPS = 8
_STOP_TIMEOUT_S = 60.0  # a worker that is compiling cannot stop at once


class Worker:
    """Runs `run_analysis` from entering the context until the run ends or the context is left.

    The last message is always Finished or Failed. It can still be polled after leaving.
    """

    def __init__(self, source: Replay, analysis: Analysis) -> None:
        self._job = source, analysis
        self._inbox = Mailbox(_MAX_WAITING_MAPS)

    def __enter__(self) -> Self:
        # Unlike multiprocessing, this neither imports the parent's main module again nor shares
        # its process group, which a terminal's Ctrl-C would reach.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "voxglow.signal.worker_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._control = self._process.stdin
        with suppress(OSError):  # the listener reports a worker that died at once
            write_job(self._control, *self._job)
        self._listener = Thread(target=self._listen, args=[self._process.stdout], daemon=True)
        self._listener.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        try:
            self._listener.join(_STOP_TIMEOUT_S)
        finally:
            if self._listener.is_alive():
                self._process.kill()  # the folder holds every finished volume even so
                self._listener.join()

    @property
    def pid(self) -> int:
        return self._process.pid

    def poll(self) -> list[Message]:
        """What has come since the last call, in order, less any stale maps. Never waits."""
        return self._inbox.take()

    def stop(self) -> None:
        """Ask the run to end after the volume in hand. Never waits."""
        # The pipe also closes if this process dies, so the worker needs only the one signal.
        with suppress(OSError):
            self._control.close()

    def _listen(self, pipe: IO[bytes]) -> None:
        message = None
        with pipe, suppress(EOFError, OSError):
            while True:
                message = read_message(pipe)
                self._inbox.put(message)
        status = self._process.wait()
        if not isinstance(message, Finished | Failed):
            self._inbox.put(
                Failed(
                    f"The analysis process ended unexpectedly, with status {status}. Any finished "
                    f"volumes are in {self._job[1].out}. Check free memory, then start again."
                )
            )
