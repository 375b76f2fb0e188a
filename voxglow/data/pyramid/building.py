"""A pyramid built a block at a time, in a folder that gets its name only when it is whole."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby, product
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from voxglow.data.files import writing
from voxglow.data.pyramid import layout as zarr_layout
from voxglow.data.pyramid.grids import (
    BLOCK_VOXELS,
    RawGrid,
    Stored,
    block_size,
    blocks_in_order,
    middle,
    tiles,
    whole,
)
from voxglow.data.pyramid.metadata import RANGES, VERSION, attributes, unfinished
from voxglow.data.pyramid.pieces import Building, Piece
from voxglow.data.tasks import Progress, no_progress, task_runner
from voxglow.data.volume import Array, Volume
from voxglow.errors import VoxglowError

_MOST_THREADS = 4  # each holds a few copies of a block
_WORK = "voxglow-work"


def build_pyramid(
    source: Stored,
    output: Path,
    scheduler: str | None = None,
    progress: Progress = no_progress,
    is_labels: Callable[[Volume], bool] = lambda sample: False,
) -> None:
    """Write `output`, going on from where an earlier call with the same source stopped.

    `is_labels` judges a sample of a source that states no modality.
    """
    output = output.resolve()
    check_replaceable(output)
    folder = unfinished(output)
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    with _claimed(folder, output):
        receipts = folder / _WORK / _fingerprint(source)
        layout = zarr_layout.plan_layout(source.outline)
        if not receipts.is_dir():
            _empty(folder)
            zarr_layout.create_levels(folder, source.outline, layout)
            receipts.mkdir()
        shared = [receipts, *([source.grid.path] if source.grid.in_any_order else [])]
        with task_runner(scheduler, threads, shared) as run:
            source = _unpacked(source, receipts / "voxels", progress)
            outline = source.outline
            if outline.modality is None and outline.channels == 1 and is_labels(_sample(source)):
                outline = replace(outline, modality="labels")
            building = Building(folder, receipts, source.grid, layout, outline.modality == "labels")
            levels = [_pieces(building, outline, level) for level in range(len(layout.shapes))]
            left = [[piece for piece in each if not piece.receipt.is_file()] for each in levels]
            total = sum(map(len, levels))
            done = total - sum(map(len, left))
            text = "Resuming the conversion" if done else "Converting"

            def count(_: object) -> None:
                nonlocal done
                done += 1
                progress(text, done, total)

            progress(text, done, total)
            for pieces in left:
                run(pieces, count)
        for litter in list(folder.glob("[0-9]*/**/*.partial")):  # of writers that were killed
            litter.unlink(missing_ok=True)
        extremes = _gather_ranges(building, outline, levels[0])
        zarr_layout.write_metadata(folder, outline, layout, extremes)
        check_replaceable(output)
        if output.exists():
            output.rename(folder / _WORK / "replaced")
    with _writing_to(output):
        folder.rename(output)
        shutil.rmtree(output / _WORK, ignore_errors=True)


def check_replaceable(output: Path) -> None:
    """Only an earlier conversion's result is replaced, and only if nothing has been added to it."""
    with _writing_to(output):
        if not output.exists() or (output.is_dir() and not any(output.iterdir())):
            return
        if not ("voxglow" in attributes(output) and _holds_only_ours(output)):
            raise VoxglowError(
                f"{output} exists and holds what Voxglow did not write. "
                "Remove it, or choose another name."
            )


def _holds_only_ours(folder: Path) -> bool:
    names = (each.name for each in folder.iterdir() if not each.name.startswith("."))
    return all(name.isdecimal() or name in ("zarr.json", RANGES, _WORK) for name in names)


@contextmanager
def _writing_to(output: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise VoxglowError(
            f"{output} cannot be written: {error.strerror or error}. "
            "Choose a folder that you may write to and that has room."
        ) from None


@contextmanager
def _claimed(folder: Path, output: Path) -> Iterator[None]:
    with _writing_to(output):
        if folder.exists() and not (folder / _WORK).is_dir() and any(folder.iterdir()):
            raise VoxglowError(f"{folder} is in the way. Remove it, or choose another name.")
        (folder / _WORK).mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(folder / _WORK / "lock").acquire(timeout=0)
        except Timeout:
            raise VoxglowError(
                f"Another conversion is writing {output}. Wait for it, or choose another name."
            ) from None
        try:
            with lock:
                yield
        except BaseException:
            if not any((folder / _WORK).glob("*/*")):  # there is nothing to resume
                shutil.rmtree(folder, ignore_errors=True)
            raise


def _empty(folder: Path) -> None:
    """Receipts go first, so that none outlives its chunks."""
    for each in (*(folder / _WORK).iterdir(), *folder.iterdir()):
        if each.is_dir() and each.name != _WORK:
            shutil.rmtree(each)
    (folder / "zarr.json").unlink(missing_ok=True)


def _fingerprint(source: Stored) -> str:
    outline = source.outline
    facts = outline.voxels.shape, outline.voxels.dtype, outline.world_from_voxel.tolist()
    digest = hashlib.sha256(repr((VERSION, BLOCK_VOXELS, facts, outline.modality)).encode())
    for part in source.grid.identity():
        digest.update(part)
    return digest.hexdigest()[:16]


def _unpacked(source: Stored, file: Path, progress: Progress) -> Stored:
    """What can only be read in order, or only by this process, first becomes a plain file."""
    if source.grid.in_any_order:
        return source
    outline = source.outline
    if not file.is_file():
        boxes = blocks_in_order(outline.shape)
        parts = list(product(range(outline.channels), range(outline.frames), boxes))

        def blocks() -> Iterator[Array]:
            """Apart from the writing, so that a full disk is not blamed on the input."""
            with source.grid.reading() as read:
                for index, (channel, frame, box) in enumerate(parts):
                    progress("Unpacking", index, len(parts))
                    yield np.ascontiguousarray(read(box, frame, channel).T)

        with writing(file) as partial, partial.open("wb") as plain:
            plain.writelines(block.data for block in blocks())
    shape = (*outline.shape, outline.frames, outline.channels)
    return Stored(outline, RawGrid(file, shape, outline.voxels.dtype))


def _sample(source: Stored) -> Volume:
    """The middles of some planes from all through a volume, laid side by side."""
    x, y, z = source.outline.shape
    with source.grid.reading() as read:
        depths = np.unique(np.linspace(0, z - 1, 16).astype(int)).tolist()
        planes = [read((*middle((x, y), 512), slice(k, k + 1)), 0, 0) for k in depths]
    return Volume(np.concatenate(planes, axis=1), source.outline.world_from_voxel)


def _pieces(building: Building, outline: Volume, level: int) -> list[Piece]:
    shape, chunk = building.layout.shapes[level], np.array(building.layout.chunk(level))
    if level:
        size = block_size(shape, chunk.tolist(), BLOCK_VOXELS // 8)
    else:  # whole chunks of the source too, so that none is unpacked many times
        least = chunk * -(-np.minimum(building.source.chunk, 2048) // chunk)
        size = block_size(shape, least.tolist(), BLOCK_VOXELS)
    places = product(
        range(outline.frames), range(outline.channels), tiles(whole(shape), size, shape)
    )
    return [Piece(building, level, *place) for place in places]


def _gather_ranges(building: Building, outline: Volume, finest: list[Piece]) -> Array:
    """Returns each channel's lowest and highest value."""
    ranges = zarr_layout.create_ranges(building.folder, outline, building.layout)
    side, extremes = building.layout.range_side, np.full((outline.channels, 2), np.nan)
    for (frame, channel), pieces in groupby(finest, lambda piece: (piece.frame, piece.channel)):
        cubes = np.empty(ranges.shape[2:], ranges.dtype)
        for piece in pieces:
            x, y, z = (slice(part.start // side, -(-part.stop // side)) for part in piece.box)
            cubes[:, z, y, x] = np.load(piece.receipt)
        ranges[frame, channel] = cubes
        extremes[channel, 0] = np.fmin(extremes[channel, 0], np.fmin.reduce(cubes, None))
        extremes[channel, 1] = np.fmax(extremes[channel, 1], np.fmax.reduce(cubes, None))
    return np.nan_to_num(extremes)
