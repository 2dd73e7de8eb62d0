"""The section of a report that shows how its shots were read."""

from spintomo.app.pages.page import Fold, Notes, Text
from spintomo.model.shots import Shots

from .summary import ReadingSummary

_TABULATED_AXES = 64


def reading_section(shots: Shots, title: str = "How the shots were read") -> Fold:
    summary = ReadingSummary.of(shots, _TABULATED_AXES)
    return Fold(title, [Text(summary.headline), Notes([*summary.warnings, *summary.notes]), *summary.tables])
