"""Designing or comparing layouts into a results folder."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .. import progress
from ..api import make_layout
from ..design.optimise import design_layout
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
    notes: list[str]
    scores: dict[str, Score]
    tables: list[Table]


def _squeezing_rows(scores: Mapping[str, Score], experiment: Experiment) -> list[list[object]]:
    rows: list[list[object]] = []
    for name, score in scores.items() if experiment.state is not None else ():
        with suppress(InputError):  # no mean spin, or no axes across it
            rows.append([name, predict_squeezing(score.layout, experiment.state, experiment.noise)])
    return rows


def _compare(layouts: Mapping[str, Layout], experiment: Experiment, k_max: int | None, notes: list[str]) -> Comparison:
    scores, rows = {}, []
    if experiment.j > MAX_MATRIX_J:
        notes.append(f"No errors are predicted: that is limited to j <= {MAX_MATRIX_J}.")
    for name, layout in progress.track(list(layouts.items()), "Scoring the layouts"):
        own_plan = layout.shots is not None and experiment.shots in (None, layout.shots.sum())
        shots = None if own_plan else experiment.shots or _NOMINAL_SHOTS * max(map(len, layouts.values()))
        scores[name] = score_layout(
            layout, experiment.j, k_max=k_max, shots=shots, state=experiment.state, noise=experiment.noise
        )
        for label, found in scores[name].predictions.items():
            row: list[object] = [name, label, found.shots, found.error, found.floor]
            if (target := experiment.target_error) is not None:
                row.append(found.shots_for(target) if target > found.floor else "never: the bias is larger")
            rows.append(row)
    header = ["layout", "estimator", "shots", "Wigner error", "of which bias"]
    header += [f"shots to reach {experiment.target_error:g}"] if experiment.target_error else []
    state = (
        "the expected state" if experiment.state is not None else "the maximally mixed state, which shows no aliasing"
    )
    squeezing = Table(
        "Predicted error of the squeezing", ["layout", "standard error, dB"], _squeezing_rows(scores, experiment)
    )
    return Comparison(notes, scores, [Table(f"Predicted errors for {state}", header, rows), squeezing])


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
    results["tables"] = [vars(table) for table in comparison.tables if table.rows]
    folder.write_json("results.json", results)
    folder.write_text(
        "report.html", layout_page(title, comparison.notes, comparison.scores, comparison.tables).render()
    )


def compare_into(out: Path, layouts: Mapping[str, Layout], experiment: Experiment) -> Comparison:
    with OutputFolder(out, _FILES) as folder:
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


def design_into(out: Path, objective: str, experiment: Experiment, **settings: Any) -> Comparison:
    """Design a layout, compare it with the standard ones, and write layout.csv beside the report."""
    with OutputFolder(out, (*_FILES, "layout.csv")) as folder:
        if objective in ("state", "squeezing"):
            settings |= {"state": experiment.state, "noise": experiment.noise}
        design = design_layout(experiment.j, objective, k_max=experiment.k_max, shots=experiment.shots, **settings)
        columns = {name: column.tolist() for name, column in vars(design.layout).items() if column is not None}
        lines = [",".join(columns), *(",".join(map(repr, row)) for row in zip(*columns.values()))]
        folder.write_text("layout.csv", "\n".join(lines) + "\n")

        notes = [f"{len(design.layout)} axes for the objective {objective}.", *design.notes]
        if design.estimator:
            flags = "".join(
                " --option partial=true" if key == "partial" else f" --{key.replace('_', '-')} {value}"
                for key, value in design.options.items()
            )
            weights = " --weights layout.csv" * design.estimator.startswith("fbp")
            notes.append(f"Reconstruct with --estimator {design.estimator}{flags}{weights}.")
        if settings["apparatus"] != Apparatus():
            notes.append("The standard layouts beside it ignore the limits of the apparatus.")
        total = None if design.complete.shots is None else int(design.complete.shots.sum())
        layouts = {"designed": design.complete, **_standard_layouts(design.complete, objective)}
        k_max = design.options.get(
            "k_max", min(2, round(2 * experiment.j)) if objective == "squeezing" else experiment.k_max
        )
        comparison = _compare(layouts, replace(experiment, shots=total), k_max, notes)
        own = comparison.scores["designed"]
        extra = {"j": experiment.j, "objective": objective, "estimator": design.estimator, "options": design.options}
        extra |= {"error_scale": own.error_scale, "aliasing": own.aliasing.max()}
        _write(folder, f"A layout for j = {experiment.j:g}", comparison, extra)
    return comparison
