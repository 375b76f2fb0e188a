"""Pieces of HTML. All text passes through here, and is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from PIL import Image

from voxglow.data.volume import Array

_MAX_ROWS = 200
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def document(title: str, sections: Iterable[str]) -> str:
    """A whole page, which may load nothing from elsewhere. `sections` are HTML."""
    style = files("voxglow.signal.report").joinpath("style.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title><style>\n{style}</style></head><body>",
            f"<h1>{escape(title)}</h1>",
            paragraph("For research only. Voxglow is not a medical device."),
            *sections,
            "</body></html>\n",
        ]
    )


def heading(text: str, level: int = 2) -> str:
    return f"<h{level}>{escape(text)}</h{level}>"


def paragraph(text: str, kind: str = "note") -> str:
    return f'<p class="{kind}">{escape(text)}</p>'


def picture(pixels: Array, description: str) -> str:
    """A PNG within the page, which is never shown larger than it is."""
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG")
    source = "data:image/png;base64," + base64.b64encode(file.getvalue()).decode()
    width = f"max-width: {pixels.shape[1]}px"
    return f'<figure><img alt="{escape(description)}" style="{width}" src="{source}"></figure>'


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
