"""The scene: settings, and the volumes that they name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Protocol

from voxglow.data.volume import Volume
from voxglow.errors import VoxglowError
from voxglow.scene.edits import Edit, Supply, differences, edited
from voxglow.scene.model import State
from voxglow.scene.transfer import ChannelTransfer


@dataclass(frozen=True)
class Source:
    volume: Volume
    file: Path | None


class Scene:
    """What is shown. It changes only through `apply`, from one thread."""

    def __init__(self) -> None:
        self._state = State()
        self._sources: dict[str, Source] = {}

    @property
    def state(self) -> State:
        """The current settings, to read. An edit replaces them whole."""
        return self._state

    @property
    def sources(self) -> Mapping[str, Source]:
        return MappingProxyType(self._sources)

    def apply(self, *edits: Edit) -> list[Edit]:
        """Make all of the edits, or raise and make none. Returns the edits that undo them."""
        settings = [edit for edit in edits if not isinstance(edit, Supply)]
        state = edited(self._state, settings)
        sources = dict(self._sources)
        undo: list[Edit] = list(differences(state, self._state, ordered=False))
        for edit in edits:
            if isinstance(edit, Supply):
                old = sources.pop(edit.key, None)
                back = Supply(edit.key, old.volume, old.file) if old else Supply(edit.key, None)
                undo.insert(0, back)
                if edit.volume is not None:
                    sources[edit.key] = Source(edit.volume, edit.file)
        volumes = {key: source.volume for key, source in sources.items()}
        check_references(state, volumes, lambda key: str(sources[key].file or key))
        self._state, self._sources = state, sources
        return undo


class _Counted(Protocol):
    @property
    def frames(self) -> int: ...

    @property
    def channels(self) -> int: ...


def check_references(
    state: State, sources: Mapping[str, _Counted], name_of: Callable[[str], str] = str
) -> None:
    """Raise unless the volumes have all that the settings ask of them."""
    if missing := state.source_keys() - sources.keys():
        raise VoxglowError(
            f"The scene has no volume named {min(missing)}. "
            f"Name one of: {', '.join(sorted(sources)) or 'none are loaded'}."
        )
    for key, layer in state.layers.items():
        held = sources[layer.source].channels
        if isinstance(layer.transfer, ChannelTransfer) and len(layer.transfer.channels) > held:
            raise VoxglowError(f"The volume of {key} has {held} channels. List no more than that.")
    for shown in (*state.layers.values(), state.activity):
        if shown is not None and shown.frame >= (frames := sources[shown.source].frames):
            raise VoxglowError(
                f"{name_of(shown.source)} has no frame {shown.frame}. "
                f"Choose one from 0 to {frames - 1}."
            )
