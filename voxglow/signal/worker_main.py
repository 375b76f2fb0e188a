"""The worker process: a job on standard input, messages on standard output."""

import os
import signal
from contextlib import suppress
from threading import Event, Thread
from typing import IO

from voxglow.errors import VoxglowError
from voxglow.signal.channel import Mailbox, read_job, write_message
from voxglow.signal.messages import Failed, Finished


def main() -> None:
    # Only the parent ends a run, so that it can show and save the last map first.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    # Private copies of the pipes, where a library's printing or reading cannot reach them.
    control, results = os.dup(0), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    try:
        with os.fdopen(control, "rb", closefd=False) as pipe:
            job = read_job(pipe)
    except EOFError:
        return

    source, analysis = job.source, job.analysis
    stop, outbox = Event(), Mailbox(max_maps=4)
    Thread(target=_stop_on_close, args=[control, stop], daemon=True).start()
    sender = Thread(target=_send, args=[outbox, results])
    sender.start()
    try:
        from voxglow.signal.run import run_analysis  # slow, so after the signals are dealt with

        run_analysis(source, analysis, outbox.put, stop)
    except VoxglowError as error:
        outbox.put(Failed(str(error)))
    except MemoryError:
        outbox.put(Failed(f"{source.path}: the analysis ran out of memory. Close other programs."))
    except BaseException as error:
        outbox.put(Failed(f"The analysis failed with {error!r}. Please report this as a bug."))
    sender.join()


def _stop_on_close(control: int, stop: Event) -> None:
    with suppress(OSError):
        os.read(control, 1)
    stop.set()


def _send(outbox: Mailbox, results: IO[bytes]) -> None:
    with suppress(OSError), results:  # a parent that has died needs no messages
        while True:
            for message in outbox.take(wait=True):
                write_message(results, message)
                if isinstance(message, Finished | Failed):
                    return


if __name__ == "__main__":
    main()
