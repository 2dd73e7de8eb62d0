import numpy as np

from spintomo import predict_squeezing, squeezing
from spintomo.plugin import Plot, Series, Study, Table, Verdict

from ._statistics import FEWEST_REPEATS, Running, StatisticalCheck, too_few
from ._truth import smallest_variance


class SqueezingError(StatisticalCheck):
    """The squeezing figure scatters as much as is predicted for the layout."""

    name = "squeezing-error"
    needs_shots = True

    def evaluate(self, study: Study) -> Verdict:
        judge, findings, rows = self.judge(len(study.cells)), [], []
        for cell in study.cells:
            if cell.repeats < FEWEST_REPEATS:
                findings.append(too_few(cell.label, cell.repeats))
                continue
            true, expected = smallest_variance(cell), predict_squeezing(cell.layout, cell.source.at(cell.j), cell.noise)
            # The error of the variance, in the units of a small error in dB, is what the prediction is for.
            misses = (squeezing(cell.shots(repeat), cell.noise).variance / true - 1 for repeat in range(cell.repeats))
            squares = Running(np.array([10 / np.log(10) * miss]) ** 2 for miss in misses)
            text = f"mean squared error in dB², {cell.label}".rstrip(", ")
            findings.append(
                judge.agree_in_scale(text, squares.mean, np.array([expected**2]), squares.error, squares.count - 1)
            )
            rms = np.sqrt(squares.mean[0])
            rows.append([cell.label, expected, rms, squares.error[0] / (2 * rms)])
        predicted, measured, error = np.reshape([row[1:] for row in rows], (-1, 3)).T
        index = np.arange(1, len(rows) + 1)
        series = [
            Series("simulated", index, measured, error, "points"),
            Series("predicted", index + 0.05, predicted, style="points"),
        ]
        return Verdict(
            "The rms error of the squeezing figure is the one predicted for the layout.",
            f"Student's t on the cube roots, for {self.rate}. No effect would be twice the squared error.",
            findings,
            [Plot("Error of the squeezing", "cell", "rms error, dB", series)],
            [Table("The rms error in dB", ["cell", "predicted", "simulated", "its error"], rows)],
        )
