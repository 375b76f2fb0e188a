"""The analysis in a process of its own, as its parent sees it."""

import os
import subprocess
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from queue import SimpleQueue
from threading import Lock, Thread
from typing import IO, Self

import numpy as np
from numpy.typing import ArrayLike

from voxglow.data.volume import Volume
from voxglow.signal.alarms import lifted
from voxglow.signal.channel import Job, read_message, write_job, write_message
from voxglow.signal.children import start_module
from voxglow.signal.listening import listen
from voxglow.signal.mailbox import Mailbox
from voxglow.signal.messages import (
    Alarm,
    AlarmKind,
    Failed,
    Finished,
    Message,
    Notice,
    Ready,
    Reference,
    Request,
    Sample,
    SetAlignment,
    SetRoi,
    Started,
    is_last,
)
from voxglow.signal.settings import Analysis, Source, Vsend, Watch

MAX_RESTARTS = 3  # in a row, with no new volume between them
_MAX_WAITING_MAPS = 8
_STOP_TIMEOUT_S = 60.0  # a worker that is compiling cannot stop at once


class Worker:
    """Runs `run_analysis` from entering the context until it ends or the context is left.

    A process that dies is replaced by one that catches up, and nothing is told twice. The last
    message is always one that `is_last`. It can still be polled after leaving.
    """

    def __init__(self, source: Source, analysis: Analysis) -> None:
        self._job = Job(source, analysis)
        self._inbox = Mailbox(_MAX_WAITING_MAPS)
        self._lock = Lock()
        self._latest: dict[type, Request] = {}  # for a process that takes over
        self._stopping = False
        self._told: set[type] = set()
        self._alarms: set[AlarmKind] = set()
        self._volumes = self._restarts = 0
        self._held = ExitStack()

    def __enter__(self) -> Self:
        source = self._job.source
        if isinstance(source, Vsend) and os.name == "posix":
            # Held here, so that volumes queue in it while a worker starts.
            listener = self._held.enter_context(listen(source))
            self._job = replace(self._job, source=replace(source, descriptor=listener.fileno()))
        self._start()
        self._listener = Thread(target=self._supervise, daemon=True)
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
            self._held.close()

    @property
    def pid(self) -> int:
        return self._process.pid

    def poll(self) -> list[Message]:
        """What has come since the last call, in order, less any stale maps. Never waits."""
        return self._inbox.take()

    def set_roi(self, mask: Volume) -> None:
        """Give feedback from this region, in the run's world, from the next volume on."""
        self._ask(SetRoi(mask))

    def set_alignment(self, anatomy_from_bold: ArrayLike) -> None:
        self._ask(SetAlignment(np.asarray(anatomy_from_bold, float).tolist()))

    def stop(self) -> None:
        """Ask the run to end after the volume in hand. Never waits."""
        with self._lock:
            self._stopping = True
            self._requests.put(None)

    def _ask(self, request: Request) -> None:
        with self._lock:
            self._latest.pop(type(request), None)
            self._latest[type(request)] = request
            self._requests.put(request)

    def _start(self) -> None:
        descriptor = getattr(self._job.source, "descriptor", None)
        # Unlike multiprocessing, this neither imports the parent's main module again nor shares
        # its process group, which a terminal's Ctrl-C would reach.
        self._process = start_module(
            "voxglow.signal.worker_main",
            pass_fds=() if descriptor is None else (descriptor,),
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._requests: SimpleQueue[Request | None] = SimpleQueue()
        for request in self._latest.values():
            self._requests.put(request)
        arguments = self._process.stdin, self._job, self._requests
        Thread(target=_send, args=arguments, daemon=True).start()

    def _supervise(self) -> None:
        while not self._listen():
            with self._lock:
                self._requests.put(None)
                if self._stopping or self._restarts == MAX_RESTARTS:
                    break
                self._restarts += 1
                self._inbox.put(Notice("The analysis process died. A new one is catching up."))
                for kind in sorted(self._alarms):
                    self._inbox.put(lifted(kind, "A new process has taken over"))
                self._alarms.clear()
                self._start()
        else:
            return
        self._inbox.put(
            Failed(
                f"The analysis process ended unexpectedly, with status {self._process.returncode}. "
                f"Any finished volumes are in {self._job.analysis.out}. Check free memory, then "
                "start again with --resume."
            )
        )

    def _listen(self) -> bool:
        """Until the process ends. False if it did so without a last message."""
        assert self._process.stdout
        ended = False
        with self._process.stdout as pipe, suppress(EOFError, OSError):
            while True:
                message = read_message(pipe)
                ended = is_last(message)
                if self._is_news(message):
                    self._inbox.put(message)
        self._process.wait()
        return ended

    def _is_news(self, message: Message) -> bool:
        """Also keeps the job up to date, for a process that may have to take over."""
        job = self._job
        match message:
            case Sample(index) if index < self._volumes:
                return False
            case Sample(index):
                self._volumes, self._restarts = index + 1, 0
            case Ready() | Reference() | Started() if type(message) in self._told:
                return False
            case Ready() | Reference():
                self._told.add(type(message))
            case Started():
                self._told.add(Started)
                self._job = replace(job, open_folder=message.folder)
            case Alarm(kind, _, True):
                self._alarms.add(kind)
            case Alarm(kind):
                self._alarms.discard(kind)
            case Finished():
                self._told, self._volumes = {Ready}, 0
                source = job.source
                if isinstance(source, Watch):
                    source = replace(source, since_s=time.time())
                self._job = Job(source, replace(job.analysis, resume=False), job.runs_done + 1)
        return True


def _send(pipe: IO[bytes], job: Job, requests: SimpleQueue[Request | None]) -> None:
    """Closing the pipe is the signal to stop, since it also closes if this process dies."""
    with suppress(OSError), pipe:  # the listener notices a worker that has died
        write_job(pipe, job)
        while (request := requests.get()) is not None:
            write_message(pipe, request)
