"""The run folder, written as the run goes. Nothing in it comes from a path or a source's header."""

import gzip
import json
import platform
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from voxglow.data.files import writing
from voxglow.data.nifti import nifti_header
from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError, warn
from voxglow.signal.pipeline import STAGES, Result
from voxglow.signal.settings import ACTIVITY_FILE, ALIGNMENT_FILE, LATEST_PICTURE, PICTURES_FOLDER

FORMAT_VERSION = 1
MAX_VOLUMES = 32767  # a NIfTI-1 header counts them in 16 bits
_RUN = "run.json"
_MOTION = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z", "framewise_displacement")
_PACKAGES = ("voxglow", "numpy", "scipy", "numba", "nibabel")
_TABLES = {
    "motion.tsv": _MOTION,
    "timing.tsv": ("volume", *STAGES, "process_ms"),
    "roi.tsv": ("volume", "mean_signal", "mean_z"),
}


class Recorder:
    """After each `append` the folder is whole, even if the process is then killed.

    The maps are a series of gzip members: the header, uncompressed so that it keeps its length
    when its count of volumes is rewritten, and then one member a volume.
    """

    def __init__(self, out: Path, grid: Volume, with_roi: bool, facts: dict[str, Any]) -> None:
        """`facts` go into run.json."""
        self.volumes = 0
        self._out, self._shape = out, grid.shape
        maps = np.broadcast_to(np.float32(0), (*grid.shape, 1))
        self._header = nifti_header(Volume(maps, grid.world_from_voxel, grid.frame_s))
        self._header.set_intent("z score")
        self._header.set_data_offset(self._header.single_vox_offset)
        self._run: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "status": "running",
            "volumes": 0,
            "reference_volume": None,
            "missing_volumes": [],
            "untracked_volumes": [],
            **facts,
            "versions": {name: _version(name) for name in _PACKAGES}
            | {"python": platform.python_version()},
        }
        self._files: dict[str, BinaryIO] = {}
        with self._explained(), ExitStack() as opened:
            out.mkdir(parents=True, exist_ok=True)
            _move_aside(out)
            tables = [name for name in _TABLES if with_roi or name != "roi.tsv"]
            for name in (*tables, ACTIVITY_FILE):
                self._files[name] = opened.enter_context((out / name).open("xb", buffering=0))
                start = _line(*_TABLES[name]) if name in tables else self._header_member()
                _write(self._files[name], start)
            self.note()
            self._opened = opened.pop_all()

    def note(self, **facts: Any) -> None:
        """Bring run.json up to date."""
        self._run.update(facts, volumes=self.volumes)
        with writing(self._out / _RUN) as partial:
            partial.write_text(json.dumps(self._run, indent=2) + "\n", encoding="utf-8")

    def append(self, result: Result) -> None:
        """Add a volume to every file, or to none."""
        motion = (*result.motion, result.framewise_displacement_mm)
        times_ms = (*result.stages_ms, result.process_ms)
        roi = ("n/a", "n/a") if result.roi is None else (f"{x:.7g}" for x in result.roi)
        parts = {
            "motion.tsv": _line(*(f"{round(x, 7) + 0:.7f}" for x in motion)),
            "timing.tsv": _line(str(result.index), *(f"{x:.3f}" for x in times_ms)),
            "roi.tsv": _line(str(result.index), *roi),
            ACTIVITY_FILE: gzip.compress(result.z.tobytes(order="F"), compresslevel=1, mtime=0),
        }
        before, ends = self.volumes, {file: file.tell() for file in self._files.values()}
        with self._explained():
            try:
                for name, file in self._files.items():
                    _write(file, parts[name])
                self._count(before + 1)
            except BaseException:
                for file, end in ends.items():
                    file.truncate(file.seek(end))
                self._count(before)
                raise
        if result.missing or not result.tracked:
            self._run["missing_volumes" if result.missing else "untracked_volumes"].append(
                result.index
            )
            self.note()

    def close(self, status: str) -> None:
        with self._explained():
            self._opened.close()
            if not self.volumes:
                (self._out / ACTIVITY_FILE).unlink()  # NIfTI has no form for zero volumes
        self.note(status=status)

    def _count(self, volumes: int) -> None:
        self.volumes = volumes
        file = self._files[ACTIVITY_FILE]
        file.seek(0)
        _write(file, self._header_member())
        file.seek(0, 2)

    def _header_member(self) -> bytes:
        self._header.set_data_shape((*self._shape, max(self.volumes, 1)))
        no_extensions = bytes(4)
        return gzip.compress(self._header.binaryblock + no_extensions, compresslevel=0, mtime=0)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise VoxglowError(
                f"{self._out} cannot be written: {error.strerror or error}. "
                "Give --out a folder that you may write to and that has room."
            ) from None


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:  # run from a source tree
        return "not installed"


def _line(*cells: str) -> bytes:
    return ("\t".join(cells) + "\n").encode()


def _write(file: BinaryIO, data: bytes) -> None:
    while data:  # an unbuffered file may take only a part
        data = data[file.write(data) :]


def _move_aside(out: Path) -> None:
    earlier = [out / name for name in (ACTIVITY_FILE, _RUN, *_TABLES) if (out / name).exists()]
    if not earlier:
        return
    added = ALIGNMENT_FILE, LATEST_PICTURE, PICTURES_FOLDER  # by the commands
    earlier += [out / name for name in added if (out / name).exists()]
    for number in count(1):
        folder = out / f"earlier-{number:03}"
        with suppress(FileExistsError):
            folder.mkdir()
            break
    for path in earlier:
        path.rename(folder / path.name)
    warn(f"{out} already held a run, which is now in {folder}.")
