"""Where a picture goes, and which shortcuts it may take."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

Method: TypeAlias = Literal["auto", "slices", "rays"]


@dataclass(frozen=True)
class Target:
    """A framebuffer to fill. It gets sRGB-encoded values, or else linear ones.

    With `depth_range`, the near and far plane in the eye's units, its depth buffer is filled too.
    """

    framebuffer: int
    size: tuple[int, int]
    encode_srgb: bool = True
    depth_range: tuple[float, float] | None = None
    coarseness: float = 1.0  # multiplies every layer's step
    hidden: ArrayLike = ()  # triangles of tangents, which are left black
    fovea_deg: float | None = None  # further from the head's gaze, four pixels share a ray
    jitter_px: float = 0.0  # pixels to a unit of tangent, the same for both eyes; 0 is no jitter
