"""The folder that a scanner exports to: each file is read once it is whole."""

import time
from collections import deque
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from voxglow.data.formats.checks import guarded
from voxglow.data.formats.kinds import DICOM, is_marked
from voxglow.errors import VoxglowError, warn
from voxglow.signal.notices import collected
from voxglow.signal.scanner import export_files
from voxglow.signal.scanner.arrivals import Arrival, Stream
from voxglow.signal.scanner.file_queue import FileQueue
from voxglow.signal.scanner.folder import Folder, Landed, version_of
from voxglow.signal.scanner.stacker import Stacker
from voxglow.signal.scanner.under_way import EarlierFiles

_POLL_S = 0.004
_LONGEST_POLL_S = 0.5
_SETTLE_S = 1.0  # how long a file that may not be whole must stay as it is
_RETRY_S = (0.25, 1.0, 3.0, 10.0)  # a lock or a network fault can pass with no change to the file
_MAX_WATCHED = 128  # unfinished files; changes to any others are found a little later
_STALE_S = 2.0  # voxels this much older than their header may be those of an earlier run
_FORGET_S = 600.0
_BLANK_BYTES = 4096


@dataclass
class _Unfinished:
    file: Landed
    version: int
    since_s: float
    tries: int = 0


class Export:
    """An inbox. Files from before `since_s` are read only if their series goes on."""

    def __init__(self, root: Path, out: Path, since_s: float, by_disk_clock: bool = False) -> None:
        self._folder = Folder(root, out, since_s, by_disk_clock)
        self._earlier = EarlierFiles(self._folder.old)
        self.has_old_files = bool(self._folder.old)
        self._queue = FileQueue()
        self._unfinished: dict[Path, _Unfinished] = {}
        self._stackers: dict[Stream, Stacker] = {}
        self._series: set[Hashable] = set()
        self._taken: deque[int] = deque(maxlen=256)
        self._told: set[str] = set()
        self._usual_blank_bytes = 0

    def poll(self) -> list[Arrival]:
        end_s = time.monotonic() + _LONGEST_POLL_S
        while self._queue.is_urgent or self._look():
            file = self._queue.pop()
            if arrivals := self._take(file):
                if arrivals[-1].volume is not None:
                    self._queue.prefer(file)
                return arrivals
            if time.monotonic() > end_s:  # a flood of stray files must not keep a stop waiting
                return [Arrival(Stream(None), time.time())]
        now_s, arrivals = time.time(), []
        for stream, stacker in list(self._stackers.items()):
            with suppress(VoxglowError), guarded(Path(), "a run"):
                arrivals += stacker.settle(now_s)
            if now_s - stacker.last_s > _FORGET_S:
                del self._stackers[stream]
        if not arrivals:
            time.sleep(_POLL_S)
        return arrivals

    def close(self) -> None:
        self._stackers.clear()

    def _look(self) -> bool:
        """Queue the files that are new, have changed or deserve another try."""
        self._queue.extend(self._folder.poll())
        now_s = time.time()
        for path, waiting in list(self._unfinished.items()):
            try:
                status = path.stat()
            except OSError:  # renamed or removed
                del self._unfinished[path]
                continue
            if version_of(status) != waiting.version:
                del self._unfinished[path]
                changed = status.st_ctime, status.st_mtime, status.st_size
                self._queue.extend([Landed(path, *changed, now_s)])
            elif waiting.tries == len(_RETRY_S):
                del self._unfinished[path]
            elif now_s - waiting.since_s > _RETRY_S[waiting.tries] and not self._queue:
                waiting.tries += 1
                self._queue.extend([waiting.file])
        return bool(self._queue)

    def _take(self, file: Landed) -> list[Arrival]:
        try:
            version = version_of(file.path.stat())
        except OSError:
            return []
        waiting = self._unfinished.pop(file.path, None)
        if waiting is None or waiting.version != version:
            waiting = _Unfinished(file, version, time.time())
        try:
            if (arrivals := self._read(file, time.time() - waiting.since_s)) is not None:
                return arrivals
        except (OSError, VoxglowError) as error:
            if waiting.tries >= len(_RETRY_S) - 1:
                self._complain(export_files.without_names(str(error), file.path))
        self._unfinished[file.path] = waiting
        if len(self._unfinished) > _MAX_WATCHED:
            del self._unfinished[next(iter(self._unfinished))]
        return []

    def _read(self, file: Landed, unchanged_s: float) -> list[Arrival] | None:
        """None if it is of no use as it is, and may yet change."""
        if (parts := export_files.parts_of(file.path)) is None:
            return None
        header, voxels = parts
        statuses = header.stat(), voxels.stat()
        taken = hash((header, *map(version_of, statuses)))
        if taken in self._taken:
            return []
        blank_bytes = export_files.blank_tail_bytes(voxels)
        if unchanged_s < _SETTLE_S and (
            blank_bytes > 2 * self._usual_blank_bytes + _BLANK_BYTES
            or statuses[0].st_ctime - statuses[1].st_ctime > _STALE_S
            or export_files.is_open_ended(header)
        ):
            return None
        with collected() as said:
            content = export_files.read_content(header, voxels)
        if taken != hash((header, version_of(header.stat()), version_of(voxels.stat()))):
            return None
        if not content.planes and content.whole is None:
            return None
        self._usual_blank_bytes = max(self._usual_blank_bytes, blank_bytes)
        if earlier := self._under_way(file, content):
            self._queue.put_first([*earlier, file])
            return []
        self._taken.append(taken)
        notes = tuple(filter(None, (export_files.without_names(text, header) for text in said)))
        part = Arrival(Stream(None), file.arrived_s, file.stamp_s, notes=notes)
        if content.whole is not None:
            stream, number, volume = content.whole
            return [replace(part, stream=stream, number=number, volume=volume)]
        arrivals = [replace(part, stream=stream) for stream in content.planes]
        for stream, planes in content.planes.items():
            if stream not in self._stackers:
                self._stackers[stream] = Stacker(stream)
            with guarded(header, "a part of a run"):  # no foreign file may end the run in hand
                arrivals += self._stackers[stream].add(planes, part)
        return arrivals

    def _under_way(self, file: Landed, content: export_files.Content) -> list[Landed]:
        planes = next(iter(content.planes.values()), [])
        series = content.whole[0].series if content.whole else planes[0].series
        if series in self._series:
            return []
        self._series.add(series)
        if is_marked(file.path, DICOM):
            return self._earlier.by_header(file, planes)
        return self._earlier.by_name(file)

    def _complain(self, text: str | None) -> None:
        text = text or "A file of the export cannot be read, or lacks the other one of its pair."
        if text not in self._told:
            self._told.add(text)
            warn(f"{text} It is passed over.")
