"""Waiting for what another thread or process is to bring about."""

import time

_PATIENCE_S = 300  # only a failing test waits this long; a loaded machine may be compiling kernels


def wait_for(condition, *steps, explain=lambda: "it never came about"):
    """Until it gives something true, which is returned. Takes each of `steps` meanwhile."""
    start_s = time.monotonic()
    while True:
        for step in steps:
            step()
        if result := condition():
            return result
        waited_s = time.monotonic() - start_s
        assert waited_s < _PATIENCE_S, explain()
        time.sleep(min(0.005 + waited_s / 50, 0.05))
