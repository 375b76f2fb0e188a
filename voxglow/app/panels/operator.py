"""The operator's view of a run: motion, signal quality, feedback, latency and alarms."""

import math
from functools import partial

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from voxglow.app.panels import cards, paint, theme, widgets
from voxglow.app.panels.operator_alignment import AlignmentPanel
from voxglow.app.panels.operator_history import MOTION, RunHistory
from voxglow.app.panels.plots import Line, aligned, plot
from voxglow.app.panels.screen import mark
from voxglow.app.workspace import Workspace
from voxglow.signal.alarms import JERK_MM
from voxglow.signal.messages import Alarm, Started

_PAGES = {page: page for page in ("Watch", "Motion", "Signal", "Latency", "Alarms")}
_RECENT_S = 120.0
_CONDITIONS = theme.GOOD, *theme.SERIES[3:], theme.SERIES[1], theme.WARNING, theme.DANGER
_MAX_KEYED = 24
_UNBLIND = "Show the ROI's own signal (reveals sham)"


def operator_panels(history: RunHistory) -> list[object]:
    return [RunPanel(history), AlignmentPanel(history)]


class RunPanel:
    title, icon = "Run", icons.ICON_FA_HEART_PULSE

    def __init__(self, history: RunHistory) -> None:
        self._history = history
        self._page, self._recent = "Watch", False
        self._unblinded = False  # until then, a run with sham feedback looks like any other

    @property
    def heading(self) -> str:
        history = self._history
        if history.started is None:
            return "Waiting for the scanner"
        if not history.running:
            return f"Run {history.runs} ended at {history.volumes}"
        total = f" of {history.started.volumes}" if history.started.volumes else ""
        return f"Volume {history.volumes}{total}"

    @property
    def alarms(self) -> list[str]:
        return [alarm.text for alarm in self._history.alarms.values()]

    def draw(self, workspace: Workspace) -> None:
        history = self._history
        if history.started is None:
            return widgets.hint("The plots begin with the first volumes of a run.")
        self._draw_tiles(history.started)
        self._page = widgets.choice("Show", _PAGES, self._page) or self._page
        if self._page == "Alarms":
            return _draw_log(history.log)
        with aligned():
            self._draw_plots(history.started)
        self._recent ^= widgets.toggle("Only the last two minutes", self._recent)
        if self._page in ("Watch", "Signal") and history.has("mean_signal"):
            self._unblinded ^= widgets.toggle(_UNBLIND, self._unblinded)
        return None

    def _draw_tiles(self, started: Started) -> None:
        history, width = self._history, widgets.share(4)
        late = history.latest("total_ms") > 1000 * started.tr_s
        tiles = (
            ("FD, mm", "displacement", 2, "motion" in history.alarms),
            ("DVARS, %", "dvars", 2, False),
            ("tSNR", "tsnr", 0, False),
            ("Latency, ms", "total_ms", 0, late),
        )
        for label, name, digits, bad in tiles:
            rect, value = widgets.space(54, width), _figure(history.latest(name), digits)
            mark(f"{label}: {value}")
            paint.box(rect, theme.CARD)
            with paint.font(theme.TITLE, bold=True):
                paint.write(
                    rect._replace(bottom=rect.top + 36), value, theme.DANGER if bad else theme.TEXT
                )
            with paint.font(theme.SMALL):
                paint.write(rect._replace(top=rect.top + 28), label, theme.FAINT)
            imgui.same_line()
        imgui.new_line()

    def _draw_plots(self, started: Started) -> None:
        history = self._history
        now_s = history.volumes * started.tr_s
        span = 0.0, max((started.volumes or 0) * started.tr_s, now_s, 10 * started.tr_s)
        if self._recent:
            span = max(now_s - _RECENT_S, 0), max(now_s, _RECENT_S)
        time_s = history.column("time_s")
        shown = time_s >= span[0] - started.tr_s
        names = dict.fromkeys(period.condition for period in started.design)
        colors = {name: _CONDITIONS[n % len(_CONDITIONS)] for n, name in enumerate(names)}
        blocks = [
            (p.onset_s, p.onset_s + p.duration_s, colors[p.condition]) for p in started.design
        ]

        def lines(columns: dict[str, str], scale: float = 1.0) -> list[Line]:
            known = {k: v for k, v in columns.items() if history.has(v)}
            return [
                Line(k, time_s[shown], scale * history.column(v)[shown]) for k, v in known.items()
            ]

        height = min(max((imgui.get_content_region_avail().y - 80) // 3 - 30, 84), 170)
        draw = partial(plot, height=height, x_range=span, blocks=blocks)
        displacement = partial(
            draw,
            "Framewise displacement, mm",
            lines({"": "displacement"}),
            y_includes=(0, 1.05 * JERK_MM),
            limit=JERK_MM,
        )
        if self._page == "Watch":
            columns = {"given": "shown_percent"}
            columns |= {"ROI": "true_percent"} if self._unblinded else {}
            if feedback := lines(columns):
                draw("Feedback, % signal change", feedback, y_includes=(0,))
            else:
                draw("Translation, mm", lines(dict(zip("xyz", MOTION, strict=False))))
            displacement()
            draw("DVARS, %", lines({"": "dvars"}))
        elif self._page == "Motion":
            for title, names3, scale in (
                ("Translation, mm", MOTION[:3], 1.0),
                ("Rotation, degrees", MOTION[3:], math.degrees(1)),
            ):
                draw(
                    title,
                    lines(dict(zip("xyz", names3, strict=True)), scale),
                    y_includes=(-0.2, 0.2),
                )
            displacement()
        elif self._page == "Signal":
            if not history.has("mean_signal"):
                widgets.hint("No ROI yet. Grow one with the region tool, or start with --roi.")
            elif self._unblinded:
                draw("Mean signal", lines({"ROI": "mean_signal", "second ROI": "minus_signal"}))
                draw("Mean z", lines({"ROI": "mean_z", "second ROI": "minus_z"}), y_includes=(0,))
            draw("tSNR", lines({"": "tsnr"}), y_includes=(0,))
        else:
            total = lines({"": "total_ms"})
            draw("From a volume's last byte, ms", total, y_includes=(0,), limit=1000 * started.tr_s)
        _draw_key(colors)
        if self._page == "Latency":
            _draw_stages(history)


def _draw_key(colors: dict[str, theme.Color]) -> None:
    with paint.font(theme.SMALL):
        paint.write(widgets.space(14, 60), "Seconds.", theme.FAINT, 0)
        for name, color in list(colors.items())[:_MAX_KEYED]:
            widgets.flow(width := min(paint.text_width(name), 140) + 24)
            rect = widgets.space(14, width)
            paint.box(rect._replace(right=rect.left + 14), color, 0.4, rounding=2)
            paint.write(rect._replace(left=rect.left + 19), name, theme.FAINT, 0)


def _draw_stages(history: RunHistory) -> None:
    """A row a stage. The bar is its share of the median."""
    rows = {"ms": ["last", "median", "worst"]}
    medians = {}
    for stage in (*history.stages, "total") if history.stages else ():
        times = history.column(f"{stage}_ms")
        if (times := times[np.isfinite(times)]).size:
            medians[stage] = float(np.median(times))
            rows[stage] = [_figure(ms, 1) for ms in (times[-1], medians[stage], times.max())]
    for stage, cells in rows.items():
        rect, ink = widgets.space(18), theme.TEXT if stage in medians else theme.FAINT
        mark(f"{stage}: {', '.join(cells)}")
        if 0 < medians.get(stage, 0) <= medians.get("total", 0):
            right = rect.at(0.4 * medians[stage] / medians["total"], 0)[0]
            paint.box(rect._replace(right=right).inset(0, -2), theme.FILLED, rounding=3)
        paint.write(rect.inset(6, 0), stage, ink, 0)
        for column, cell in enumerate(cells):
            paint.write(rect._replace(right=rect.at(0.6 + 0.2 * column, 0)[0]), cell, ink, 1)


def _draw_log(log: list[tuple[int, Alarm]]) -> None:
    if not log:
        widgets.hint("No alarm in this run.")
    for volumes, alarm in reversed(log):
        with cards.card("Log"):
            widgets.text(alarm.text, theme.DANGER if alarm.active else theme.GOOD)
            widgets.hint(f"After {volumes} volumes")


def _figure(value: float, digits: int) -> str:
    return f"{value:.{digits}f}" if math.isfinite(value) else "\N{EN DASH}"
