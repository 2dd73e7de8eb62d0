"""Reconstructing measured shots into a results folder."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from spintomo import kernels
from spintomo.analysis.certification import claims_of, target_state, witnesses_in
from spintomo.analysis.estimator_choice import choose_estimator
from spintomo.analysis.symmetry_test import asymmetry_of
from spintomo.app.folders import check_figure_format, job_folder, job_identity, write_page
from spintomo.app.results import (
    ClaimRecord,
    FactsRecord,
    GoodnessRecord,
    NegativityRecord,
    ReconstructionResults,
    SpinWeightRecord,
)
from spintomo.host.contracts import Estimator, StateGenerator
from spintomo.host.estimator import ReconstructionRequest
from spintomo.host.registry import installed, resolve
from spintomo.io.formats.estimate import dump_estimate
from spintomo.model.chain.storage import noise_to_json
from spintomo.model.estimate import Estimate
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.mixture import Mixture
from spintomo.model.states.source import Source
from spintomo.moments.claim import Claim
from spintomo.moments.examination import Examination
from spintomo.tomography.survey import Survey

from .summarise import summarise
from .summary import Summary

_FILES = ("report.html", "results.json", "estimate.npz")


def _facts_record(estimate: Estimate) -> FactsRecord:
    return FactsRecord(
        assumes_symmetric_spin=estimate.assumes_symmetric_spin,
        contradiction=estimate.contradiction,
        assumed_hemisphere=estimate.assumed_hemisphere,
        resolution=estimate.resolution,
        damping=estimate.damping,
        bias=estimate.bias,
        shots_used=estimate.shots_used,
        ignored_effects=estimate.ignored_effects,
    )


def _claim_record(claim: Claim) -> ClaimRecord:
    fields = asdict(claim)
    if claim.interval is not None:
        fields["interval"] = [end if math.isfinite(end) else None for end in claim.interval]
    return ClaimRecord(**fields)


def _goodness_record(summary: Summary) -> GoodnessRecord:
    goodness = summary.goodness
    return GoodnessRecord(
        p_value=goodness.p_value,
        chi_squared=goodness.chi_squared,
        dof=goodness.dof,
        tested=goodness.tested,
        rejected=goodness.rejected or summary.is_refuted,
    )


def _negativity_record(summary: Summary) -> NegativityRecord | None:
    negativity = summary.negativity
    if negativity is None:
        return None
    return NegativityRecord(
        significant=negativity.significant,
        tested=negativity.tested,
        false_alarm=negativity.false_alarm,
        assumes=summary.assumes,
    )


def _spin_weight_records(summary: Summary) -> list[SpinWeightRecord] | None:
    state = summary.estimate.blocks
    if state is None or summary.is_refuted:
        return None
    return [SpinWeightRecord(atoms=block.atoms, spin=block.two_j / 2, weight=block.weight) for block in state.blocks]


def _results(source: str, summary: Summary) -> ReconstructionResults:
    from .text import remarks, warnings

    estimate = summary.estimate
    plane = summary.survey.plane
    return ReconstructionResults(
        source=source,
        shots=summary.shots.total,
        j=estimate.j,
        claims={name: _claim_record(claim) for name, claim in summary.claims.items()},
        false_alarm=summary.claims.false_alarm,
        is_impossible=summary.claims.is_impossible,
        diagnosis={name: _claim_record(claim) for name, claim in summary.diagnosis.items()},
        estimator=estimate.estimator,
        options=dict(estimate.options),
        noise=noise_to_json(estimate.noise),
        k_max=estimate.k_max,
        blur=estimate.blur,
        facts=_facts_record(estimate),
        diagnostics=dict(estimate.diagnostics),
        notes=[*warnings(summary), *remarks(summary)],
        determined_degree=summary.survey.determined,
        plane_normal=None if plane is None else plane.frame[2],
        picture=summary.pictured is not None,
        error_method=None if summary.errors is None else summary.errors.method,
        goodness_of_fit=_goodness_record(summary),
        bloch_vector=[component.value for component in summary.bloch_vector],
        mean_spin=summary.mean_spin,
        covariance=summary.covariance,
        squeezing=summary.squeezing,
        paper_variances=summary.paper_variances,
        extreme_coherence=summary.extreme_coherence,
        physical={figure.name: figure for figure in summary.physical},
        spin_weights=_spin_weight_records(summary),
        negativity=_negativity_record(summary),
        axes=[axis.statistics for axis in summary.axes],
        multipoles=summary.multipoles,
    )


def _target_for(estimate: Estimate, target: StateGenerator | None) -> Mixture | None:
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
    needs_weights: bool = False,
    mean_spin_error: float = 0.0,
    assume: Sequence[str] = (),
    figures: str | None = None,
) -> Summary:
    """Estimate, analyse, and write the report, results.json and estimate.npz.

    With ``needs_weights``, any estimator that is chosen must use the weights of the shots.
    """
    check_figure_format(figures)
    plugin = None if estimator is None else resolve(Estimator, estimator, options)
    inputs = ["reconstruct", source, shots, noise, estimator, options, mean_spin, resamples, target]
    if needs_weights and plugin is None:
        inputs.append("needs weights")
    if mean_spin_error or assume:
        inputs += [mean_spin_error, list(assume)]
    with job_folder(out, _FILES, job_identity(*inputs)) as folder:
        survey = Survey.of(shots, noise)
        examination = Examination.of(shots, noise, mean_spin, mean_spin_error, assume)
        if plugin is None:
            request = ReconstructionRequest.of(shots, noise, survey, options, needs_weights)
            chosen = choose_estimator(replace(request, asymmetry=asymmetry_of(examination)), installed())
            plugin, estimate = chosen.run(shots, noise)
        else:
            estimate = plugin(shots, noise)
        claims = claims_of(examination, witnesses_in(installed()), target_state(target, shots, noise))
        summary = summarise(examination, claims, survey, estimate, plugin, resamples, _target_for(estimate, target))

        from .page import lab_page  # loads matplotlib, which an input error must not wait for

        with folder.open("estimate.npz") as file:
            dump_estimate(summary.estimate, file)
        folder.write_json("results.json", asdict(_results(source, summary)))
        write_page(folder, lab_page(source, summary), figures)
    return summary
