import numpy as np

from spintomo.plugin import DENSE_J, Cell, Check, Finding, LocalState, Study, Table, Verdict

from ._coefficients import by_degree, mean_and_variance, parts
from ._statistics import Running, exact

_HIGHEST_COMPARED = 400  # degree, which bounds the work for a bias; the truth above it counts as missed
_HEADER = ["rank", "estimator", "Wigner error", "±", "bias", "smallest eigenvalue", "fidelity", "seconds"]
_OTHER_METRICS = ("smallest_eigenvalue", "fidelity", "estimate_seconds")


def _mean(cell: Cell, label: str, metric: str) -> Running:
    """Over the trials that have this figure."""
    values = (trial.metrics.get(metric) for trial in cell.trials(label))
    return Running(value for value in values if value is not None)


def _bias(cell: Cell, label: str) -> float | None:
    """The distance of the mean estimate from the truth, less what the scatter adds, relative to the truth."""
    if cell.j > DENSE_J:  # the degrees that can be compared would hold little of the state
        return None
    truth = cell.truth
    k_max = min(max(truth.k_max, cell.first(label).estimate.k_max), _HIGHEST_COMPARED)
    mean, scatter = mean_and_variance(cell, label, k_max)
    if mean.count < 2:
        return None
    squared = by_degree((mean.mean - parts(truth, k_max)) ** 2).sum() - scatter.mean.sum() / mean.count
    cut_off = truth.norm() ** 2 - truth.resized(k_max).norm() ** 2
    return float(np.sqrt(max(squared + cut_off, 0))) / truth.norm()


def _row(rank: int, cell: Cell, label: str, error: Running) -> list[object]:
    row = [rank, label, error.mean, error.error, _bias(cell, label)]
    for metric in _OTHER_METRICS:
        figure = _mean(cell, label, metric)
        row.append(float(figure.mean) if figure.count else None)
    return row


def _is_a_state(cell: Cell, label: str) -> Finding | None:
    """None for an estimate that does not claim to be one."""
    estimate = cell.first(label).estimate
    if estimate.state is None:
        return None
    if isinstance(estimate.state, LocalState):  # positive by its form
        trace = estimate.multipoles[0, 0].real * np.sqrt(2 * estimate.j + 1)
        return exact(f"{label}, {cell.label}: trace", trace, 1.0)
    # From the multipoles, which are what the estimate is judged by.
    eigenvalues = np.linalg.eigvalsh(estimate.multipoles.to_matrix(estimate.j))
    distance = max(-eigenvalues.min(), abs(eigenvalues.sum() - 1))
    return exact(f"{label}, {cell.label}: distance of the eigenvalues from a distribution", distance)


class Ranking(Check):
    """Ranks the estimators by error, with their bias, positivity and time; physical ones must be states."""

    name = "ranking"

    def evaluate(self, study: Study) -> Verdict:
        findings = []
        tables = []
        for number, cell in enumerate(study.cells, 1):
            errors = {label: _mean(cell, label, "wigner_error") for label in cell.estimators}
            best_first = sorted(errors, key=lambda label: errors[label].mean)
            rows = []
            for rank, label in enumerate(best_first, 1):
                error = errors[label]
                rows.append(_row(rank, cell, label, error))
                finding = _is_a_state(cell, label)
                if finding is not None:
                    findings.append(finding)
            tables.append(Table(f"{number}. {cell.label}", _HEADER, rows))
        return Verdict(
            "A pass shows only that the estimates that claim to be physical are positive, with trace one. "
            "The tables rank the estimators on the same shots, and give their bias.",
            "The tolerance allows only for rounding errors. The ranking itself is a measurement, not a claim.",
            findings,
            tables=tables,
        )
