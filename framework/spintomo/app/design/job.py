"""Designing or comparing layouts into a results folder."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from spintomo import kernels
from spintomo.app.folders import check_figure_format, job_folder, job_identity, write_page
from spintomo.app.results import fields_of, results_json
from spintomo.app.terminal.options import ESTIMATOR_FLAGS
from spintomo.design.fidelity_search import axes_for_any_target
from spintomo.design.optimise import Design, design_layout
from spintomo.design.request import Apparatus
from spintomo.design.score import Score
from spintomo.host.contracts import LayoutGenerator
from spintomo.host.estimator import Estimator
from spintomo.host.registry import plugins_with_role, resolve
from spintomo.host.roles import DesignedLayout, StandardLayout
from spintomo.host.verdict import Table
from spintomo.io.write.files import OutputFolder
from spintomo.model.layout import Layout
from spintomo.moments.histograms.projector_weights import MIXED_SHARE
from spintomo.support.notes import setting
from spintomo.support.wording import counted
from spintomo.tomography.geometry import common_plane

from .summary import Experiment, LayoutComparison, compare_layouts

_FILES = ("report.html", "results.json")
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
    return {
        **_score_results(j, comparison),
        "objective": objective,
        **fields_of(design, "estimator", "options"),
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


def _degree_to_compare(design: Design, objective: str, experiment: Experiment) -> int | None:
    if design.k_max is not None:
        return design.k_max
    if objective == "squeezing":
        return min(2, round(2 * experiment.j))  # the degrees of the moments
    return experiment.k_max


def _squeezing_headline(errors: Table) -> list[str]:
    """A sentence on the designed layout's error, if there is one."""
    for name, error in errors.rows:
        if name == _DESIGNED:
            return [f"The squeezing will have a standard error of {error:.2g} dB."]
    return []


def _fidelity_headline(errors: Table) -> list[str]:
    """The same for the fidelity. Where a bias dominates, the design's own note says so instead."""
    for name, pure, mixed, bias in errors.rows:
        if name == _DESIGNED and cast(float, bias) <= cast(float, mixed):
            return [
                f"The fidelity will have a standard error of {pure:.2g}, "
                f"and of {mixed:.2g} if {MIXED_SHARE:.0%} of the state is maximally mixed."
            ]
    return []


def _headline(comparison: LayoutComparison) -> list[str]:
    if comparison.objective == "squeezing":
        return _squeezing_headline(comparison.squeezing_errors)
    if comparison.objective == "fidelity":
        return _fidelity_headline(comparison.fidelity_errors)
    return []


def _compare_with_standards(
    design: Design, objective: str, experiment: Experiment, apparatus: Apparatus
) -> LayoutComparison:
    notes = [f"{counted(len(design.layout), 'axis', 'axes')} for the objective {objective}.", *design.notes]
    if design.estimator:
        notes.append(_reconstruction_advice(design.estimator, design.options))
    if apparatus != Apparatus():
        notes.append("The standard layouts beside it ignore the limits of the apparatus.")
    layouts = {_DESIGNED: design.complete, **_standard_layouts(design.complete, objective, experiment.j)}
    all_shots = None if design.complete.shots is None else int(design.complete.shots.sum())
    as_designed = replace(experiment, shots=all_shots, k_max=_degree_to_compare(design, objective, experiment))
    comparison = compare_layouts(layouts, as_designed, notes, objective)
    return replace(comparison, notes=_headline(comparison) + comparison.notes)


@kernels.single_threaded_blas()
def design_into(
    out: Path, objective: str, experiment: Experiment, figures: str | None = None, **settings: Any
) -> LayoutComparison:
    """Design a layout, compare it with the standard ones, and write layout.csv beside the report."""
    check_figure_format(figures)
    job = job_identity("design", objective, experiment, settings)
    with job_folder(out, (*_FILES, "layout.csv"), job) as folder:
        if objective in ("state", "squeezing", "fidelity"):
            settings |= {"state": experiment.state, "noise": experiment.noise}
        if objective == "permutation-invariant":
            settings |= {"state": experiment.state}
        design = design_layout(experiment.j, objective, k_max=experiment.k_max, shots=experiment.shots, **settings)
        folder.write_text("layout.csv", _layout_csv(design.layout))
        comparison = _compare_with_standards(design, objective, experiment, settings["apparatus"])
        results = _design_results(experiment.j, objective, design, comparison)
        _write(folder, f"A layout for j = {experiment.j:g}", comparison, results, figures)
    return comparison
