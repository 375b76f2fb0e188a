"""A scanner's side of a live run, written apart from the code under test."""

import json
import os
import signal
import socket
import struct
import time
from contextlib import contextmanager, suppress
from functools import cache
from io import BytesIO
from threading import Event, Thread

import nibabel
import numpy as np
import psutil

from tests.app.command import start
from tests.data import dicoms
from tests.signal.scans import GRID, analyse, block_run, maps, save
from tests.waiting import wait_for
from voxglow.signal.messages import Alarm, Notice, Ready
from voxglow.signal.run import run_analysis
from voxglow.signal.settings import Analysis

TR_S, BLOCK, VOLUMES = 0.5, (5, 5), 40
SURNAME = dicoms.PATIENT.partition("^")[0]


@cache
def bold(seed=0):
    voxels = block_run(VOLUMES) + 5 * np.random.default_rng(seed).random((20, 22, 12, VOLUMES))
    voxels[..., :3] *= 1.4
    return np.abs(voxels).astype(np.int16)


def analysed(folder, voxels, **settings):
    """The maps that `analyze` makes of these voxels."""
    folder.mkdir(parents=True, exist_ok=True)
    analyse(save(folder / "bold.nii", voxels, tr_s=TR_S), folder, block=BLOCK, **settings)
    return maps(folder)


def encoded(dataset):
    dataset.save_as(file := BytesIO(), enforce_file_format=True)
    return file.getvalue()


def mosaic(voxels, index, **attributes):
    usual = {"AcquisitionNumber": index + 1, "RepetitionTime": 1000 * TR_S, "EchoTime": 30}
    kind = attributes.pop("ImageType", None)
    dataset = dicoms.mosaic(voxels[..., index], GRID, **usual | attributes)
    dataset.ImageType = kind or dataset.ImageType
    return encoded(dataset)


def nifti(voxels, index):
    image = nibabel.Nifti1Image(voxels[..., index], GRID)
    image.header["pixdim"][4] = TR_S
    return image.to_bytes()


def put(path, data):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)


def vsend_bytes(voxels, index, series=b"1.2.3", mosaic=False, corrected=False, sizes=False):
    volume = voxels[..., index]
    header = bytearray(616)
    for offset, form, *values in (
        (0, "4s", b"ERTI"),
        (12, "64s", series),
        (156, "256s", dicoms.PATIENT.encode()),
        (412, "16s", b"int16_t"),
        (428, "??", True, mosaic),
        (464, "3i", *volume.shape),
        (476, "16f", *GRID.ravel()),
        (540, "4i", int(1000 * TR_S), 0, index + 1, voxels.shape[3]),
        (556, "?", corrected),
    ):
        struct.pack_into("<" + form, header, offset, *values)
    data = dicoms.mosaic(volume, GRID).PixelData if mosaic else volume.tobytes(order="F")
    return (struct.pack("<2i", 616, len(data)) if sizes else b"") + header + data


def send(port, data):
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.sendall(data)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def facts(out):
    return json.loads((out / "run.json").read_text())


def rows(out):
    file = out / "feedback.tsv"
    return file.read_text().count("\n") - 1 if file.exists() else 0


def received(out):
    return np.asarray(nibabel.load(out / "received.nii").dataobj)


class Live:
    """The real command, with what it has printed so far."""

    def __init__(self, out, *arguments):
        block = ",".join(map(str, BLOCK))
        self.process = start("live", "--out", out, "--block", block, "--no-pictures", *arguments)
        self.lines = []
        pipes = self.process.stdout, self.process.stderr
        self._readers = [Thread(target=self._read, args=[pipe]) for pipe in pipes]
        for reader in self._readers:
            reader.start()

    def _read(self, pipe):
        with pipe:
            for line in pipe:
                self.lines.append((time.time(), line))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def text(self):
        return "".join(line for _, line in self.lines)

    @property
    def worker(self):
        (child,) = psutil.Process(self.process.pid).children()
        return child

    def until(self, condition):
        wait_for(lambda: condition() or self.process.poll() is not None, explain=lambda: self.text)
        assert condition(), self.text

    def says(self, words):
        """When it did."""
        self.until(lambda: words in self.text)
        return next(at_s for at_s, line in self.lines if words in line)

    def end(self):
        status = self.process.wait(120)
        for reader in self._readers:
            reader.join()
        return status

    def kill(self):
        with suppress(psutil.Error):
            for child in psutil.Process(self.process.pid).children():
                os.kill(child.pid, signal.SIGKILL)
        self.process.kill()
        self.end()


class Heard(list):
    def of(self, kind):
        return [message for message in self if isinstance(message, kind)]

    @property
    def text(self):
        return "\n".join(message.text for message in self.of(Alarm | Notice))


@contextmanager
def following(source, out, **settings):
    """An analysis in a thread of this process. With `volumes`, leaving waits for them."""
    heard, stop, faults = Heard(), Event(), []

    def work():
        try:
            run_analysis(source, Analysis(out, BLOCK, **settings), heard.append, stop)
        except Exception as fault:
            faults.append(fault)

    thread = Thread(target=work)
    thread.start()
    try:
        wait_for(lambda: heard.of(Ready) or faults)
        yield heard
        if "volumes" in settings:
            wait_for(lambda: not thread.is_alive(), explain=lambda: heard.text)
    finally:
        stop.set()
        thread.join()
        if faults:
            raise faults[0]
