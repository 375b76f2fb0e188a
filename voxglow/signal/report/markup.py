"""Pieces of HTML. All text passes through here, and is escaped."""

from collections.abc import Iterable, Sequence
from html import escape

_MAX_ROWS = 200


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str, kind: str = "note") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def facts(rows: dict[str, object]) -> str:
    """Names beside their values, less those that are None."""
    cells = (
        f"<tr><th>{escape(name)}</th><td>{escape(str(value))}</td></tr>"
        for name, value in rows.items()
        if value is not None
    )
    return f"<table>{''.join(cells)}</table>"


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    if not rows:
        return ""
    lines = [_row("th", header), *(_row("td", row) for row in rows[:_MAX_ROWS])]
    more = paragraph(f"And {len(rows) - _MAX_ROWS} more.") if len(rows) > _MAX_ROWS else ""
    return f"<table>{''.join(lines)}</table>{more}"


def _row(tag: str, cells: Iterable[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"
