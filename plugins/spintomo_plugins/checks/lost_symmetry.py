from collections import defaultdict

import numpy as np
from pydantic import Field

from spintomo import Estimate, Moments, fidelity, fisher_information, purity
from spintomo.plugin import BlockState, Cell, Check, Finding, Mixture, Plot, Series, Study, Table, Verdict

from ._coefficients import on_equator
from ._statistics import exact

_CONTRAST = "mean spin / j"
_VARIANCE = "smallest variance, dB"
_FIDELITY = "fidelity"
_PURITY = "purity"
_FISHER = "Fisher information per atom"
_FIGURES = (_CONTRAST, _VARIANCE, _FIDELITY, _PURITY, _FISHER)
_TRUE = "true"

_Figures = dict[str, float]


def _narrowest_axis(moments: Moments) -> np.ndarray:
    """Across the mean spin."""
    _, _, frame = np.linalg.svd(moments.mean[None])  # its first row is along the mean spin
    across = frame[1:]
    _, axes = np.linalg.eigh(across @ moments.covariance @ across.T)
    return axes[:, 0] @ across


def _of_the_moments(moments: Moments, cell: Cell) -> _Figures:
    figures = {_CONTRAST: float(np.linalg.norm(moments.mean)) / cell.j}
    axis = _narrowest_axis(cell.true_moments)
    variance = axis @ moments.covariance @ axis
    if variance > 0:
        figures[_VARIANCE] = float(10 * np.log10(2 * variance / cell.j))
    return figures


def _of_the_state(state: object, cell: Cell) -> _Figures:
    prepared = cell.source.prepared(cell.j)
    return {
        _FIDELITY: fidelity(state, getattr(prepared, "undisturbed", prepared)),
        _PURITY: purity(state),
        _FISHER: float(np.linalg.eigvalsh(fisher_information(state))[-1] / (2 * cell.j)),
    }


def _estimated(estimate: Estimate, cell: Cell) -> _Figures:
    figures = _of_the_moments(estimate.moments(), cell)
    state = estimate.state or estimate.blocks
    return figures if state is None else figures | _of_the_state(state, cell)


def _missing_total_spin(cell: Cell) -> float:
    """j(j+1) - <J^2>."""
    return cell.j * (cell.j + 1) - float(np.trace(cell.true_moments.second))


def _distance_between_blocks(found: BlockState, cell: Cell) -> float:
    """The trace distance from the true state."""
    prepared = cell.source.prepared(cell.j)
    truth = BlockState.of_one_spin(prepared) if isinstance(prepared, Mixture) else prepared
    return float(np.abs((found.to_piqs() - truth.to_piqs()).eigenenergies()).sum() / 2)


def _plot(figure: str, curves: dict[str, list[tuple[float, _Figures]]]) -> Plot:
    series = []
    for label, points in curves.items():
        known = sorted((x, figures[figure]) for x, figures in points if figure in figures)
        if known:
            x, y = np.transpose(known)
            series.append(Series(label, x, y, style="truth" if label == _TRUE else "points"))
    return Plot(figure[0].upper() + figure[1:], "1 − <J²> / j(j+1)", figure, series)


class LostSymmetry(Check):
    """What each estimator makes of atoms that are not one symmetric spin, beside the true figures."""

    name = "lost-symmetry"
    applies_to = "infinite data of a fixed atom number, with a linear estimator or one of blocks"

    tolerance: float = Field(1e-6, gt=0, description="of a trace distance, and of moments over j and j²")

    def _findings(self, estimate: Estimate, cell: Cell, title: str) -> list[Finding]:
        """None for a positive symmetric estimate, of which nothing is predicted."""
        if estimate.blocks is not None and estimate.determined is None:
            distance = _distance_between_blocks(estimate.blocks, cell)
            return [exact(f"{title}: trace distance from the true blocks", distance, 0, self.tolerance)]
        is_linear = estimate.state is None and estimate.blocks is None
        if not is_linear:
            return []
        found, true = estimate.moments(), cell.true_moments
        if on_equator(cell.layout):
            miss = float(np.abs(found.covariance - true.covariance)[:2, :2].max())
            return [exact(f"{title}: error of the covariances in the plane", miss, 0, self.tolerance * cell.j**2)]
        if estimate.determined is not None or estimate.assumed_hemisphere is not None:
            return []
        # A linear estimate has the right mean spin and quadrupole, and fills <J^2> up to j(j+1) evenly.
        missed_mean = float(np.linalg.norm(found.mean - true.mean))
        predicted = _missing_total_spin(cell) / 3
        excesses = np.linalg.eigvalsh(found.covariance - true.covariance)
        worst = float(excesses[np.argmax(np.abs(excesses - predicted))])
        return [
            exact(f"{title}: error of the mean spin", missed_mean, 0, self.tolerance * cell.j),
            exact(f"{title}: excess of the variance along any axis", worst, predicted, self.tolerance * cell.j**2),
        ]

    def evaluate(self, study: Study) -> Verdict:
        findings = []
        rows = []
        curves: dict[str, list[tuple[float, _Figures]]] = defaultdict(list)
        for cell in study.cells:
            if cell.noise.atom_numbers(cell.j)[0].size > 1:
                continue
            true = _of_the_moments(cell.true_moments, cell) | _of_the_state(cell.source.prepared(cell.j), cell)
            rows.append([cell.label, _TRUE, *(true.get(figure) for figure in _FIGURES), None])
            deficit = _missing_total_spin(cell) / (cell.j * (cell.j + 1))
            curves[_TRUE].append((deficit, true))
            for label in cell.estimators:
                trial = cell.first(label)
                found = _estimated(trial.estimate, cell)
                rows.append(["", label, *(found.get(figure) for figure in _FIGURES), trial.metrics["wigner_error"]])
                curves[label].append((deficit, found))
                if cell.infinite:
                    findings += self._findings(trial.estimate, cell, f"{label}, {cell.label}")
        is_a_sweep = len(curves[_TRUE]) > 1 and len({cell.j for cell in study.cells}) == 1
        title = "The first trial of each estimator. The fidelity is to the state before it decohered"
        return Verdict(
            "Infinite data give every block back. A linear estimate over the sphere keeps the mean spin, and adds a "
            "third of j(j+1) − <J²> to every variance. One on the equator keeps the variances in its plane. The "
            "other quantities are measured, and not predicted.",
            "Rounding error, and what the iteration leaves.",
            findings,
            [_plot(figure, curves) for figure in _FIGURES] if is_a_sweep else [],
            [Table(title, ["cell", "estimator", *_FIGURES, "Wigner error"], rows)],
        )
