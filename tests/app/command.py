"""Runs a command as a user would, in this process or in one of its own."""

import os
import subprocess
import sys
import time

import psutil

from voxglow.app.cli import main


def run(capsys, *arguments):
    """(status, standard output, standard error)"""
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as ended:
        return ended.code, *capsys.readouterr()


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


def peak_memory(process):
    """Of the command and its children together, until it ends."""
    peak, parent = 0, psutil.Process(process.pid)
    while process.poll() is None:
        try:
            family = [parent, *parent.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        except psutil.Error:
            continue
        time.sleep(0.1)
    return peak
