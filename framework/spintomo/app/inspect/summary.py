"""How some shots were read, without any analysis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spintomo.host.verdict import Table
from spintomo.io.read.column_names import MEANINGS
from spintomo.model.shots import Shots
from spintomo.support.briefing import Briefing, Statement
from spintomo.support.notes import as_note
from spintomo.support.tables import as_text
from spintomo.support.wording import counted, format_value, with_error

from .axis_statistics import AxisStatistics, statistics_of

_FIRST_ROWS = 5
_ROWS_IN_BRIEF = 3
_DECIMALS_OF_AN_ANGLE = 9


def _axis_row(axis: AxisStatistics) -> list[str]:
    return [
        f"{math.degrees(axis.theta):.2f}",
        f"{math.degrees(axis.phi):.2f}",
        f"{axis.shots:.10g}",
        with_error(axis.mean, axis.mean_error),
        "–" if axis.variance is None else with_error(axis.variance, axis.variance_error),
    ]


def table_of_axes(axes: Sequence[AxisStatistics], left_out: int = 0) -> Table:
    header = ["θ (°)", "φ (°)", "shots", "mean of m", "variance of m"]
    which = f"The first {len(axes)} of {len(axes) + left_out:,} axes" if left_out else "Each axis"
    return Table(f"{which}, with the noise left in", header, [_axis_row(axis) for axis in axes])


def _columns_table(shots: Shots) -> Table:
    rows = [[use.name, MEANINGS.get(use.role, use.role), use.unit] for use in shots._history.columns]
    return Table("Columns", ["name", "read as", "unit"], rows)


def _first_shots_table(shots: Shots) -> Table:
    columns = {"θ (°)": np.degrees(shots.theta), "φ (°)": np.degrees(shots.phi), "j": shots.j, "m": shots.m}
    if np.any(shots.count != 1):
        columns["count"] = shots.count
    rows = np.column_stack([column[:_FIRST_ROWS] for column in columns.values()])
    return Table("The first rows", list(columns), [[f"{value:.7g}" for value in row] for row in rows])


def _of_the_columns(table: Table) -> list[Statement]:
    uses = [f"{name}: {meaning}" + (f" ({unit})" if unit else "") for name, meaning, unit in table.rows]
    return [Statement("Columns", "; ".join(uses) + ".")] if uses else []


def _briefly(topic: str, table: Table) -> Statement:
    rows = [[str(cell) for cell in row] for row in table.rows[:_ROWS_IN_BRIEF]]
    return Statement(topic, as_text([table.header, *rows]), is_minor=True)


@dataclass(frozen=True)
class ReadingSummary:
    """``headline`` gives the size of the data, and the ``notes`` what was assumed and left out."""

    headline: str
    warnings: list[str]
    notes: list[str]
    tables: list[Table]
    statements: list[Statement]

    def briefing(self) -> Briefing:
        notes = [Statement("Notes", " ".join(self.notes))] if self.notes else []
        return Briefing(self.headline, [*self.statements[:1], *notes, *self.statements[1:]], self.warnings)

    @classmethod
    def of(cls, shots: Shots, most_axes: int) -> "ReadingSummary":
        occupied = shots.occupied()
        angles = (occupied.theta + 1j * occupied.phi).round(_DECIMALS_OF_AN_ANGLE)
        _, first_rows, axis = np.unique(angles, return_index=True, return_inverse=True)
        shown = np.argsort(first_rows)[:most_axes]
        statistics = [statistics_of(occupied.select(axis == index)) for index in shown]
        axes = table_of_axes(statistics, first_rows.size - shown.size)

        amount = "Probabilities" if shots.infinite else counted(shots.total, "shot")
        fewest, most = (format_value(2 * j) for j in (occupied.j.min(), occupied.j.max()))
        atoms = f"{most} atoms" if fewest == most else f"{format_value(2 * shots.mean_j)} atoms ({fewest} to {most})"
        notes = list(map(as_note, shots.notes))
        is_urgent = [note.is_warning or note in shots._history.doubts for note in notes]
        columns, first_shots = _columns_table(shots), _first_shots_table(occupied)
        return cls(
            headline=f"{amount} on {counted(first_rows.size, 'axis', 'axes')}; {atoms}.",
            warnings=[note.with_flags for note, urgent in zip(notes, is_urgent) if urgent],
            notes=[note.with_flags for note, urgent in zip(notes, is_urgent) if not urgent],
            tables=[table for table in (columns, first_shots, axes) if table.rows],
            statements=[*_of_the_columns(columns), _briefly("First rows", first_shots), _briefly("First axes", axes)],
        )
