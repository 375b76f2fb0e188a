"""Builds the kernels as C++, and talks to the process that runs them."""

import struct
import subprocess
import tempfile
from pathlib import Path

from cupy.cuda.runtime import CUDARuntimeError

from voxglow.signal.cuda.compiler import KERNELS, SOURCES, kernel_names

HERE = Path(__file__).parent
FAULTY = HERE / "faulty.cu"
ALLOCATE, FILL, WRITE, READ, LAUNCH = range(5)
ILLEGAL_ADDRESS = 700
# The address sanitizer sees device memory and local arrays; `bounds` sees shared arrays.
SANITIZERS = "-fsanitize=address,bounds-strict,float-cast-overflow,integer-divide-by-zero"
OPTIONS = "detect_leaks=0:redzone=2048:symbolize=0:detect_stack_use_after_return=0"


def build(folder, checks=(SANITIZERS, "-fno-sanitize-recover=all"), output="device"):
    sources = [*SOURCES, FAULTY]
    entries = "".join(f"ENTRY({name})" for source in sources for name in kernel_names(source))
    includes = "".join(f'#include "{source}"\n' for source in sources)
    (folder / "kernels.inc").write_text(
        f"{includes}static const Kernel kernels[] = {{{entries}}};\n"
    )
    # Not position-independent: older sanitizers crash at random under newer kernels' layouts.
    plain = "-std=c++17 -O2 -no-pie -fno-strict-aliasing -fcf-protection=none -U_FORTIFY_SOURCE"
    files = f"-I{folder}", f"-I{KERNELS}", HERE / "device.cpp", "-o", folder / output
    subprocess.run(["g++", *plain.split(), *checks, *files], check=True)
    return folder / output


class DeviceProcess:
    """Like a GPU, it answers everything with an error once a kernel has gone wrong."""

    def __init__(self, program):
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            program,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env={"ASAN_OPTIONS": OPTIONS},
        )
        kernels = map(str.split, self.process.stdout.readline().decode().split(";")[:-1])
        self.kernels = {name: (number, types) for number, (name, *types) in enumerate(kernels)}

    def order(self, command, target=0, size=0, extra=(0, 0, 0), data=b"", answer_bytes=0):
        try:
            self.process.stdin.write(struct.pack("6Q", command, target, size, *extra) + data)
            if answer_bytes:
                self.process.stdin.flush()
        except BrokenPipeError:
            raise CUDARuntimeError(ILLEGAL_ADDRESS) from None
        answer = self.process.stdout.read(answer_bytes)
        if len(answer) < answer_bytes:
            raise CUDARuntimeError(ILLEGAL_ADDRESS)
        return answer

    def log(self):
        self._log.seek(0)
        return self._log.read().decode()

    def close(self):
        self.process.kill()
        self.process.communicate()
        self._log.close()
