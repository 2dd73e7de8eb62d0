"""Reconstructing measured shots into a results folder."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import kernels
from ..api import reconstruct_surveyed
from ..errors import InputError
from ..host.contracts import Estimator, StateGenerator
from ..host.registry import resolve
from ..io.estimate_file import dump_estimate
from ..model.noise import Noise
from ..model.shots import Shots
from ..model.source import Source
from ..summary.summary import Summary, summarise
from ..tomography.survey import Survey
from .folders import job_folder, job_identity

_FILES = ("report.html", "results.json", "estimate.npz")
_LISTED_DEGREE = 40  # estimate.npz holds the rest


def _negativity(summary: Summary) -> dict[str, Any] | None:
    from ..plots.wigner import negative_points

    if summary.errors is None or summary.pictured is not summary.estimate:
        return None
    marks, tested = negative_points(summary.errors)
    return {"significant": marks.shape[1], "tested": tested, "false_alarm": 0.05, "marks": marks}


def _results(source: str, summary: Summary, negativity: dict[str, Any] | None) -> dict[str, Any]:
    from ..report.estimate_blocks import paper_variances
    from ..report.lab_page import remarks
    from ..report.page import versions

    estimate, survey, squeezing = summary.estimate, summary.survey, summary.squeezing
    mean_spin, coherence = summary.mean_spin, summary.extreme_coherence()
    degrees, orders = np.tril_indices(min(estimate.k_max, _LISTED_DEGREE) + 1)
    return {
        "format": "spintomo-reconstruction",
        "format_version": 1,
        "source": source,
        "versions": versions(),
        "shots": summary.shots.total,
        "j": estimate.j,
        "estimator": estimate.estimator,
        "options": dict(estimate.options),
        "noise": asdict(estimate.noise),
        "k_max": estimate.k_max,
        "blur": asdict(estimate.blur),
        "diagnostics": dict(estimate.diagnostics),
        "notes": remarks(summary),
        "determined_degree": survey.determined,
        "plane_normal": survey.plane and survey.plane.frame[2],
        "picture": summary.pictured is not None,
        "error_method": summary.errors and summary.errors.method,
        "goodness_of_fit": asdict(summary.goodness) | {"rejected": summary.goodness.rejected},
        "bloch_vector": [None if part.value is None else part.value / summary.fit.j for part in mean_spin.values()],
        "mean_spin": {name: asdict(part) for name, part in mean_spin.items()},
        "covariance": {name: asdict(part) for name, part in summary.covariance().items()},
        "squeezing": squeezing and asdict(squeezing),
        "paper_variances": paper_variances(estimate, squeezing) if squeezing and summary.pictured else None,
        "extreme_coherence": coherence and {"real": asdict(coherence[0]), "imag": asdict(coherence[1])},
        "physical": {figure.name: asdict(figure) for figure in summary.physical},
        "negativity": negativity and {name: value for name, value in negativity.items() if name != "marks"},
        "axes": [asdict(axis) for axis, _ in summary.axes],
        "multipoles": [
            {"k": k, "q": q, "real": asdict(real), "imag": asdict(imag)}
            for k, q in zip(degrees.tolist(), orders.tolist())
            for real, imag in [summary.multipole(k, q)]
        ],
    }


@kernels.single_threaded_blas()
def reconstruct_into(
    out: Path,
    source: str,
    shots: Shots,
    noise: Noise,
    estimator: str | None,
    options: dict[str, Any],
    mean_spin: float | None = None,
    resamples: int | None = None,
    target: StateGenerator | None = None,
) -> Summary:
    """Estimate, analyse, and write the report, results.json and estimate.npz."""
    plugin = None if estimator is None else resolve(Estimator, estimator, options)
    job = job_identity("reconstruct", source, shots, noise, estimator, options, mean_spin, resamples, target)
    with job_folder(out, _FILES, job) as folder:
        survey = Survey.of(shots, noise)
        estimate = reconstruct_surveyed(shots, survey, noise, options) if plugin is None else plugin(shots, noise)
        plugin = plugin or resolve(Estimator, estimate.estimator, estimate.options)
        if target is not None and estimate.state is None:
            raise InputError("A fidelity needs a physical estimate. Add --estimator likelihood, or projected.")
        target_state = None if target is None else Source(target.make, estimate.j).at(estimate.j)
        summary = summarise(shots, survey, estimate, plugin, mean_spin, resamples, target_state)
        with folder.open("estimate.npz") as file:
            dump_estimate(summary.estimate, file)

        from ..report.lab_page import lab_page

        negativity = _negativity(summary)
        folder.write_json("results.json", _results(source, summary, negativity))
        folder.write_text("report.html", lab_page(source, summary, negativity).render())
    return summary
