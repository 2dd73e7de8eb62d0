"""Reconstructing measured shots into a results folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from spintomo import kernels
from spintomo.analysis.certification import claims_of, target_state, with_any_drift, witnesses_in
from spintomo.analysis.estimator_choice import choose_estimator
from spintomo.analysis.symmetry_test import asymmetry_of
from spintomo.app.folders import check_figure_format, job_folder, job_identity, write_page
from spintomo.host.contracts import Estimator, StateGenerator
from spintomo.host.estimator import ReconstructionRequest
from spintomo.host.registry import current, resolve
from spintomo.io.formats.estimate import dump_estimate
from spintomo.model.estimate import Estimate
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.source import Source
from spintomo.moments.examination import Examination
from spintomo.tomography.survey import Survey

from .results import reconstruction_results
from .summarise import summarise
from .summary import Summary

_FILES = ("report.html", "results.json", "estimate.npz")


def _target_for(estimate: Estimate, target: StateGenerator | None) -> Mixture | None:
    """At the estimate's spin, which is the mean one. The claims count only the shots at the commonest."""
    if target is None or (estimate.state is None and estimate.blocks is None):
        return None
    return Source(target.make, estimate.j).at(estimate.j)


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
    *,
    mean_spin_error: float = 0.0,
    assume: Sequence[str] = (),
    hemisphere: str | None = None,
    figures: str | None = None,
) -> Summary:
    """Estimate, analyse, and write the report, results.json and estimate.npz."""
    check_figure_format(figures)
    plugin = None if estimator is None else resolve(Estimator, estimator, options)
    inputs = ["reconstruct", source, shots, noise, estimator, options, mean_spin, resamples, target]
    if mean_spin_error or assume:  # left out otherwise, so that a folder of an earlier release is still this job's
        inputs += [mean_spin_error, list(assume)]
    with job_folder(out, _FILES, job_identity(*inputs)) as folder:
        survey = Survey.of(shots, noise)
        examination = Examination.of(shots, noise, mean_spin, mean_spin_error, assume, hemisphere=hemisphere)
        examination = with_any_drift(examination)
        if plugin is None:
            request = ReconstructionRequest.of(shots, noise, survey, options)
            chosen = choose_estimator(replace(request, asymmetry=asymmetry_of(examination)), current())
            plugin, estimate = chosen.run(shots, noise)
        else:
            estimate = plugin(shots, noise)
        claims = claims_of(examination, witnesses_in(current()), target_state(target, shots, noise))
        summary = summarise(examination, claims, survey, estimate, plugin, resamples, _target_for(estimate, target))

        from .page import lab_page  # loads matplotlib, which an input error must not wait for

        with folder.open("estimate.npz") as file:
            dump_estimate(summary.estimate, file)
        folder.write_json("results.json", reconstruction_results(source, summary))
        write_page(folder, lab_page(source, summary), figures)
    return summary
