from dataclasses import replace

import numpy as np

from spintomo import InputError, Noise, predict_squeezing
from spintomo.plugin import Cell, Plot, Series, Study, Table, Verdict

from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, too_few
from ._truth import DECIBELS_PER_E_FOLD, smallest_variance, squeezings, with_cell

_SIDESTEP = 0.05  # of the predicted points, so that they do not hide the simulated ones


def _as_exact(noise: Noise) -> Noise:
    """The shots are analysed with their true noise, so its stated errors add nothing to their scatter."""
    effects = [effect.model_copy(update={"errors": {}}) for effect in noise.effects]
    return replace(noise, errors={}, effects=effects, correlations={})


def _squared_errors(cell: Cell) -> Running:
    """In dB², each as an array of one. The prediction is for the variance's relative error, taken as small."""
    true = smallest_variance(cell)
    squares = Running()
    for result in squeezings(cell):
        if isinstance(result, InputError):
            raise result
        relative_error = result.variance / true - 1
        squares.add([(DECIBELS_PER_E_FOLD * relative_error) ** 2])
    return squares


class SqueezingError(StatisticalCheck):
    """The squeezing figure scatters as much as is predicted for the layout."""

    name = "squeezing-error"
    needs_shots = True

    def evaluate(self, study: Study) -> Verdict:
        judge = self.judge(len(study.cells))
        findings = []
        rows = []
        for cell in study.cells:
            if cell.repeats < FEWEST_REPEATS:
                findings.append(too_few(cell.label, cell.repeats))
                continue
            expected = predict_squeezing(cell.layout, cell.source.at(cell.j), _as_exact(cell.noise))
            squares = _squared_errors(cell)
            text = with_cell("mean squared error in dB²", cell)
            findings.append(
                judge.agree_in_scale(text, squares.mean, np.array([expected**2]), squares.error, squares.count - 1)
            )
            rms = np.sqrt(squares.mean[0])
            rows.append([cell.label, expected, rms, squares.error[0] / (2 * rms)])
        predicted, measured, error = np.reshape([row[1:] for row in rows], (-1, 3)).T
        index = np.arange(1, len(rows) + 1)
        series = [
            Series("simulated", index, measured, error, "points"),
            Series("predicted", index + _SIDESTEP, predicted, style="points"),
        ]
        return Verdict(
            "The rms error of the squeezing is the one predicted for the layout.",
            f"Student's t on the cube roots, for {self.rate}. The alternative that it must rule out is twice the "
            "squared error.",
            findings,
            [Plot("Error of the squeezing", "cell", "rms error, dB", series)],
            [Table("The rms error in dB", ["cell", "predicted", "simulated", "its error"], rows)],
        )
