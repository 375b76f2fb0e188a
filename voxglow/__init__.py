"""Voxglow: a brain that glows where it is active.

The names listed here are the public API. The submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from voxglow.errors import VoxglowError, VoxglowWarning

if TYPE_CHECKING:
    from voxglow.net.inputs import load_scene
    from voxglow.render.renderer import Renderer
    from voxglow.scene.edits import Remove, Set
    from voxglow.scene.file import save_scene, save_volume
    from voxglow.scene.scene import Scene
    from voxglow.signal.feedback.reading import FeedbackValue

__version__ = "0.1.0"
__all__ = [
    "FeedbackValue",
    "Remove",
    "Renderer",
    "Scene",
    "Set",
    "VoxglowError",
    "VoxglowWarning",
    "load_scene",
    "save_scene",
    "save_volume",
]

# Imported on first use, so that `--help` is quick and the analysis never loads OpenGL.
_HOMES = {
    "FeedbackValue": "signal.feedback.reading",
    "Remove": "scene.edits",
    "Renderer": "render.renderer",
    "Scene": "scene.scene",
    "Set": "scene.edits",
    "load_scene": "net.inputs",
    "save_scene": "scene.file",
    "save_volume": "scene.file",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'voxglow' has no attribute {name!r}")
    return getattr(import_module(f"voxglow.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
