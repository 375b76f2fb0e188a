"""The functional runs of a BIDS folder, each with the files that belong to it."""

from dataclasses import dataclass
from pathlib import Path

from voxglow.data.files import read_saved
from voxglow.data.formats.checks import positive
from voxglow.data.json_files import parse_json
from voxglow.errors import VoxglowError

_SESSIONS = "sub-*", "sub-*/ses-*"
_LONGEST_TR_S = 100.0


@dataclass(frozen=True)
class BidsRun:
    root: Path
    bold: Path

    @property
    def name(self) -> Path:
        """Such as sub-01/sub-01_task-motor_run-1."""
        return self.bold.parents[1].relative_to(self.root) / self.bold.name.rpartition("_")[0]

    @property
    def subject(self) -> Path:
        return self.root / self.name.parts[0]

    def events(self) -> Path | None:
        return next(iter(self._inherited("events.tsv")), None)

    def repetition_s(self) -> float | None:
        for sidecar in self._inherited("bold.json"):
            fields = parse_json(read_saved(sidecar), sidecar)
            if not isinstance(fields, dict):
                raise VoxglowError(f"{sidecar} holds no named values. Restore it, or add --tr.")
            for name, value in fields.items():
                if name.strip().lower() == "repetitiontime" and value not in (None, "n/a"):
                    tr_s = positive(str(value).replace(",", "."))
                    if tr_s is None or tr_s >= _LONGEST_TR_S:
                        raise VoxglowError(
                            f"{sidecar} has a RepetitionTime that is no number of seconds. "
                            "Write it as 2.5, or add --tr."
                        )
                    return tr_s
        return None

    def anatomy(self) -> Path | None:
        """The session's first T1, or else the subject's."""
        found = [
            *_images(self.bold.parents[1], "anat/sub-*_T1w"),
            *_images(self.subject, "**/anat/sub-*_T1w"),
        ]
        return found[0] if found else None

    def _inherited(self, ending: str) -> list[Path]:
        """The files that apply, from the run's folder up to the root, the most specific first."""
        entities = set(self.bold.name.split("_")[:-1])
        found = []
        for folder in self.bold.parents[: len(self.name.parts) + 1]:
            files = [*folder.glob(_any_case(ending)), *folder.glob(f"*_{_any_case(ending)}")]
            fitting = (file for file in files if set(file.name.split("_")[:-1]) <= entities)
            found += sorted(fitting, key=lambda file: (-file.name.count("_"), file.name))
        return found


def bids_runs(root: Path) -> list[BidsRun]:
    """Magnitude images only. Empty for any other kind of folder, and for a file."""
    files = (file for each in _SESSIONS for file in _images(root, f"{each}/func/sub-*_bold"))
    runs = (BidsRun(root, file) for file in files)
    others = {"part-phase", "part-real", "part-imag"}
    by_name = {run.name: run for run in runs if not others & set(run.bold.name.split("_"))}
    return [by_name[name] for name in sorted(by_name)]


def _images(folder: Path, pattern: str) -> list[Path]:
    endings = _any_case(".nii"), _any_case(".nii.gz")
    return sorted(file for ending in endings for file in folder.glob(pattern + ending))


def _any_case(ending: str) -> str:
    return "".join(f"[{letter}{letter.upper()}]" for letter in ending)
