"""Pictures and films, written whole or not at all."""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path

import numpy as np
from PIL import Image

from voxglow.data.files import writing
from voxglow.data.volume import Array


def write_png(path: Path, pixels: Array) -> None:
    with writing(path) as partial:
        Image.fromarray(pixels).save(partial, "PNG")


def write_mp4(path: Path, pictures: Iterable[Array], per_s: Fraction) -> None:
    import av

    with writing(path) as partial, partial.open("wb") as file, av.open(file, "w", "mp4") as film:
        stream = film.add_stream("libx264", rate=per_s, options={"crf": "18"})
        stream.pix_fmt = "yuv420p"  # what every player takes; it needs even sides
        for index, pixels in enumerate(pictures):
            even = np.pad(pixels, [(0, pixels.shape[0] % 2), (0, pixels.shape[1] % 2), (0, 0)])
            if index == 0:
                stream.height, stream.width = even.shape[:2]
            film.mux(stream.encode(av.VideoFrame.from_ndarray(even, "rgb24")))
        film.mux(stream.encode())
