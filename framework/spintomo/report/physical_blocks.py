"""What the reports add for a physical estimate."""

from collections.abc import Iterator, Sequence

from ..host.verdict import Table
from ..model.estimate import Estimate
from ..model.multipoles import Multipoles
from ..summary.physical_figures import PhysicalFigure, bias_note
from .figures import wigner_picture
from .page import Block, Text, with_error


def figure_text(figure: PhysicalFigure) -> str:
    return with_error(figure.value, figure.error) + ("" if figure.determined else " (undetermined by these axes)")


def physical_blocks(
    estimate: Estimate, figures: Sequence[PhysicalFigure], pictured: bool, truth: Multipoles | None = None
) -> Iterator[Block]:
    rows = [
        [f.name, figure_text(f), f.interval and f"{f.interval[0]:.4g} to {f.interval[1]:.4g}", f.shift] for f in figures
    ]
    yield Table("The physical state", ["figure", "value", "95% interval", "shift under resampling"], rows)
    yield Text(f"{bias_note(estimate) * (truth is not None)} A Fisher information above 1 per atom needs entanglement.")
    if pictured:
        states = {} if truth is None else {"true state": truth.husimi(estimate.j)}
        states[estimate.estimator] = estimate.multipoles.husimi(estimate.j)
        yield wigner_picture(
            states, "The Husimi function: the overlap with the coherent state in each direction.", view_of=estimate
        )
