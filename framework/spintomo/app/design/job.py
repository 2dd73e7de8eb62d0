"""Designing or comparing layouts into a results folder."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from spintomo import kernels
from spintomo.app.folders import check_figure_format, job_folder, job_identity, write_page
from spintomo.app.results import fields_of, results_json
from spintomo.app.terminal.options import ESTIMATOR_FLAGS
from spintomo.design.claim_layouts import polarised_ellipse
from spintomo.design.fidelity_search import axes_for_any_target
from spintomo.design.optimise import Basis, Design, design_layout
from spintomo.design.request import Apparatus
from spintomo.design.score import Score
from spintomo.host.contracts import LayoutGenerator
from spintomo.host.estimator import Estimator
from spintomo.host.registry import plugins_with_role, resolve
from spintomo.host.roles import DesignedLayout, StandardLayout
from spintomo.io.read.pulse import Pulse
from spintomo.io.write.files import OutputFolder
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.states.source import Source
from spintomo.support.notes import setting
from spintomo.support.wording import listed
from spintomo.tomography.geometry import IN_PLANE, common_plane

from .answer import answer_of
from .sequence import MOST_SHOTS_OF_A_SEQUENCE, sequence_csv
from .summary import Experiment, LayoutComparison, compare_layouts

_FILES = ("report.html", "results.json")
SEQUENCE_FILE = "sequence.csv"
_DESIGNED = "designed"  # the name of the new layout among the standard ones
_AXES_OF_THE_PAPER = 180


def _layout_results(score: Score) -> dict[str, Any]:
    predictions = {}
    for label, prediction in score.predictions.items():
        predictions[label] = fields_of(prediction, "shots", "error", "floor", "bias", "variance")
    return {
        "axes": len(score.layout),
        **fields_of(score, "k_max", "determined", "determines_every_block", "error_scale", "lower_bound"),
        **fields_of(score, "conditioning", "aliasing"),
        "predictions": predictions,
    }


def _score_results(j: float, comparison: LayoutComparison) -> dict[str, Any]:
    tables = (comparison.wigner_errors, comparison.squeezing_errors, comparison.fidelity_errors)
    return {
        "notes": comparison.notes,
        "j": j,
        "layouts": {name: _layout_results(score) for name, score in comparison.scores.items()},
        "tables": [table for table in tables if table.rows],
    }


def _design_results(j: float, objective: str, design: Design, comparison: LayoutComparison) -> dict[str, Any]:
    score = comparison.scores[_DESIGNED]
    assert comparison.answer is not None
    return {
        **_score_results(j, comparison),
        "notes": [comparison.answer.headline, *comparison.warnings(), *comparison.remarks()],
        "objective": objective,
        **fields_of(design, "estimator", "options", "power", "error", "budget", "floor"),
        "error_scale": score.error_scale,
        "aliasing": score.aliasing.max(),
    }


def _write(
    folder: OutputFolder, title: str, comparison: LayoutComparison, results: dict[str, Any], figures: str | None
) -> None:
    from .page import layout_page  # loads matplotlib, which an input error must not wait for

    folder.write_json("results.json", results_json("spintomo-layouts", results))
    write_page(folder, layout_page(title, comparison), figures)


@kernels.single_threaded_blas()
def compare_into(
    out: Path, layouts: Mapping[str, Layout], experiment: Experiment, figures: str | None = None
) -> LayoutComparison:
    check_figure_format(figures)
    with job_folder(out, _FILES, job_identity("score", layouts, experiment)) as folder:
        comparison = compare_layouts(layouts, experiment)
        _write(
            folder, f"Layouts for j = {experiment.j:g}", comparison, _score_results(experiment.j, comparison), figures
        )
    return comparison


def _size_of_standard_layouts(designed: Layout, objective: str) -> int:
    """The designed one's number of axes. A few suffice for the squeezing, which is compared with the paper's scan."""
    if objective != "squeezing":
        return len(designed)
    if designed.shots is None:
        return _AXES_OF_THE_PAPER
    return min(_AXES_OF_THE_PAPER, int(designed.shots.sum()))


def _to_be_matched(designed: Layout, objective: str, j: float) -> DesignedLayout:
    if objective == "fidelity":  # even layouts need more axes to determine it than the designed one has
        axes = min(axes_for_any_target(round(2 * j)), int(designed.allocate().sum()))
        return DesignedLayout(axes=axes, plane=None, needs_every_axis=True)
    axes = _size_of_standard_layouts(designed, objective)
    return DesignedLayout(axes=axes, plane=common_plane(designed.vectors), could_leave_the_plane=objective == "state")


def _standard_layouts(designed: Layout, objective: str, j: float) -> dict[str, Layout]:
    to_be_matched = _to_be_matched(designed, objective, j)
    found = {}
    for name, standard in plugins_with_role(StandardLayout).items():
        options = standard.options_to_compare(to_be_matched)
        if options is not None:
            found[name] = resolve(LayoutGenerator, name, options).make()
    return found


def _layout_csv(layout: Layout) -> str:
    columns = {name: column.tolist() for name, column in vars(layout).items() if column is not None}
    lines = [",".join(columns)]
    for row in zip(*columns.values()):
        lines.append(",".join(map(repr, row)))
    return "\n".join(lines) + "\n"


def _reconstruction_advice(estimator: str, options: Mapping[str, Any]) -> str:
    flags = [f"--estimator {estimator}"]
    for key, value in options.items():
        if key in ESTIMATOR_FLAGS:
            flags.append(setting(key, value).with_flags)
        else:
            flags.append(f"--option {key}={json.dumps(value)}")
    if resolve(Estimator, estimator, options).honours_weights_of_shots():
        flags.append("--weights layout.csv")
    return f"Reconstruct with {' '.join(flags)}."


def _subject_of(design: Design, objective: str) -> str:
    """A scan for a positive fit is judged by its squeezing, since only that has a predicted error."""
    outlook = design._outlook
    if objective == "state" and (outlook is None or outlook.answer != "Wigner error"):
        return "squeezing"
    return objective


def _advice_on_certifying(design: Design, basis: Basis) -> list[str]:
    goal, request = basis.request.goal, basis.request
    if goal is None:
        ellipse = polarised_ellipse(request) if basis.objective in ("squeezing", "state") else None
        if ellipse is None or np.abs(design.complete.vectors @ ellipse.plane.frame[2]).max() > IN_PLANE:
            return []
        return [
            "These axes cannot certify entanglement, since they do not see the length of the mean spin. Add shots "
            "along it, or measure it apart and give --mean-spin. --objective claim plans either."
        ]
    flags = [f"--assume {name}" for name in goal.assume]
    if goal.mean_spin_error is not None:
        flags.append(f"--mean-spin LENGTH+-{goal.mean_spin_error:g}")
    if goal.target is not None or goal.name == "fidelity":
        flags.append("--target STATE")
    if basis.draft.hemisphere is not None:
        flags.append(f"--hemisphere {basis.draft.hemisphere}")
    return [f"To certify, give spintomo reconstruct {listed(['the same noise', *flags])}."]


def _compare_with_standards(design: Design, basis: Basis, experiment: Experiment) -> LayoutComparison:
    subject = _subject_of(design, basis.objective)
    notes = [*design.notes, *_advice_on_certifying(design, basis)]
    if design.estimator:
        notes.append(_reconstruction_advice(design.estimator, design.options))
    all_shots = None if design.complete.shots is None else int(design.complete.shots.sum())
    as_designed = replace(experiment, shots=all_shots, k_max=design.k_max or experiment.k_max)
    if basis.request.state is not None:
        as_designed = replace(as_designed, state=basis.request.state)
    if subject in ("squeezing", "claim"):
        as_designed = replace(as_designed, k_max=min(2, round(2 * experiment.j)))  # the degrees of the moments
    layouts = {_DESIGNED: design.complete}
    if subject == "claim":
        return compare_layouts(layouts, replace(as_designed, state=None, noise=Noise()), notes, subject)
    if basis.request.apparatus != Apparatus():
        notes.append("The standard layouts that it is compared with ignore the limits of the apparatus.")
    layouts |= _standard_layouts(design.complete, subject, experiment.j)
    return compare_layouts(layouts, as_designed, notes, subject)


def has_a_sequence(layout: Layout) -> bool:
    return layout.shots is not None and layout.shots.sum() <= MOST_SHOTS_OF_A_SEQUENCE


@kernels.single_threaded_blas()
def design_into(
    out: Path,
    objective: str,
    experiment: Experiment,
    figures: str | None = None,
    source: Source | None = None,
    pulse: Pulse | None = None,
    **settings: Any,
) -> tuple[Design, LayoutComparison]:
    """Design a layout, compare it with the standard ones, and write layout.csv and sequence.csv beside the report.

    ``source`` gives the experiment's state at other atom numbers.
    """
    check_figure_format(figures)
    job = job_identity("design", objective, experiment, settings)
    with job_folder(out, (*_FILES, "layout.csv", SEQUENCE_FILE), job) as folder:
        if objective not in ("error-scale", "exact"):
            settings |= {"state": source or experiment.state}
        if objective not in ("error-scale", "exact", "permutation-invariant"):
            settings |= {"noise": experiment.noise}
        design = design_layout(experiment.j, objective, k_max=experiment.k_max, shots=experiment.shots, **settings)
        assert design._basis is not None
        folder.write_text("layout.csv", _layout_csv(design.layout))
        if has_a_sequence(design.layout):
            folder.write_text(SEQUENCE_FILE, sequence_csv(design.layout, pulse))
        comparison = _compare_with_standards(design, design._basis, experiment)
        comparison = replace(comparison, answer=answer_of(design, pulse))
        results = _design_results(experiment.j, objective, design, comparison)
        _write(folder, f"A layout for j = {experiment.j:g}", comparison, results, figures)
    return design, comparison
