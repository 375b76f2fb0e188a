"""All that can be done before a scanner's first volume, so that the subject need not wait."""

from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from voxglow.errors import VoxglowError
from voxglow.signal.device import Device
from voxglow.signal.listening import listen
from voxglow.signal.messages import Period
from voxglow.signal.notices import collected
from voxglow.signal.outline import periods
from voxglow.signal.pipeline import compile_kernels
from voxglow.signal.plan import Plan, make_plan
from voxglow.signal.scanner.arrivals import Inbox
from voxglow.signal.scanner.export import Export
from voxglow.signal.scanner.vsend import Receiver
from voxglow.signal.settings import Analysis, Vsend, Watch
from voxglow.signal.sources import Earlier

_LIKELY_TRS_S = (2.0, 1.0, 0.5)


class Devices:
    """One for each model, made once its kernels are compiled."""

    def __init__(self, asked: str) -> None:
        self._asked = asked
        self._made: dict[str, Device] = {}

    def get(self, plan: Plan) -> Device:
        if plan.model_name not in self._made:
            compile_kernels(plan)
            self._made[plan.model_name] = Device(self._asked, plan.model_name)
        return self._made[plan.model_name]


def likely_plans(analysis: Analysis) -> list[Plan]:
    """For common TRs, or the given one. Raises if the design suits none of them."""
    plans, fault = [], None
    for tr_s in [analysis.tr_s] if analysis.tr_s else _LIKELY_TRS_S:
        try:
            with collected():
                plans.append(make_plan(replace(analysis, tr_s=tr_s), Path(), None, None))
        except VoxglowError as error:
            fault = fault or error
    if fault and not plans:
        raise fault
    return plans


def sure_design(plans: list[Plan]) -> tuple[Period, ...] | None:
    """None if it depends on the TR."""
    first, *others = (periods(plan.design) for plan in plans)
    return first if all(other == first for other in others) else None


def check_folders(source: Watch, out: Path) -> None:
    try:
        next(source.folder.iterdir(), None)
    except OSError as error:
        raise VoxglowError(
            f"{source.folder} cannot be watched: {error.strerror}. "
            "Give --watch the folder that the scanner exports to, and check that it is mounted."
        ) from None
    with suppress(OSError):
        if source.folder.samefile(out):
            raise VoxglowError(f"{out} is the watched folder. Give --out a folder of its own.")


def open_inbox(source: Watch | Vsend, out: Path, earlier: Earlier | None) -> closing[Inbox]:
    if isinstance(source, Vsend):
        return closing(Receiver(listen(source)))
    if earlier is None:
        return closing(Export(source.folder, out, source.since_s))
    return closing(Export(source.folder, out, earlier.bookmark.since_s, by_disk_clock=True))
