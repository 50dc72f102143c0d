"""A self-contained HTML page: no scripts, no network, and users' text stays text."""

import base64
import io
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from radioloc.core.files import write_atomically


def new_figure(width_in: float = 9.0, height_in: float = 5.0) -> Figure:
    """Make a figure that needs no display."""
    return Figure(figsize=(width_in, height_in), dpi=110, layout="constrained")


def plain(text: str) -> str:
    """Keep Matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def png_bytes(figure: Figure) -> bytes:
    """Render a figure; the same figure always gives the same bytes."""
    buffer = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context({"agg.path.chunksize": 10_000}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


class Page:
    """A report, built from top to bottom."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._parts = [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str) -> None:
        """Start a section."""
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        """Add a paragraph."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def warning(self, text: str) -> None:
        """Add a paragraph that stands out."""
        self._parts.append(f'<p class="warning">{escape(text)}</p>')

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Add a table of values that are already rounded for reading."""
        lines = [_table_row("th", header), *(_table_row("td", row) for row in rows)]
        self._parts.append("<table>\n" + "\n".join(lines) + "\n</table>")

    def figure(self, figure: Figure, caption: str) -> None:
        """Embed a figure."""
        self.image(png_bytes(figure), caption)

    def image(self, content: bytes, caption: str, media_type: str = "image/png") -> None:
        """Embed a picture or an animation."""
        source = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
        self._parts.append(
            f'<figure><img src="{source}" alt="{escape(caption)}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def write(self, folder: Path) -> Path:
        """Write `report.html` into the folder and return its path."""
        style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
        head = (
            '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f"<title>{escape(self._title)}</title>\n<style>\n{style}</style>"
        )
        path = folder / "report.html"
        write_atomically(path, "\n".join([head, *self._parts, "</html>\n"]))
        return path


def _table_row(tag: str, cells: Sequence[object]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"
