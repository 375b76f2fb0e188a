"""A thread for each receiver, so that none can make the run wait."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from threading import Condition, Thread
from time import monotonic

from voxglow.errors import warn
from voxglow.signal.feedback.reading import FeedbackValue

_MAX_WAITING = 2**16  # two runs of the greatest length


@dataclass(frozen=True)
class Packet:
    """All that a receiver may learn of a volume. Under sham feedback it holds no true value."""

    value: FeedbackValue
    is_new: bool  # false while there is no value, and while a block's stands
    is_past: bool  # the run is catching up after a restart
    motion: tuple[float, ...]  # as in motion.tsv
    means: tuple[float, ...]  # of each ROI


class Receiver:
    """Only `open` runs in the analysis's thread. The others may wait, and may raise OSError."""

    name = "the receiver"

    def open(self) -> None:
        """Raises VoxglowError for what the user must mend before the run."""

    def send(self, packets: list[Packet]) -> None:
        """Those that have come since the last call, of one run and in order."""
        raise NotImplementedError

    def end_run(self) -> None:
        pass

    def close(self) -> None:
        pass

    def abandon(self) -> None:
        """Called from another thread, when one of the others does not return."""


class Outbox:
    def __init__(self, receiver: Receiver) -> None:
        receiver.open()
        self._receiver = receiver
        self._waiting: deque[Packet | None] = deque(maxlen=_MAX_WAITING)  # None ends a run
        self._changed = Condition()
        self._closing = False
        self._fault: str | None = None
        self._told_fault = False
        self._thread = Thread(target=self._serve, name="voxglow-feedback", daemon=True)
        self._thread.start()

    def put(self, packet: Packet | None) -> None:
        """Never waits. None ends the run."""
        with self._changed:
            self._waiting.append(packet)
            self._changed.notify()
        self._tell()

    def start_closing(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()

    def close(self, deadline_s: float) -> None:
        """Wait until this `time.monotonic` for the last values to go out."""
        self.start_closing()
        self._thread.join(max(0, deadline_s - monotonic()))
        self._tell()
        if self._thread.is_alive():
            self._receiver.abandon()
            warn(f"Feedback to {self._receiver.name} was too slow, so its last values are lost.")

    def _tell(self) -> None:
        """Here and not in the thread, whose warnings would come in the middle of other work."""
        fault, name = self._fault, self._receiver.name
        if fault is not None and not self._told_fault:
            warn(f"Feedback does not reach {name}: {fault}. The run goes on.")
        elif fault is None and self._told_fault:
            warn(f"Feedback now reaches {name}.")
        self._told_fault = fault is not None

    def _serve(self) -> None:
        while (packets := self._take()) is not None:
            if not packets:
                with suppress(OSError):
                    self._receiver.end_run()
                continue
            try:
                self._receiver.send(packets)
                self._fault = None
            except OSError as error:
                self._fault = (error.strerror or str(error)).lower()
        with suppress(OSError):
            self._receiver.close()

    def _take(self) -> list[Packet] | None:
        """No packets at the end of a run, and None at the end of all."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closing)
            if not self._waiting:
                return None
            if self._waiting[0] is None:
                self._waiting.popleft()
                return []
            packets = []
            while self._waiting and (packet := self._waiting[0]) is not None:
                packets.append(packet)
                self._waiting.popleft()
            return packets
