"""Time run-length codes: their size against the frames', and playback against uploading."""

import sys
from contextlib import ExitStack
from functools import partial

from OpenGL import GL

from benchmarks.common import median_ms, real_data
from benchmarks.dynamic_pet import simulate_series
from voxglow import Renderer, Scene, Set
from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume
from voxglow.render.prepare import Preparer, Recipe
from voxglow.render.series import time_codes
from voxglow.scene.defaults import default_layer
from voxglow.scene.load import layer_edits

ERROR = 0.001


def report_size(name: str, series: Volume) -> bool:
    codes, raw = time_codes(Preparer(Recipe(series), 2048), ERROR), 4 * series.voxels.size
    size = (
        f"codes {codes.nbytes / 2**20:.0f} MiB, {codes.nbytes / raw:.1%}" if codes else "streamed"
    )
    print(f"  {name}, {'x'.join(map(str, series.voxels.shape))}: {raw / 2**20:.0f} MiB; {size}")
    return codes is not None


def report_playback(series: Volume) -> None:
    def change(renderer: Renderer, scene: Scene, draw: bool, frame: int) -> None:
        scene.apply(Set("layers.pet.frame", frame))
        if draw:
            renderer.render(scene)
        else:
            renderer._activate()
            renderer._pipeline.finish(scene)
            GL.glFinish()

    with ExitStack() as stack:
        players = {}
        for name, error in (("codes", ERROR), ("uploading", None)):
            scene = Scene()
            scene.apply(*layer_edits(default_layer("pet", series), series))
            scene.apply(Set("layers.pet.time_error", error))
            players[name] = stack.enter_context(Renderer((512, 512))), scene
            change(*players[name], True, 0)
        for label, draw in (("the next frame", False), ("and its 512x512 picture", True)):
            rivals = {name: partial(change, *player, draw) for name, player in players.items()}
            ms = median_ms(rivals, range(1, series.frames, 2))
            ratio = ms["uploading"] / ms["codes"]
            times = ", ".join(f"{name} {each:.0f} ms" for name, each in ms.items())
            print(f"  {label}: {times}; {ratio:.2f} times as fast")


if __name__ == "__main__":
    static = read_volume(real_data("pet-ct-mr") / "PET_image.nii.gz")
    pet = simulate_series(static)
    print(f"Size as float32 frames, and as codes within {ERROR:g} of the range:")
    coded = report_size("simulated PET", pet)
    report_size("the same with 5 % noise", simulate_series(static, noise=0.05))
    report_size("real BOLD", read_volume(real_data("studyforrest") / "bold.nii.gz"))
    print("Playing the simulated PET:")
    report_playback(pet)
    sys.exit(not coded)
