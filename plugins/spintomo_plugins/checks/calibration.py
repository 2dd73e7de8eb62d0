from collections import Counter
from functools import partial

import numpy as np
from pydantic import Field

from spintomo import Calibration, Claims, Shots, certify, squeezing
from spintomo.plugin import Cell, Finding, Study, Verdict

from ._claims import share_at_least, share_at_most
from ._reference import CalibratingCheck
from ._statistics import Judge
from ._truth import squeezing_db, with_cell

_SIGMAS = 1.96  # of a 95% interval
_LEAST, _MOST = 0.92, 0.98  # of the intervals that must hold the truth
_GROSSLY_FEW = 0.75
_CLAIM_RATE = 0.025
_GROSSLY_OFTEN = 0.15
_MOST_FINDINGS = 24  # of a cell, for the false-alarm rate


def _true_values(cell: Cell) -> dict[str, float]:
    return {f"{effect.name}.{option}": value for effect in cell.noise.effects for option, value in effect}


def _misses(calibration: Calibration, truth: dict[str, float]) -> dict[str, float]:
    """In standard errors: of each identified value, and of the ratio of an up and a down that share a confounder."""
    values = calibration.values
    names = list(values)
    misses = {}
    for name, fitted in values.items():
        partner = name.removesuffix("up") + "down"
        if fitted.error is None:
            continue
        if fitted.is_identified:
            misses[name] = (fitted.value - truth[name]) / fitted.error
        elif partner in values and values[partner].confounded_with and truth[partner]:
            pair = [names.index(name), names.index(partner)]
            ratio = fitted.value / values[partner].value
            slopes = np.array([1, -ratio]) / values[partner].value
            error = np.sqrt(slopes @ calibration.covariance[np.ix_(pair, pair)] @ slopes)
            misses[f"{name} / {partner}"] = (ratio - truth[name] / truth[partner]) / error
    return misses


class CalibrationHolds(CalibratingCheck):
    """The intervals of a calibration hold the true values, and the cell's shots then give the true squeezing."""

    name = "calibration"
    applies_to = "counted shots, and effects that are named as fitted"

    calibrations: int | None = Field(None, ge=1, description="more of them than repeats, for the intervals")
    widest_db: float | None = Field(None, gt=0, description="if given, the squeezing is judged, and its error by this")
    separable: bool = Field(False, description="whether the state is, so that claims of entanglement are false")

    def _on_intervals(self, judge: Judge, cell: Cell, calibrations: list[Calibration]) -> list[Finding]:
        truth = _true_values(cell)
        given: Counter[str] = Counter()
        hits: Counter[str] = Counter()
        for calibration in calibrations:
            for name, miss in _misses(calibration, truth).items():
                given[name] += 1
                hits[name] += abs(miss) <= _SIGMAS
        findings = []
        for name, runs in given.items():
            label = with_cell(f"the interval of {name} holds the truth", cell)
            too_many = share_at_most(judge, label, hits[name], runs, _MOST, gross=1.0)
            enough = share_at_least(judge, label, hits[name], runs, _LEAST, gross=_GROSSLY_FEW)
            findings.append(too_many if too_many.status == "failed" else enough)
        rejections = sum(calibration.rejected for calibration in calibrations)
        label = with_cell("the fit is rejected", cell)
        return [*findings, share_at_most(judge, label, rejections, len(calibrations), 1e-3, gross=_GROSSLY_OFTEN)]

    def _on_the_squeezing(
        self, judge: Judge, cell: Cell, calibrations: list[Calibration], widest: float
    ) -> list[Finding]:
        true = squeezing_db(cell)
        noises = [calibration.noise for calibration in calibrations]
        results = cell.map_shots(lambda shots, repeat: squeezing(shots, noises[repeat], claims=False))
        values, errors = np.transpose([(result.db, result.db_error) for result in results])
        hits = int(np.sum(np.abs(values - true) <= _SIGMAS * errors))
        label = with_cell(f"the interval of the squeezing holds {round(true, 2) + 0.0:.2f} dB", cell)
        error = float(errors.mean())
        return [
            share_at_least(judge, label, hits, cell.repeats, _LEAST, gross=_GROSSLY_FEW),
            Finding(
                with_cell("its mean, in dB", cell), true, float(values.mean()), float(values.std() / values.size**0.5)
            ),
            Finding(
                with_cell("its mean error, in dB", cell),
                widest,
                error,
                status="passed" if error <= widest else "failed",
            ),
        ]

    def _on_the_claims(self, judge: Judge, cell: Cell, calibrations: list[Calibration]) -> list[Finding]:
        witnesses = [witness for witness in cell.witnesses() if witness.proves_entanglement]
        events = {"entanglement is claimed": 0, "the data are called impossible": 0}
        noises = [calibration.noise for calibration in calibrations]

        def claims_of(shots: Shots, repeat: int) -> Claims:
            return certify(shots, noises[repeat], false_alarm=_CLAIM_RATE, witnesses=witnesses)

        for claims in cell.map_shots(claims_of):
            events["entanglement is claimed"] += claims["entangled"].significant
            events["the data are called impossible"] += claims.is_impossible
        return [
            share_at_most(judge, with_cell(text, cell), count, cell.repeats, _CLAIM_RATE, gross=_GROSSLY_OFTEN)
            for text, count in events.items()
        ]

    def evaluate(self, study: Study) -> Verdict:
        cells = [cell for cell in study.cells if self.fitted and not cell.infinite]
        judge = self.judge(_MOST_FINDINGS * len(cells))
        findings = []
        for cell in cells:
            count = max(self.calibrations or 0, cell.repeats)
            calibrations = list(cell.map_repeats(partial(self.calibration, cell.noise), count))
            findings += self._on_intervals(judge, cell, calibrations)
            if self.widest_db is not None:
                findings += self._on_the_squeezing(judge, cell, calibrations, self.widest_db)
            if self.separable:
                findings += self._on_the_claims(judge, cell, calibrations)
        return Verdict(
            f"The 95% interval of each value that the reference identifies holds the truth in {_LEAST:.0%} to "
            f"{_MOST:.0%} of the calibrations, and the error bars of later results are right.",
            f"The tolerance comes from the binomial distribution, for {self.rate}. A pass also rules out "
            f"{_GROSSLY_FEW:.0%} of hits, and {_GROSSLY_OFTEN:.0%} of false alarms.",
            findings,
        )
