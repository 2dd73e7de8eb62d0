import numpy as np
from pydantic import Field

from spintomo import InputError, predict_squeezing
from spintomo.plugin import Cell, Check, Finding, Study, Verdict

from ._statistics import FEWEST_REPEATS, too_few
from ._truth import squeezings, with_cell


class PrintedError(Check):
    """The error that a design promises for the squeezing is the one that the analysis prints, with stated errors."""

    name = "printed-error"
    needs_shots = True
    honours_effects = True

    tolerance: float = Field(0.1, gt=0, description="relative, for the median printed error")

    def _finding(self, cell: Cell) -> Finding:
        if cell.repeats < FEWEST_REPEATS:
            return too_few(cell.label, cell.repeats)
        promised = predict_squeezing(cell.layout, cell.source.at(cell.j), cell.noise)
        printed = []
        for result in squeezings(cell):
            if isinstance(result, InputError):
                raise result
            printed.append(result.db_error)
        median = float(np.median(printed))
        is_right = abs(median - promised) <= self.tolerance * promised
        label = with_cell("the printed error in dB", cell)
        return Finding(label, promised, median, None, self.tolerance * promised, "passed" if is_right else "failed")

    def evaluate(self, study: Study) -> Verdict:
        return Verdict(
            f"The printed error of the squeezing is the promised one to within {self.tolerance:.0%}.",
            "A fixed tolerance, on the median over the repeats.",
            [self._finding(cell) for cell in study.cells],
        )
