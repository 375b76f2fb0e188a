"""The worker process: a job and requests on standard input, messages on standard output."""

import os
import signal
import traceback
from contextlib import suppress
from queue import SimpleQueue
from threading import Event, Thread
from typing import IO

from voxglow.errors import VoxglowError
from voxglow.signal.channel import read_job, read_request, write_message
from voxglow.signal.mailbox import Mailbox
from voxglow.signal.messages import Failed, Request, is_last


def main() -> None:
    # Only the parent ends a run, so that it can show and save the last map first.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    # Private copies of the pipes, where a library's printing or reading cannot reach them.
    control, results = os.fdopen(os.dup(0), "rb", buffering=0), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    try:
        job = read_job(control)
    except EOFError:
        return

    stop, outbox = Event(), Mailbox(max_maps=4)
    requests: SimpleQueue[Request] = SimpleQueue()
    Thread(target=_listen, args=[control, requests, stop], daemon=True).start()
    sender = Thread(target=_send, args=[outbox, results])
    sender.start()
    try:
        from voxglow.signal.run import run_job  # slow, so after the signals are dealt with

        run_job(job, outbox.put, stop, requests)
    except VoxglowError as error:
        outbox.put(Failed(str(error)))
    except MemoryError:
        outbox.put(Failed("The analysis ran out of memory. Close other programs, then --resume."))
    except BaseException as error:
        if os.environ.get("VOXGLOW_DEBUG"):
            traceback.print_exc()
        outbox.put(Failed(f"The analysis failed with {error!r}. Please report this as a bug."))
    sender.join()


def _listen(control: IO[bytes], requests: SimpleQueue[Request], stop: Event) -> None:
    with suppress(EOFError, OSError):
        while True:
            with suppress(ValueError):  # a mask with no place in the world
                requests.put(read_request(control))
    stop.set()


def _send(outbox: Mailbox, results: IO[bytes]) -> None:
    with suppress(OSError), results:  # a parent that has died needs no messages
        while True:
            for message in outbox.take(wait=True):
                write_message(results, message)
                if is_last(message):
                    return


if __name__ == "__main__":
    main()
