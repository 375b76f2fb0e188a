import ctypes
import signal
import sys
import time

import pytest

from voxglow.app.interrupts import interruptible


@pytest.mark.skipif(sys.platform == "win32", reason="calls the C library")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_ctypes_converts_an_argument_is_still_an_interrupt(number):
    class Argument:
        @classmethod
        def from_param(cls, value):
            signal.raise_signal(number)
            return value

    function = ctypes.CDLL(None).abs
    function.argtypes = [Argument]
    before = signal.signal(number, signal.default_int_handler)
    try:
        with pytest.raises(ctypes.ArgumentError):
            function(1)
        with pytest.raises(KeyboardInterrupt), interruptible():
            function(1)
            for _ in range(6000):
                time.sleep(0.01)
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, before)
