import numpy as np

from spintomo.plugin import Cell, Check, Plot, Series, Study, Table, Verdict

from ._coefficients import by_degree, mean_and_variance, parts
from ._statistics import Running, exact


def _mean(cell: Cell, label: str, metric: str) -> Running:
    return Running(value for trial in cell.trials(label) if (value := trial.metrics.get(metric)) is not None)


def _bias(cell: Cell, label: str) -> float | None:
    """The distance of the mean estimate from the truth, less what the scatter adds, relative to the truth."""
    truth = cell.truth
    k_max = min(max(truth.k_max, cell.first(label).estimate.k_max), 400)
    mean, scatter = mean_and_variance(cell, label, k_max)
    squared = by_degree((mean.mean - parts(truth, k_max)) ** 2).sum() - scatter.mean.sum() / mean.count
    cut_off = truth.norm() ** 2 - truth.resized(k_max).norm() ** 2
    return float(np.sqrt(max(squared + cut_off, 0))) / truth.norm() if mean.count > 1 else None


class Ranking(Check):
    """Ranks the estimators by error, with their bias, positivity and time; physical ones must be states."""

    name = "ranking"

    def evaluate(self, study: Study) -> Verdict:
        findings, tables, curves = [], [], dict[str, list[tuple[float, ...]]]()
        for number, cell in enumerate(study.cells, 1):
            rows = []
            errors = {label: _mean(cell, label, "wigner_error") for label in cell.estimators}
            for rank, label in enumerate(sorted(errors, key=lambda label: errors[label].mean), 1):
                means = [_mean(cell, label, name) for name in ("smallest_eigenvalue", "fidelity", "estimate_seconds")]
                figures = [float(mean.mean) if mean.count else None for mean in means]
                rows.append([rank, label, errors[label].mean, errors[label].error, _bias(cell, label), *figures])
                curves.setdefault(label, []).append((number, errors[label].mean, errors[label].error))
                estimate = cell.first(label).estimate
                if estimate.state is not None:
                    # From the multipoles, which are what the estimate is judged by.
                    spectrum = np.linalg.eigvalsh(estimate.multipoles.to_matrix(estimate.j))
                    text = f"{label}, {cell.label}: distance of the eigenvalues from a distribution"
                    findings.append(exact(text, max(-spectrum[0], abs(spectrum.sum() - 1))))
            header = ["rank", "estimator", "Wigner error", "±", "bias", "smallest eigenvalue", "fidelity", "seconds"]
            tables.append(Table(f"{number}. {cell.label}", header, rows))
        series: list[Series] = []
        for label, points in curves.items():
            x, y, error = np.array(points).T
            series.append(Series(label, x + 0.04 * (len(series) - len(curves) / 2), y, error, "points"))
        return Verdict(
            "The estimators, ranked on the same shots. Those that claim to be physical are positive, with trace one.",
            "Rounding error only. The ranking itself is a measurement, not a claim.",
            findings,
            [Plot("Error of the Wigner function", "cell, as numbered in the tables", "relative error", series, "y")],
            tables,
        )
