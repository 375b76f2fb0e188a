"""Moving a whole scene through its frames."""

from voxglow.errors import VoxglowError
from voxglow.scene.edits import Set
from voxglow.scene.model import Activity, Layer
from voxglow.scene.probing import placed
from voxglow.scene.scene import Scene


def frame_count(scene: Scene) -> int:
    """The length of the longest series."""
    return max((frames for _, frames in _series(scene).values()), default=1)


def current_frame(scene: Scene) -> int:
    """The frame of the longest series."""
    return max(((n, shown.frame) for shown, n in _series(scene).values()), default=(1, 0))[1]


def frame_edits(scene: Scene, frame: int) -> list[Set]:
    """Shorter series stay at their last frame."""
    if not 0 <= frame < frame_count(scene):
        raise VoxglowError(
            f"There is no frame {frame}. Choose one from 0 to {frame_count(scene) - 1}."
        )
    return [Set(f"{path}.frame", min(frame, n - 1)) for path, (_, n) in _series(scene).items()]


def _series(scene: Scene) -> dict[str, tuple[Layer | Activity, int]]:
    """All that is shown and its number of frames, by its path in the scene."""
    shown = placed(scene).items()
    return {path: (it, scene.sources[it.source].volume.frames) for path, it in shown}


def play_edits(scene: Scene) -> list[Set]:
    """Pause, or play if anything changes with time."""
    playing = scene.state.playback.playing
    return [Set("playback.playing", not playing)] if playing or frame_count(scene) > 1 else []
