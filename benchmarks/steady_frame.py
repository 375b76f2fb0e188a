"""The OpenGL calls of a steady stereo frame: the real headset display, on the tests' Monado rig.

The scene is the real T1 with its map, and both controllers are in view with their hints. A frame is
counted from one start to the next, less what the runtime itself calls.
"""

import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import judged, real_data
from tests.render.counting import unsteady
from tests.xr.build import RigUnavailable, build_rig
from tests.xr.puppet import Puppet
from tests.xr.rig import Rig
from tests.xr.user import User


def main(rig: Rig) -> bool:
    rig.start_screen()
    rig.start_monado()
    user = User(rig, Puppet(rig, env={"DISPLAY": None}), "brain")
    user.until(lambda: user.puppet.facts["up_to_date"])
    for side, across_m in ("left", -0.1), ("right", 0.1):
        user.hand(side, (across_m, -0.15, -0.4))
    frames = {"With two hands": user.steady_calls(20)}
    user.choose("Panel")
    user.aim("right", user.widget_m("Pages"))
    frames["Pointing at an open panel"] = user.steady_calls(20)
    user.puppet.stop()
    for name, counts in frames.items():
        print(f"  {name}: at most {max(calls.total() for calls in counts)} calls")
    every = [calls for counts in frames.values() for calls in counts]
    unwanted = [name for calls in every for name in unsteady(calls)]
    met = [
        judged(
            "GL calls of a steady stereo frame", max(calls.total() for calls in every), most=150
        ),
        judged("Its read-backs, compiles and allocations", len(unwanted), most=0),
    ]
    return all(met)


if __name__ == "__main__":
    try:
        folders = build_rig()
    except RigUnavailable as error:
        sys.exit(f"This benchmark needs the headset rig of docs/testing.md: {error}")
    with (
        TemporaryDirectory() as scratch,
        closing(Rig(folders, Path(scratch), real_data("studyforrest"))) as rig,
    ):
        sys.exit(not main(rig))
