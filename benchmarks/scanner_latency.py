"""From a file's last byte to the feedback value and to the lit picture, on the real run.

This process acts as the scanner, the receiver and the display, and the analysis runs in its worker.
The clock starts when a volume's last file is closed; a volume of slice files is written in one
burst. It stops when the value arrives over UDP, and again when the real T1 is drawn at
512x512 with that map, fully lit. python-rtspm then realigns and reslices the same volume, already
in memory. The target is for the value.
"""

import socket
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

import voxglow
from benchmarks.common import real_data
from benchmarks.volume_step import Peer
from voxglow.data.matrix import read_matrix
from voxglow.data.nifti import write_nifti
from voxglow.data.readers import read_volume
from voxglow.data.volume import Volume
from voxglow.scene.edits import Supply
from voxglow.signal.feedback.settings import Feedback
from voxglow.signal.messages import Failed, Map, Ready
from voxglow.signal.rehearsal.images import Image, export_files
from voxglow.signal.settings import Analysis, Watch
from voxglow.signal.worker import Worker

TIMED_VOLUMES = range(24, 32)
DRAWN_VOLUMES = 2
FORMS = {"nifti": "NIfTI", "enhanced": "Enhanced DICOM", "dicom": "DICOM, 35 slice files"}


def write_roi(path: Path, bold: Volume, folder: Path) -> Path:
    active = read_volume(folder / "zmap.nii.gz").voxels > 8  # it is on the run's grid
    write_nifti(path, Volume(active, bold.world_from_voxel))
    return path


def _await(worker: Worker, kind: type, index: int | None = None) -> Map:
    while True:
        for message in worker.poll():
            if isinstance(message, Failed):
                sys.exit(message.text)
            if isinstance(message, kind) and getattr(message, "index", None) == index:
                return message
        time.sleep(0.001)


def _measure(
    form: str, bold: Volume, folder: Path, draw: Callable[[Volume], None], scratch: Path
) -> np.ndarray:
    """Medians in ms: to the value, to the picture, and the peer."""
    (export := scratch / "export").mkdir()
    peer, times_s = Peer(bold.frame(0)), []
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        analysis = Analysis(
            scratch / "out",
            events=folder / "events.tsv",
            model="glm",
            roi=write_roi(scratch / "roi.nii", bold, folder),
            feedback=Feedback(receivers=(f"pyopennft:{receiver.getsockname()[1]}",)),
        )
        with Worker(Watch(export, time.time()), analysis) as worker:
            _await(worker, Ready)
            for index in range(TIMED_VOLUMES.stop):
                files = export_files(Image(bold.frame(index), 1, index + 1, bold.frames), form, "")
                if index == TIMED_VOLUMES.start:
                    _await(worker, Map, index - 1)
                    time.sleep(0.5)
                    _drain(receiver)
                for name, data in files.items():
                    (export / name).write_bytes(data)
                if index not in TIMED_VOLUMES:
                    continue
                start_s = time.perf_counter()
                receiver.recv(4)
                value_s, picture_s = time.perf_counter() - start_s, np.nan
                z = _await(worker, Map, index).volume
                if index >= TIMED_VOLUMES.stop - DRAWN_VOLUMES:
                    draw(z)
                    picture_s = time.perf_counter() - start_s
                start_s = time.perf_counter()
                peer.step(bold.frame(index).voxels)
                times_s.append((value_s, picture_s, time.perf_counter() - start_s))
    return 1000 * np.nanmedian(times_s, axis=0)


def _drain(receiver: socket.socket) -> None:
    receiver.setblocking(False)
    try:
        while True:
            receiver.recv(4)
    except BlockingIOError:
        receiver.settimeout(30)


def main() -> bool:
    folder = real_data("studyforrest")
    bold = read_volume(folder / "bold.nii.gz")
    scene = voxglow.load_scene(folder / "T1w.nii.gz", activity=folder / "zmap.nii.gz")
    anatomy_from_bold, met = read_matrix(folder / "bold_to_T1w.txt"), True
    with voxglow.Renderer((512, 512)) as renderer, threadpool_limits(1, "blas"):

        def draw(z: Volume) -> None:
            placed = replace(z.moved(anatomy_from_bold), modality="statistic")
            scene.apply(Supply(scene.state.activity.source, placed))
            renderer.render(scene, "posterior")

        renderer.render(scene, "posterior")
        print(f"From the last byte, median of {len(TIMED_VOLUMES)} ({DRAWN_VOLUMES} pictures):")
        for form, label in FORMS.items():
            with TemporaryDirectory() as scratch:
                value_ms, picture_ms, peer_ms = _measure(form, bold, folder, draw, Path(scratch))
            print(
                f"  {label:22} value {value_ms:5.0f} ms, lit picture {picture_ms:5.0f} ms; "
                f"python-rtspm {peer_ms:5.0f} ms, {peer_ms / value_ms:.1f} times the value's "
                "(target above 1)"
            )
            met &= value_ms < peer_ms
    return bool(met)


if __name__ == "__main__":
    sys.exit(not main())
