from dataclasses import replace

import numpy as np
from pydantic import Field

from spintomo import Noise, Shots, Squeezing, purity, reconstruct, simulate, squeezing
from spintomo.plugin import Cell, Finding, Study, Verdict

from ._reference import CalibratingCheck
from ._statistics import FEWEST_REPEATS, Judge, Running, too_few
from ._truth import squeezing_db, with_cell

_ALLOWED = 1 / 3  # of the error of one run
_GROSS = 3.0  # errors; a pass must also rule out such a bias
_STREAM = 16  # keeps the random numbers of the control apart from other uses of the repeat's number


def _bias(judge: Judge, label: str, bias: float, bias_error: float, error: float, repeats: int) -> Finding:
    title = f"{label}: bias over the error of a run"
    return judge.agree(
        title, bias / error, 0, bias_error / error, no_effect=_GROSS, dof=repeats - 1, allowance=_ALLOWED
    )


class NoGrossBias(CalibratingCheck):
    """Stated or calibrated effects bias the squeezing, and the likelihood's purity, by less than three errors."""

    name = "no-gross-bias"
    applies_to = "counted shots"

    fits: int = Field(0, ge=0, description="repeats that the likelihood is fitted to, for the purity")
    likelihood: dict[str, float | str] = Field(default_factory=dict, description="its options")

    def _purity(self, shots: Shots, noise: Noise) -> float:
        estimate = reconstruct(shots, "likelihood", noise=noise, **self.likelihood)
        return purity(replace(estimate, contradiction=None))  # a false alarm must not select among the repeats

    def _control(self, cell: Cell, known: dict[object, Running]) -> Running:
        """The purities of runs that have no effects. Cells that differ only in their effects share them."""
        noise = replace(cell.noise, effects=())
        layout = cell.layout
        key = (noise, cell.truth.values.tobytes(), np.array([layout.theta, layout.phi, layout.allocate()]).tobytes())
        if key not in known:
            make, j = cell.source.make, cell.j

            def purity_of_a_run(repeat: int) -> float:
                seed = np.random.default_rng([_STREAM, repeat])
                return self._purity(simulate(make, layout, noise=noise, seed=seed, j=j), noise)

            known[key] = Running(cell.map_repeats(purity_of_a_run, self.fits))
        return known[key]

    def _on_the_purity(self, judge: Judge, cell: Cell, own: Running, controls: dict[object, Running]) -> list[Finding]:
        label = with_cell("purity", cell)
        if own.count < FEWEST_REPEATS:
            return [too_few(label, own.count)]
        control = self._control(cell, controls)
        true = purity(cell.source.at(cell.j))
        bias_error = np.hypot(own.error, control.error)
        return [
            _bias(judge, label, own.mean - control.mean, bias_error, np.sqrt(own.variance), own.count),
            Finding(label, true, float(own.mean), float(own.error)),
            Finding(
                with_cell("purity of runs without the effects", cell), true, float(control.mean), float(control.error)
            ),
        ]

    def _findings(self, judge: Judge, cell: Cell, controls: dict[object, Running]) -> list[Finding]:
        label = with_cell("squeezing", cell)
        if cell.repeats < FEWEST_REPEATS:
            return [too_few(label, cell.repeats)]
        true_noise = cell.noise

        def figures(shots: Shots, repeat: int) -> tuple[Squeezing, float | None]:
            noise = self.calibration(true_noise, repeat).noise if self.fitted else true_noise
            result = squeezing(shots, noise, assume=["symmetric"], claims=False)
            return result, self._purity(shots, noise) if repeat < self.fits else None

        decibels, errors, purities = Running(), Running(), Running()
        for result, fitted_purity in cell.map_shots(figures):
            decibels.add(result.db)
            errors.add(result.db_error)
            if fitted_purity is not None:
                purities.add(fitted_purity)
        true = squeezing_db(cell)
        findings = [
            _bias(judge, label, decibels.mean - true, decibels.error, errors.mean, cell.repeats),
            Finding(label, true, float(decibels.mean), float(decibels.error)),
        ]
        if self.fits:
            findings += self._on_the_purity(judge, cell, purities, controls)
        return findings

    def evaluate(self, study: Study) -> Verdict:
        cells = [cell for cell in study.cells if not cell.infinite]
        judge = self.judge(2 * len(cells))
        controls: dict[object, Running] = {}
        return Verdict(
            f"A pass shows that the bias of the squeezing is under {_GROSS:g} of its error bars. With fits, it shows "
            f"that the effects move the likelihood's purity by under {_GROSS:g} times its scatter, against runs "
            "without them; the likelihood's own bias is not tested.",
            f"The scatter of the repeats, for {self.rate}. It fails if a bias is significantly above a third of the "
            "error. A smaller bias than the tolerance of each finding can go unseen.",
            [finding for cell in cells for finding in self._findings(judge, cell, controls)],
        )


class Unbiased(NoGrossBias):
    """The former name of no-gross-bias, for scenarios that use it."""

    name = "unbiased"
