"""Designing or comparing layouts into a results folder."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import kernels, progress
from ..api import make_layout
from ..design.optimise import Design, design_layout
from ..design.request import Apparatus
from ..design.score import Score, score_layout
from ..design.squeezing_error import predict_squeezing
from ..errors import InputError
from ..host.verdict import Table
from ..io.files import OutputFolder
from ..limits import MAX_MATRIX_J
from ..model.layout import Layout
from ..model.noise import Noise
from ..tomography.geometry import common_plane
from .folders import job_folder, job_identity

_NOMINAL_SHOTS = 100  # on each axis, for predictions where no budget is given
_FILES = ("report.html", "results.json")


@dataclass(frozen=True, eq=False)
class Experiment:
    """What layouts are judged for. ``target_error`` asks how many shots reach it."""

    j: float
    k_max: int | None
    shots: int | None
    state: Any
    noise: Noise
    target_error: float | None


@dataclass(frozen=True, eq=False)
class Comparison:
    """``objective`` is the one that the first layout was designed for, if any."""

    notes: list[str]
    scores: dict[str, Score]
    wigner_errors: Table
    squeezing_errors: Table
    objective: str | None = None

    def tables(self) -> list[Table]:
        """The tables that have rows, led by the one with the figure that was asked for."""
        from ..report.layout_page import score_table

        scores = score_table(self.scores)
        if self.objective == "squeezing":
            tables = [self.squeezing_errors, scores, self.wigner_errors]
        elif self.objective == "state":
            tables = [self.wigner_errors, scores, self.squeezing_errors]
        else:
            tables = [scores, self.wigner_errors, self.squeezing_errors]
        return [table for table in tables if table.rows]


def _squeezing_errors(scores: Mapping[str, Score], experiment: Experiment) -> Table:
    rows: list[list[object]] = []
    if experiment.state is not None:
        for name, score in scores.items():
            with suppress(InputError):  # no mean spin, or no axes across it
                rows.append([name, predict_squeezing(score.layout, experiment.state, experiment.noise)])
    return Table("Predicted error of the squeezing", ["layout", "standard error, dB"], rows)


def _wigner_errors(scores: Mapping[str, Score], experiment: Experiment) -> Table:
    target = experiment.target_error
    header = ["layout", "estimator", "shots", "Wigner error", "of which bias"]
    if target is not None:
        header.append(f"shots to reach {target:g}")
    rows = []
    for name, score in scores.items():
        for label, found in score.predictions.items():
            row: list[object] = [name, label, found.shots, found.error, found.floor]
            if target is not None:
                row.append(found.shots_for(target) if target > found.floor else "never: the bias is larger")
            rows.append(row)
    if experiment.state is None:
        return Table("Predicted errors for the maximally mixed state, which shows no aliasing", header, rows)
    return Table("Predicted errors for the expected state", header, rows)


def _compare(layouts: Mapping[str, Layout], experiment: Experiment, k_max: int | None, notes: list[str]) -> Comparison:
    if experiment.j > MAX_MATRIX_J:
        notes.append(f"No errors are predicted: that is limited to j <= {MAX_MATRIX_J}.")
    budget = experiment.shots or _NOMINAL_SHOTS * max(map(len, layouts.values()))
    scores = {}
    for name, layout in progress.track(list(layouts.items()), "Scoring the layouts"):
        own_plan = layout.shots is not None and experiment.shots in (None, layout.shots.sum())
        shots = None if own_plan else budget
        scores[name] = score_layout(
            layout, experiment.j, k_max=k_max, shots=shots, state=experiment.state, noise=experiment.noise
        )
    return Comparison(notes, scores, _wigner_errors(scores, experiment), _squeezing_errors(scores, experiment))


def _write(folder: OutputFolder, title: str, comparison: Comparison, extra: dict[str, Any]) -> None:
    from ..report.layout_page import layout_page
    from ..report.page import versions

    def figures(score: Score) -> dict[str, Any]:
        names = ("k_max", "determined", "error_scale", "lower_bound", "conditioning", "aliasing")
        predictions = {
            label: {name: getattr(found, name) for name in ("shots", "error", "floor", "bias", "variance")}
            for label, found in score.predictions.items()
        }
        return {"axes": len(score.layout), **{name: getattr(score, name) for name in names}, "predictions": predictions}

    results = {
        "format": "spintomo-layouts",
        "format_version": 1,
        "versions": versions(),
        "notes": comparison.notes,
        **extra,
    }
    results["layouts"] = {name: figures(score) for name, score in comparison.scores.items()}
    results["tables"] = [vars(table) for table in (comparison.wigner_errors, comparison.squeezing_errors) if table.rows]
    folder.write_json("results.json", results)
    page = layout_page(title, comparison.notes, comparison.scores, comparison.tables())
    folder.write_text("report.html", page.render())


@kernels.single_threaded_blas()
def compare_into(out: Path, layouts: Mapping[str, Layout], experiment: Experiment) -> Comparison:
    with job_folder(out, _FILES, job_identity("score", layouts, experiment)) as folder:
        comparison = _compare(layouts, experiment, experiment.k_max, [])
        _write(folder, f"Layouts for j = {experiment.j:g}", comparison, {"j": experiment.j})
    return comparison


def _standard_layouts(designed: Layout, objective: str) -> dict[str, Layout]:
    """Of about the same size; for the squeezing, of the paper's 180 axes."""
    axes, plane = len(designed), common_plane(designed.vectors)
    if objective == "squeezing":
        axes = 180 if designed.shots is None else min(180, int(designed.shots.sum()))
    found = {"equator": make_layout("equator", axes=axes)} if plane and plane.is_equator else {}
    if not found or objective == "state":
        found["fibonacci"] = make_layout("fibonacci", axes=axes)
    if plane is None:
        found["gauss-legendre"] = make_layout("gauss-legendre", degree=max(0, int(axes**0.5) - 1))
        found["random"] = make_layout("random", axes=axes)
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
        if key == "partial":
            flags.append("--option partial=true")
        else:
            flags.append(f"--{key.replace('_', '-')} {value}")
    if estimator.startswith("fbp"):
        flags.append("--weights layout.csv")
    return f"Reconstruct with {' '.join(flags)}."


def _compare_with_standards(design: Design, objective: str, experiment: Experiment, apparatus: Apparatus) -> Comparison:
    notes = [f"{len(design.layout)} axes for the objective {objective}.", *design.notes]
    if design.estimator:
        notes.append(_reconstruction_advice(design.estimator, design.options))
    if apparatus != Apparatus():
        notes.append("The standard layouts beside it ignore the limits of the apparatus.")
    total = None if design.complete.shots is None else int(design.complete.shots.sum())
    layouts = {"designed": design.complete, **_standard_layouts(design.complete, objective)}
    default_degree = min(2, round(2 * experiment.j)) if objective == "squeezing" else experiment.k_max
    k_max = design.options.get("k_max", default_degree)
    comparison = _compare(layouts, replace(experiment, shots=total), k_max, notes)
    if objective == "squeezing":
        notes = _squeezing_headline(comparison.squeezing_errors) + notes
    return replace(comparison, notes=notes, objective=objective)


def _squeezing_headline(errors: Table) -> list[str]:
    """A sentence on the designed layout's error, if there is one."""
    return [
        f"The squeezing will have a standard error of {error:.2g} dB."
        for name, error in errors.rows
        if name == "designed"
    ]


@kernels.single_threaded_blas()
def design_into(out: Path, objective: str, experiment: Experiment, **settings: Any) -> Comparison:
    """Design a layout, compare it with the standard ones, and write layout.csv beside the report."""
    job = job_identity("design", objective, experiment, settings)
    with job_folder(out, (*_FILES, "layout.csv"), job) as folder:
        if objective in ("state", "squeezing"):
            settings |= {"state": experiment.state, "noise": experiment.noise}
        design = design_layout(experiment.j, objective, k_max=experiment.k_max, shots=experiment.shots, **settings)
        folder.write_text("layout.csv", _layout_csv(design.layout))
        comparison = _compare_with_standards(design, objective, experiment, settings["apparatus"])
        own = comparison.scores["designed"]
        extra = {"j": experiment.j, "objective": objective, "estimator": design.estimator, "options": design.options}
        extra |= {"error_scale": own.error_scale, "aliasing": own.aliasing.max()}
        _write(folder, f"A layout for j = {experiment.j:g}", comparison, extra)
    return comparison
