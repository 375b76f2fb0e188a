"""What the puppet can be asked to show."""

import numpy as np

from tests.app.balls import BALLS, ball_edits, ball_volume, balls_scene
from voxglow.data.volume import Volume
from voxglow.scene.edits import Set, Supply
from voxglow.scene.load import load_scene
from voxglow.scene.scene import Scene

FRAMES, STEP_MM = 4, 12


def one_ball():
    scene = Scene()
    scene.apply(*ball_edits("left"))
    return scene


def fused():
    """The front ball, put just where the left one is. Only the left one has any weight."""
    scene = one_ball()
    scene.apply(*ball_edits("front"), Supply("front", ball_volume(BALLS["left"].centre_mm)))
    scene.apply(Set("layers.left.fusion", {"partner": "front", "weights": [[0.0]]}))
    return scene


def series():
    """The top ball rises by a step in each frame."""
    scene, ball = balls_scene(), ball_volume(BALLS["top"].centre_mm)
    padded = np.pad(ball.voxels.reshape(36, 36, 36), ((0, 0), (0, 0), (0, STEP_MM * (FRAMES - 1))))
    frames = [np.roll(padded, STEP_MM * frame, axis=2) for frame in range(FRAMES)]
    scene.apply(Supply("top", Volume(np.stack(frames, axis=-1), ball.world_from_voxel)))
    return scene


def brain():
    """The rig must have been given the studyforrest folder."""
    return load_scene("/data/T1w.nii.gz", activity="/data/zmap.nii.gz")


SCENES = {"nothing": Scene, "balls": balls_scene} | {
    make.__name__: make for make in (one_ball, fused, series, brain)
}
