"""The report on a designed layout, or on several that are compared."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..design.score import Score
from ..host.verdict import Plot, Series, Table
from .figures import layout_picture, plots_picture
from .page import Block, Heading, Notes, Page, Text, guarded


def score_table(scores: Mapping[str, Score]) -> Table:
    """What each layout determines, and how well."""
    header = ["layout", "axes", "k_max", "determined to k", "error scale", "lower bound", "largest aliasing"]
    rows = []
    for name, score in scores.items():
        determined = f"{score.determined} (even part)" if score.plane else str(score.determined)
        error_scale = None if score.error_scale is None else f"{score.error_scale:.6f}"
        lower_bound = f"{score.lower_bound:.6f}"
        rows.append([name, len(score.layout), score.k_max, determined, error_scale, lower_bound, score.aliasing.max()])
    return Table("", header, rows)


def _plots(scores: Mapping[str, Score]) -> Iterator[Plot]:
    conditioning = [
        Series(name, np.arange(s.conditioning.size), s.conditioning, group=name) for name, s in scores.items()
    ]
    bound = Series("lower bound", [0, max(s.k_max for s in scores.values())], [1, 1], style="dashed")
    yield Plot("Conditioning", "degree k", "least-squares variance / ideal", [*conditioning, bound], "y")
    aliasing = [Series(name, np.arange(1, s.k_max + 1), s.aliasing[1:].clip(1e-16)) for name, s in scores.items()]
    yield Plot("Aliasing of backprojection", "degree k", "rms relative error", aliasing, "y")
    errors, biases = [], []
    for name, score in scores.items():
        if score.predictions:
            # With no expected state there is no bias to see, and only direct inversion really has none.
            label, best = min(score.predictions.items(), key=lambda item: item[1].error)
            if best.floor < 1e-12 and "direct" in score.predictions and score.aliasing.max() > 1e-9:
                label, best = "direct", score.predictions["direct"]
            k = np.arange(1, best.variance.size)
            errors.append(Series(f"{name}: {label}", k, np.sqrt(best.bias + best.variance)[1:]))
            biases.append(Series(f"{name}: {label}", k, np.sqrt(best.bias)[1:].clip(1e-16)))
    if errors:
        yield Plot("Predicted error", "degree k", "rms error, summed over q", errors, "y")
    if any(np.max(curve.y) > 1e-12 for curve in biases):
        yield Plot("The bias in it", "degree k", "bias, summed over q", biases, "y")


def _blocks(scores: Mapping[str, Score], tables: Sequence[Table]) -> Iterator[Block]:
    yield from tables
    yield Heading("By degree")
    yield plots_picture(list(_plots(scores)), "Conditioning is shown for the degrees that a layout determines.")
    yield Heading("Axes")
    layouts = {name: score.layout for name, score in scores.items()}
    yield layout_picture(
        layouts, "Seen from +z, with opposite axes identified. A dot's area shows its shots or weight."
    )


def layout_page(title: str, notes: Sequence[str], scores: Mapping[str, Score], tables: Sequence[Table]) -> Page:
    about = Text(
        "The error scale bounds the error of direct inversion for any state, in units of one over the root of the "
        "shots on each axis; it does not know of unequal shots. Wigner errors are relative to the state's norm."
    )
    return Page(title, [Notes(notes), about, *guarded(_blocks(scores, tables))])
