"""The command that times this machine: `benchmark`."""

from contextlib import closing
from typing import Annotated

from typer import Option

from voxglow.app.terminal import say


def benchmark(
    vr: Annotated[bool, Option("--vr", help="In the headset, which must be worn.")] = False,
    seconds: Annotated[
        float, Option("--seconds", metavar="S", min=0, max=600, help="For each of five views.")
    ] = 3.0,
) -> None:
    """Time stereo frames of a glowing brain on this graphics card.

    \b
    Examples:
      voxglow benchmark
      voxglow benchmark --vr
    """
    if vr:
        from voxglow.app.headset import require_headset

        require_headset()
        from voxglow.app.benchmark.worn import worn_report

        for line in worn_report(seconds):
            say(line)
        return
    from voxglow.app.benchmark.offscreen import Eyes, offscreen_report

    with closing(Eyes()) as eyes:
        for line in offscreen_report(eyes, seconds):
            say(line)


COMMANDS = (benchmark,)
