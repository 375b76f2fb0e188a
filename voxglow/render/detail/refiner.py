"""Keeps one layer's bricks in step with the eyes, and never makes a frame wait for the disk."""

import math
from collections.abc import Collection
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace

import numpy as np

from voxglow.data.pyramid.budget import texel_bytes
from voxglow.data.volume import Array
from voxglow.render.classification import Classified
from voxglow.render.detail.atlas import Atlas
from voxglow.render.detail.choice import Choice, choose
from voxglow.render.detail.contents import Brick, Contents, LabelIndex, Loaded
from voxglow.render.detail.pages import Pages, lay_out
from voxglow.render.detail.sights import Sight
from voxglow.render.detail.tiers import Tiers
from voxglow.render.device import R8, RGBA8, RGBA32F, Device
from voxglow.render.drawable import Detail, Drawable
from voxglow.render.jobs import Budget, Cache, Job, background_threads, off_thread
from voxglow.render.prepare import Preparer
from voxglow.render.voxels import FETCHES_PER_UPLOADED_TEXEL, upload
from voxglow.scene.model import State
from voxglow.scene.tables import label_table
from voxglow.scene.transfer import LabelTransfer

_BATCH_BYTES = 2**24
_PATIENT_BATCH_BYTES = 2**26
# A slow disk must not hold up the other work that is done off the frame loop.
_readers = background_threads("bricks")


@dataclass(frozen=True, eq=False)
class _Round:
    contents: Contents
    choice: Choice
    missing: list[Brick]
    pages: Pages | None = None
    classified: Classified | None = None  # with the skipping and the labels that suit the bricks
    made_for: Classified | None = None
    detail: Detail | None = None


class Refiner:
    """A round uploads what has been read, chooses bricks anew and swaps in their tables."""

    def __init__(self, device: Device, preparer: Preparer, most_bytes: float) -> None:
        self.preparer, self.most_bytes = preparer, most_bytes
        self._device, self._tiers = device, Tiers(preparer)
        side, channels = self._tiers.padded_side, preparer.recipe.channels
        self._brick_bytes = side**3 * texel_bytes(channels)
        bricks = sum(math.prod(tier.bricks.counts) for tier in self._tiers.tiers)
        all_bytes = bricks * preparer.recipe.source.frames * self._brick_bytes
        self.atlas = Atlas(device, side, preparer.recipe, min(most_bytes, 1.2 * all_bytes))
        blank = device.blank_volume
        self._none = Detail(
            self._tiers.side, blank, blank, blank, device.blank_table, np.zeros(7), []
        )
        self._contents: Contents | None = None
        self._labels: dict[int, LabelIndex] = {}
        self._round = Cache[_Round]()
        self._reading: tuple[Contents, Future[dict[Brick, Loaded]]] | None = None
        self._batches = 0
        self._arrived: set[Brick] = set()  # read, and yet missing from the last round's tables

    def demand(
        self, drawable: Drawable, state: State, sights: Collection[Sight], room: float
    ) -> Choice:
        return choose(self._contents_of(drawable), drawable, state, sights, room)

    def refresh(
        self, drawable: Drawable, state: State, sights: Collection[Sight], budget: Budget
    ) -> bool:
        """True when all that the sights need, and that there is room for, is drawn."""
        contents = self._contents_of(drawable)
        while True:
            if self._reading is not None and budget.patient:
                wait([self._reading[1]])
            arrived = self._reading is not None and self._reading[1].done()
            shaping = state.layers, state.clip_planes, state.crop
            inputs = contents, drawable.classified, shaping, sights, self._batches + arrived
            settled = self._round.refresh(
                inputs, lambda: self._run_round(contents, drawable, state, sights), budget
            )
            last = self._round.value
            if self._reading is None and last and last.missing and last.contents is contents:
                most = _PATIENT_BATCH_BYTES if budget.patient else _BATCH_BYTES
                fresh = [brick for brick in last.missing if brick not in self._arrived]
                if batch := fresh[: max(most // self._brick_bytes, 1)]:
                    self._reading = contents, _readers.submit(contents.load, batch)
            if self._reading is None or not budget.patient:
                return settled and self._reading is None

    def refined(self, drawable: Drawable) -> Drawable:
        """With the bricks that are there, if they are of the frame that the coarse level holds."""
        last = self._round.value
        if last is None or last.detail is None or last.classified is None:
            return replace(drawable, detail=self._none)
        if (
            last.contents.frame != drawable.frame
            or last.classified.voxels is not drawable.classified.voxels
        ):
            return replace(drawable, detail=self._none)
        return replace(drawable, classified=last.classified, detail=last.detail)

    def voxel_mm(self, choice: Choice) -> float:
        """The size of the finest voxels that a choice draws."""
        finest = max((brick[0] for brick in choice.wanted), default=None)
        return math.inf if finest is None else self._tiers.tiers[finest].voxel_mm

    def _contents_of(self, drawable: Drawable) -> Contents:
        frame, ids = drawable.layer.frame, drawable.classified.voxels.ids
        if self._contents is None or self._contents.frame != frame:
            if ids is not None and frame not in self._labels:
                self._labels[frame] = LabelIndex(ids)
            self._contents = Contents(self._tiers, frame, self._labels.get(frame))
        return self._contents

    def _run_round(
        self, contents: Contents, drawable: Drawable, state: State, sights: Collection[Sight]
    ) -> Job[_Round]:
        last, self._arrived = self._round.value, set()
        if self._reading is not None and self._reading[1].done():
            (read, future), self._reading = self._reading, None
            self._batches += 1
            self._arrived = set(future.result())
            yield from self._store(read, future.result(), last)
        choice, missing, pages, labels = yield from off_thread(
            self._work_out, contents, drawable, state, sights
        )
        classified = drawable.classified
        if pages is None:
            return _Round(contents, choice, missing)
        same = last and last.contents is contents and last.made_for is classified
        if last and same and last.pages and pages.equals(last.pages):
            return replace(last, choice=choice, missing=missing)
        shown, detail = yield from self._upload(contents, choice, pages, labels, classified)
        return _Round(contents, choice, missing, pages, shown, classified, detail)

    def _store(
        self, contents: Contents, loaded: dict[Brick, Loaded], last: _Round | None
    ) -> Job[None]:
        """The tables in use name only wanted bricks, so no other's slot is being drawn."""
        kept = {(last.contents.frame, brick) for brick in last.choice.wanted} if last else set()
        for brick, each in loaded.items():
            contents.seen(brick[0])[brick[1:]] = each.range
            key = contents.frame, brick
            if key in kept and key not in self.atlas.slots:
                self.atlas.put(key, each.texels, kept)
                yield each.texels.size * FETCHES_PER_UPLOADED_TEXEL

    def _work_out(
        self, contents: Contents, drawable: Drawable, state: State, sights: Collection[Sight]
    ) -> tuple[Choice, list[Brick], Pages | None, Array | None]:
        choice = choose(contents, drawable, state, sights, self.atlas.room)
        held, missing = {}, []
        for brick in choice.wanted:
            if (slot := self.atlas.slots.get((contents.frame, brick))) is None:
                missing.append(brick)
            else:
                held[brick] = slot
                self.atlas.slots.move_to_end((contents.frame, brick))
        if not choice.kinds:
            return choice, missing, None, None
        transfer, labels = drawable.classified.transfer, None
        if contents.labels is not None and isinstance(transfer, LabelTransfer):
            labels = label_table(transfer, np.array(list(contents.labels.of_id), object)).entries
        return (
            choice,
            missing,
            lay_out(choice, self._tiers.tiers, held, drawable.classified),
            labels,
        )

    def _upload(
        self,
        contents: Contents,
        choice: Choice,
        pages: Pages,
        labels: Array | None,
        classified: Classified,
    ) -> Job[tuple[Classified, Detail]]:
        device = self._device
        page_texture = yield from upload(device, pages.pages, RGBA8, nearest=True)
        fineness = yield from upload(device, pages.fineness, R8)
        shown = replace(
            classified,
            table_texture=classified.table_texture
            if labels is None
            else device.texture_of(labels, RGBA32F),
            skip=device.texture_of(pages.skip, R8),
            bricks_per_box=np.array(pages.skip.shape, float),
            filled=pages.filled,
        )
        # To the texels of `fineness`, whose centres are the cells' corners.
        scale, shift = np.array([pages.cells.scale, pages.cells.shift + 0.5]) / pages.fineness.shape
        empty = contents.labels.of_id[0] if contents.labels else self.preparer.background
        textures = self.atlas.texture or device.blank_volume, page_texture, fineness
        lattices = device.texture_of(pages.lattices, RGBA32F)
        block, sizes_mm = np.array([*scale, empty, *shift]), [t.voxel_mm for t in self._tiers.tiers]
        return shown, Detail(
            self._tiers.side, *textures, lattices, block, sizes_mm, self.voxel_mm(choice)
        )
