"""Writes a scene, a run and a pyramid from phantoms: `python -m tests.stored.make FOLDER`.

The folders beside this file hold what each format version wrote. They stand for users' files, so
never make one again once it is released. When a format changes, add a folder.
"""

import struct
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Thread

import numpy as np

from tests.phantoms import ball, blob, grid, sampled
from tests.scanner.room import free_port, send, vsend_bytes
from tests.signal.scans import head, save
from voxglow import Scene, Set, save_scene
from voxglow.app.cli import main
from voxglow.data.nifti import write_nifti
from voxglow.data.volume import Volume
from voxglow.scene.edits import Supply
from voxglow.signal.messages import Ready, Sample
from voxglow.signal.run import run_analysis
from voxglow.signal.settings import Analysis, Vsend

VOLUMES, STOPPED_AFTER, MISSING = 42, 36, 9
SPOT = np.s_[3:5, 3:5, 2:4]
TURNED = [[0, -1, 0, 1], [1, 0, 0, -2], [0, 0, 1, 0.5], [0, 0, 0, 1]]
RAMP = [[0, 0], [0.2, 0], [1, 0.9]]
TONE = {"operator": "drago", "stage": "after", "average": 9, "key": 0.2, "bias": 0.7}
VIEWER = {
    "orbit": {"azimuth_deg": 40, "elevation_deg": 15, "zoom": 1.2, "pan_mm": [1, 0, -1]},
    "room_from_world": (np.diag([0.004, 0.004, 0.004, 1]) @ TURNED).tolist(),
}
SETTINGS = {
    "layers.head": {
        "source": "head",
        "transfer": {
            "kind": "scalar",
            "intensity": 0.9,
            "extinction_per_mm": 0.2,
            "window": [0, 100],
            "tone_map": TONE | {"display_max": 90},
            "colors": "#404040+white",
            "opacity": RAMP,
            "curve": {"kind": "points", "gamma": 2, "cutoff": 0.3, "points": RAMP},
        },
        "mask": "mask",
        "coil_gain": "gain",
        "smoothing_mm": 0.5,
        "step_voxels": 0.9,
        "interpolation": "cubic",
        "shading": "surface",
        "light_radius_mm": 6,
        "iso_opacity": 0.4,
        "in_slices": "gray",
        "fusion": {"partner": "series", "mode": "values", "weights": [[0, 0.4]], "depth_mm": 5},
    },
    "layers.series": {
        "source": "series",
        "transfer": {"kind": "scalar", "window": [-8, 8], "signed": True, "colors": "signed"},
        "placement": TURNED,
        "frame": 1,
        "time_error": None,
        "occlusion": False,
    },
    "layers.cells": {
        "source": "cells",
        "transfer": {
            "kind": "channels",
            "channels": [
                {"window": [0, 100], "color": "#00ff00", "weight": 2, "curve": {"gamma": 0.5}},
                {"window": [5, 90], "color": "magenta", "curve": {"kind": "equalise"}},
            ],
            "tone_map": {"operator": "log"},
            "opacity": RAMP,
        },
        "visible": False,
        "mask": "mask",
        "masked": False,
    },
    "layers.atlas": {
        "source": "atlas",
        "transfer": {
            "kind": "labels",
            "labels": {"17": {"color": "#00ff00", "opacity": 0.9, "name": "Aire 17"}},
            "others": {"color": "viridis", "opacity": 0.2},
        },
    },
    "activity": {
        "source": "series",
        "placement": TURNED,
        "frame": 1,
        "threshold": 2,
        "saturation": 5,
        "positive_colors": "heat",
        "negative_colors": "cyan",
        "visible": False,
        "see_through": True,
        "see_through_floor": 0.1,
    },
    "blend": "xray",
    "clip_planes.top": {
        "point_mm": [0, 0, 4],
        "normal": [0, 0.5, 1],
        "layers": ["head"],
        "show_slice": True,
    },
    "crop": {"low_mm": [-9] * 3, "high_mm": [9, 9, 7], "placement": TURNED, "layers": ["head"]},
    "lighting": {
        "ambient": 0.6,
        "contrast": 1.5,
        "diffuse": 0.7,
        "specular": 0.2,
        "shininess": 30,
        "emission": 1.5,
        "glow": 5,
        "glow_extinction": 0.2,
        "depth_cue": 0.3,
        "xray_exposure": 4,
    },
    "slices": {
        "point_mm": [1, 2, 0],
        "oblique_normal": [1, 0, 1],
        "mosaic_plane": "coronal",
        "mosaic_count": 4,
        "radiological": True,
    },
    "playback": {"playing": True, "steps_per_s": 2, "step": -1},
    "viewer": VIEWER,
    "markers.m1": {"point_mm": [3, 0, 1], "name": "Lésion 脳", "note": 'Two\n"lines"'},
    "rulers.r1": {"start_mm": [0, 0, 0], "end_mm": [3, 4, 0], "name": "Width"},
    "viewpoints.v1": {"viewer": VIEWER, "name": "Oblique"},
}


def scene_volumes():
    def whole(function):
        volume = sampled(function, (12, 12, 10), 2.0)
        return replace(volume, voxels=np.rint(volume.voxels).astype(np.int16))

    head, spot = whole(lambda p: 100 * ball(8)(p)), whole(lambda p: 8 * blob(3, (4, 0, 0))(p))
    cells = np.stack([head.voxels, 10 * spot.voxels], axis=-1)[:, :, :, None]
    return {
        "head": head,
        "mask": whole(ball(7)),
        "gain": whole(lambda p: 1 + (p[..., 0] > 5)),
        "series": replace(spot, voxels=np.stack([-spot.voxels, spot.voxels], -1), frame_s=2.0),
        "cells": replace(head, voxels=cells, modality="fluorescence"),
        "atlas": whole(lambda p: 17 * (ball(4, (-6, 5, 0))(p) > 0.5) + 3 * (p[..., 2] < -8)),
    }


def write_scene(folder):
    scene = Scene()
    for key, volume in scene_volumes().items():
        file = folder / "scans" / "head 1.nii.gz" if key == "head" else None
        if file:
            write_nifti(file, volume)
        scene.apply(Supply(key, volume, file))
    scene.apply(*(Set(path, value) for path, value in SETTINGS.items()))
    save_scene(scene, folder / "scene.json")


def bold():
    """With noise by formula, which no release of NumPy changes."""
    run = head((8, 8, 6))[..., None] * np.ones(VOLUMES)
    run[SPOT] *= 1 + 0.02 * (1 + np.cos(np.pi * np.arange(VOLUMES) / 5)) * (np.arange(VOLUMES) > 5)
    noise = (np.arange(run.size) ** 2 * 7919 % 1009 / 100).reshape(run.shape)
    return np.rint(run + noise * (run > 200)).astype(np.int16)


def scan(out, numbers, resume=False):
    """Sends these volumes of `bold` to a live analysis, and stops it after the last."""
    port, stop = free_port(), Event()

    def report(message):
        if isinstance(message, Ready):
            volumes = [bytearray(vsend_bytes(bold(), number)) for number in numbers]
            for volume in volumes:
                struct.pack_into("<i", volume, 540, 2000)  # the TR, in milliseconds
            Thread(target=send, args=(port, b"".join(volumes))).start()
        if isinstance(message, Sample) and message.index == numbers[-1]:
            stop.set()

    with TemporaryDirectory() as folder:
        roi = np.zeros(bold().shape[:3], np.uint8)
        roi[SPOT] = 1
        settings = {"block": (10, 10), "model": "glm", "device": "cpu", "volumes": VOLUMES}
        analysis = Analysis(out, roi=save(Path(folder, "roi.nii"), roi), resume=resume, **settings)
        run_analysis(Vsend(port), analysis, report, stop)


def pyramid_volume():
    """Long enough for two levels, and turned, which only Voxglow's own attribute can say."""
    i, j, k = np.indices((90, 6, 4))
    voxels = np.stack([i, 10 * j + k], axis=-1)[:, :, :, None].astype(np.uint8)
    matrix = TURNED @ grid(i.shape, (0.1, 2, 3))
    return Volume(voxels, matrix, None, "fluorescence", ("#00ff00", "#ff00ff"))


if __name__ == "__main__":
    (root := Path(sys.argv[1])).mkdir()
    write_scene(root)
    scan(root / "run", [number for number in range(STOPPED_AFTER) if number != MISSING])
    (root / "run" / "report.html").unlink()  # nothing reads it
    with TemporaryDirectory() as scratch:
        write_nifti(source := Path(scratch, "cells.nii"), pyramid_volume())
        main(["convert", str(source), str(root / "cells.ome.zarr")])
