"""Everything that is concluded from comparing layouts for one experiment."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from spintomo.design.fidelity_error import predict_fidelity
from spintomo.design.score import IN_WORDS, Score, score_layout
from spintomo.design.squeezing_error import predict_squeezing
from spintomo.host.verdict import Plot, Table
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.moments.histograms.projector_weights import MIXED_SHARE
from spintomo.support import progress
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_MATRIX_J
from spintomo.support.notes import as_note

from .answer import Answer
from .curves import plots_by_degree

_NOMINAL_SHOTS = 100  # on each axis, for predictions where no budget is given
_FIDELITY_DECIMALS = 6  # further ones are rounding
_MOST_ATOMS_UNASKED = 12  # for the errors of a fidelity; beyond, they take seconds for each layout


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
class LayoutComparison:
    """``subject`` is what the first layout was designed for, if anything. Only what bears on that is shown."""

    notes: list[str]
    scores: dict[str, Score]
    wigner_errors: Table
    squeezing_errors: Table
    fidelity_errors: Table
    subject: str | None = None
    answer: Answer | None = None
    has_a_state: bool = False

    def tables(self) -> list[Table]:
        """Those that have rows."""
        of_a_subject = {
            "squeezing": [self.squeezing_errors],
            "fidelity": [self.fidelity_errors],
            "state": [self.wigner_errors],
            "claim": [],
        }
        every_table = [_score_table(self.scores), self.wigner_errors, self.squeezing_errors, self.fidelity_errors]
        return [table for table in of_a_subject.get(self.subject or "", every_table) if table.rows]

    @property
    def concerns_the_degrees(self) -> bool:
        return self.subject not in ("squeezing", "fidelity", "claim")

    def warnings(self) -> list[str]:
        return [note.with_flags for note in map(as_note, self.notes) if note.is_warning]

    def remarks(self) -> list[str]:
        return [note.with_flags for note in map(as_note, self.notes) if not note.is_warning]

    def plots(self) -> list[Plot]:
        return plots_by_degree(self.scores)


def _score_table(scores: Mapping[str, Score]) -> Table:
    """What each layout determines, and how well."""
    header = ["layout", "axes", "k_max", "determined to k", "error scale", "lower bound", "largest aliasing"]
    header.append("determines every block")
    rows = []
    for name, score in scores.items():
        determined = f"{score.determined} (even part)" if score.plane else str(score.determined)
        error_scale = None if score.error_scale is None else f"{score.error_scale:.6f}"
        lower_bound = f"{score.lower_bound:.6f}"
        figures = [len(score.layout), score.k_max, determined, error_scale, lower_bound, score.aliasing.max()]
        rows.append([name, *figures, IN_WORDS[score.determines_every_block]])
    return Table("", header, rows)


def _squeezing_errors(scores: Mapping[str, Score], experiment: Experiment) -> Table:
    rows: list[list[object]] = []
    if experiment.state is not None:
        for name, score in scores.items():
            with suppress(InputError):  # no mean spin, or no axes across it
                rows.append([name, predict_squeezing(score.layout, experiment.state, experiment.noise)])
    return Table("Predicted error of the squeezing", ["layout", "standard error, dB"], rows)


def _fidelity_errors(scores: Mapping[str, Score], experiment: Experiment, objective: str | None) -> Table:
    header = ["layout", "standard error", f"if {MIXED_SHARE:.0%} is mixed", "bias at most"]
    rows: list[list[object]] = []
    is_wanted = objective == "fidelity" or 2 * experiment.j <= _MOST_ATOMS_UNASKED
    if experiment.state is not None and is_wanted:
        for name, score in scores.items():
            with suppress(InputError):  # a mixed state, or too many axes
                pure = predict_fidelity(score.layout, experiment.state, experiment.noise)
                mixed = predict_fidelity(score.layout, experiment.state, experiment.noise, MIXED_SHARE)
                bias = max(pure.bias, mixed.bias)
                rows.append([name, *(round(figure, _FIDELITY_DECIMALS) for figure in (pure.error, mixed.error, bias))])
    return Table("Predicted error of the fidelity to the expected state", header, rows)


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


def compare_layouts(
    layouts: Mapping[str, Layout], experiment: Experiment, notes: Sequence[str] = (), objective: str | None = None
) -> LayoutComparison:
    notes = list(notes)
    if experiment.j > MAX_MATRIX_J and objective not in ("squeezing", "claim"):
        notes.append(f"No errors are predicted: that is limited to j <= {MAX_MATRIX_J}.")
    most_axes = max(len(layout) for layout in layouts.values())
    nominal_shots = _NOMINAL_SHOTS * most_axes
    scores = {}
    for name, layout in progress.track(list(layouts.items()), "Scoring the layouts"):
        shots = experiment.shots or (nominal_shots if layout.shots is None else None)
        scores[name] = score_layout(
            layout, experiment.j, k_max=experiment.k_max, shots=shots, state=experiment.state, noise=experiment.noise
        )
    return LayoutComparison(
        notes,
        scores,
        _wigner_errors(scores, experiment),
        _squeezing_errors(scores, experiment),
        _fidelity_errors(scores, experiment, objective),
        objective,
        has_a_state=experiment.state is not None,
    )
