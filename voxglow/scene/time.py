"""Moving a whole scene through its frames."""

from voxglow.errors import VoxglowError
from voxglow.scene.edits import Set
from voxglow.scene.scene import Scene


def frame_count(scene: Scene) -> int:
    """The length of the longest series."""
    return max(_series(scene).values(), default=1)


def frame_edits(scene: Scene, frame: int) -> list[Set]:
    """Shorter series stay at their last frame."""
    if not 0 <= frame < frame_count(scene):
        raise VoxglowError(
            f"There is no frame {frame}. Choose one from 0 to {frame_count(scene) - 1}."
        )
    return [Set(f"{path}.frame", min(frame, n - 1)) for path, n in _series(scene).items()]


def _series(scene: Scene) -> dict[str, int]:
    state = scene.state
    sources = {f"layers.{key}": layer.source for key, layer in state.layers.items()}
    if state.activity is not None:
        sources["activity"] = state.activity.source
    return {path: scene.sources[key].volume.frames for path, key in sources.items()}
