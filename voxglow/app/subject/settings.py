"""What the operator can steer of the subject's display."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from voxglow.scene.model import Orbit

Content: TypeAlias = Literal["brain", "thermometer", "both", "cues"]
Stereo: TypeAlias = Literal["mono", "full", "squeezed"]  # the last two are side by side


@dataclass
class SubjectSettings:
    content: Content = "both"
    stereo: Stereo = "mono"
    mirror_x: bool = False  # each eye's picture, from left to right
    mirror_y: bool = False
    swap_eyes: bool = False
    blank: bool = False
    orbit: Orbit | None = None  # None follows the operator's view
    rest_text: str = "Rest"

    @property
    def shows_brain(self) -> bool:
        return self.content in ("brain", "both")

    @property
    def shows_thermometer(self) -> bool:
        return self.content in ("thermometer", "both")
