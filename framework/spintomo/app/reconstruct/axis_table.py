"""The shots of each distinct axis, with their statistics."""

from dataclasses import dataclass

from spintomo.app.inspect.axis_statistics import AxisStatistics, statistics_of
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.tomography.axes import Axes


@dataclass(frozen=True, eq=False)
class MeasuredAxis:
    statistics: AxisStatistics
    shots: Shots


def by_axis(shots: Shots, most: int) -> list[MeasuredAxis]:
    """Each distinct axis with its shots, opposite ones turned to agree; empty if there are more than ``most``."""
    if shots.sigma_phi is not None:
        shots = shots.replace(sigma_phi=None)  # or shots of one axis would be told apart by their noise
    axes = Axes.of(shots, Noise())
    if len(axes) > most:
        return []
    groups = [axes.shots.select(rows) for rows in axes.rows_by_axis()]
    return [MeasuredAxis(statistics_of(group), group) for group in groups]
