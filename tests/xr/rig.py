"""Monado on a virtual screen, in namespaces of their own, and programs run beside them.

To try a command by hand: python -m tests.xr.rig voxglow demo --vr
"""

import ctypes
import os
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
from PIL import Image

from tests.app.screen import read_screen, wait_for
from tests.xr.build import CHECKOUT, build_rig, cache_folder

EYE_SIZE = 480, 540  # as the compositor shows each eye, side by side at the screen's top left
_CLONE_NEWNET = 0x40000000
_ENVIRONMENT = {
    "PATH": "/usr/sbin:/usr/bin",
    "HOME": "/tmp",
    "LANG": "C.UTF-8",
    "DISPLAY": ":0",
    "XDG_RUNTIME_DIR": "/tmp",
    "PYTHONPATH": "/checkout:/opt",
    "OPENBLAS_NUM_THREADS": "1",
    "NUMBA_CACHE_DIR": "/tmp/numba",
    "PYTHONPYCACHEPREFIX": "/var/cache/python",  # the checkout is read-only
    "MESA_SHADER_CACHE_DIR": "/var/cache",
    "XR_RUNTIME_JSON": "/usr/share/openxr/1/openxr_monado.json",
    "XR_ENABLE_API_LAYERS": "XR_APILAYER_LUNARG_core_validation",
    "XR_CORE_VALIDATION_EXPORT_TYPE": "text",
    "XR_CORE_VALIDATION_FILE_NAME": "/tmp/validation.log",
}
_MONADO_ENVIRONMENT = {
    "P_OVERRIDE_ACTIVE_CONFIG": "remote",
    "XRT_NO_STDIN": "1",
    "XRT_COMPOSITOR_FORCE_XCB": "1",
    "XRT_COMPOSITOR_DEFAULT_FRAMERATE": "15",  # at 60, the compositor alone takes both cores
}


class Rig:
    """Inside, the checkout is /checkout, `scratch` is /tmp and `data` is /data.

    Monado's remote driver listens on every interface, so the rig has only a loopback of its own.
    """

    def __init__(self, folders, scratch, data=None):
        self.scratch, self._root = scratch, folders[0]
        self._children = []
        (scratch / "validation.log").touch()
        namespaces = "unshare", "--net", "--mount", "--ipc", "--pid", "--fork", "--kill-child"
        script = Path(__file__).with_name("enter.sh")
        self._keeper = subprocess.Popen(
            [*namespaces, "bash", script, *folders, CHECKOUT, scratch, data or ""],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert self._keeper.stdout.readline() == b"ready\n", "the rig's mounts failed"
        self._pid = psutil.Process(self._keeper.pid).children()[0].pid

    def start_screen(self):
        screen = "-screen", "0", f"{2 * EYE_SIZE[0]}x{EYE_SIZE[1]}x24", "-fbdir", "/tmp"
        self._serve(".X11-unix/X0", "Xvfb", ":0", *screen, "-nocursor", "-noreset")

    def start_desktop(self):
        """A second screen, on which a window covers no eye. Returns the environment for it."""
        if not (self.scratch / "desktop").exists():
            (self.scratch / "desktop").mkdir()
            screen = "-screen", "0", "1280x800x24", "-fbdir", "/tmp/desktop"
            self._serve(".X11-unix/X1", "Xvfb", ":1", *screen, "-nocursor", "-noreset")
        return {"DISPLAY": ":1"}

    def start_monado(self, percent=25):
        """The eyes' swapchains are that share of 960 by 1080 pixels."""
        (self.scratch / "monado_comp_ipc").unlink(missing_ok=True)  # a killed Monado leaves it
        env = _MONADO_ENVIRONMENT | {"XRT_COMPOSITOR_SCALE_PERCENTAGE": percent}
        self.monado = self._serve("monado_comp_ipc", "monado-service", env=env)

    def _serve(self, socket_name, *command, env=None):
        log = self.scratch / f"{command[0]}.log"
        with log.open("w") as file:
            server = self.start(*command, env=env, stdout=file, stderr=file)
        wait_for(lambda: (self.scratch / socket_name).exists() or server.poll() is not None)
        assert server.poll() is None, log.read_text()
        return server

    def start(self, *command, env=None, **options):
        """Like Popen. `env` adds to the rig's environment, or with None takes from it."""
        settings = [f"{k}={v}" for k, v in (_ENVIRONMENT | (env or {})).items() if v is not None]
        enter = "nsenter", f"--target={self._pid}", "--net", "--mount", "--ipc", "--pid"
        afresh = "/usr/bin/env", "--ignore-environment", "--default-signal", "--chdir=/tmp"
        command = *enter, "chroot", self._root, *afresh, *settings, *command
        options.setdefault("stdin", subprocess.DEVNULL)
        child = subprocess.Popen(command, text=True, **options)
        self._children.append(child)
        return child

    def run(self, *command, env=None):
        child = self.start(*command, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        output, errors = child.communicate()
        return subprocess.CompletedProcess(command, child.returncode, output, errors)

    def signal(self, child, number):
        """Signal the program itself: `child` is the nsenter that waits for it."""
        psutil.Process(child.pid).children()[0].send_signal(number)

    def socket(self):
        """A TCP socket on the rig's loopback."""

        def make():
            with Path(f"/proc/{self._pid}/ns/net").open() as namespace:
                if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _CLONE_NEWNET):
                    raise OSError(ctypes.get_errno(), "cannot enter the rig's network")
            return socket.socket()

        with ThreadPoolExecutor(1) as thread:  # a namespace is the thread's, and this one ends
            return thread.submit(make).result()

    def eyes(self):
        """What the compositor shows to the left and to the right eye."""
        return np.hsplit(read_screen(self.scratch), 2)

    def desktop(self):
        return read_screen(self.scratch / "desktop")

    def xdotool(self, *words):
        """The host's, on the desktop, whose abstract socket is in the rig's network."""
        command = "nsenter", f"--target={self._pid}", "--net", "xdotool", *map(str, words)
        return subprocess.check_output(command, env=os.environ | {"DISPLAY": ":1"}, text=True)

    def validation_messages(self):
        """The validation layer's log, without the lines in which it says hello and goodbye."""
        lines = (self.scratch / "validation.log").read_text().splitlines()
        return [line for line in lines if line and "VALID_DEBUG | VUID-CoreValidation-" not in line]

    def close(self):
        self._keeper.communicate()
        for child in self._children:
            child.communicate()


def _main(command):
    """Run a command, keeping what the eyes see in a picture. The current folder is /data."""
    if command[0] == "voxglow":
        command = ["python3", "-m", *command]
    folders, picture = build_rig(), cache_folder() / "eyes.png"
    print(f"The eyes are saved each second to {picture}", file=sys.stderr)
    with tempfile.TemporaryDirectory() as scratch:
        with closing(Rig(folders, Path(scratch), Path.cwd())) as rig:
            rig.start_screen()
            rig.start_monado(percent=50)
            child = rig.start(*command, env=rig.start_desktop())
            while child.poll() is None:
                Image.fromarray(read_screen(rig.scratch)).save(picture)
                time.sleep(1)
        print(*rig.validation_messages(), sep="\n", file=sys.stderr)
    return child.returncode


if __name__ == "__main__":
    try:
        sys.exit(_main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
