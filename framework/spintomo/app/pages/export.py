"""Each panel of a page as a figure for a paper, beside its numbers."""

import csv
import io
import re
from collections.abc import Iterator

from spintomo.io.write.files import spreadsheet_text
from spintomo.support import progress

from .page import Page

FIGURE_PREFIX = "figure-"
_LONGEST_NAME = 50


def _slug(name: str) -> str:
    plain = name.lower().replace("θ", "theta").replace("φ", "phi")
    return "-".join(re.findall(r"[a-z0-9]+", plain))[:_LONGEST_NAME].rstrip("-") or "plot"


def _cell(value: object) -> object:
    return f"{value:.8g}" if isinstance(value, float) else spreadsheet_text(value)


def _as_csv(rows: list[list[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue().encode()


def exported_figures(page: Page, file_format: str) -> Iterator[tuple[str, bytes]]:
    """The names and contents of the files, numbered in the order of the page."""
    for number, shown in enumerate(progress.track(list(page.panels()), "Figures"), 1):
        stem = f"{FIGURE_PREFIX}{number:02}-{_slug(shown.panel.name)}"
        yield f"{stem}.{file_format}", shown.panel.for_a_paper(file_format)
        yield f"{stem}.csv", _as_csv(shown.panel.rows())
