"""Runs a command as a user would, in this process or in one of its own."""

import os
import signal
import subprocess
import sys

import pytest

from voxglow.app.cli import main


def run(capsys, *arguments):
    """(status, standard output, standard error)"""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
    finally:
        signal.signal(signal.SIGTERM, handler)
    return ended.value.code, *capsys.readouterr()


def start(*arguments):
    """With no display."""
    return subprocess.Popen(
        [sys.executable, "-m", "voxglow", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env={name: value for name, value in os.environ.items() if name != "DISPLAY"},
        start_new_session=True,
    )
