"""The chance of a claim against the number of shots, fitted to simulated runs."""

from dataclasses import dataclass, field

import numpy as np

# A margin of z standard errors grows by z/2 for each factor e in the shots. Stated errors make that less.
_USUAL_SLOPE = 1.3
_SPREAD_OF_THE_LOG_SLOPE = 0.5
_WIDEST_MARGIN = 3.0  # a weak prior, for batches in which all runs agree


@dataclass(eq=False)
class PowerCurve:
    """power = Φ(margin + slope ln(shots / middle)). Each of the ``batches`` is (shots, successes, runs)."""

    batches: list[tuple[int, int, int]] = field(default_factory=list)
    middle: float = 1.0
    margin: float = 0.0
    slope: float = _USUAL_SLOPE

    def add(self, shots: int, successes: int, runs: int) -> None:
        from scipy.optimize import minimize
        from scipy.special import log_ndtr

        self.batches.append((shots, successes, runs))
        all_shots, all_successes, all_runs = np.transpose(self.batches)
        self.middle = float(np.exp(np.average(np.log(all_shots), weights=all_runs)))

        def cost(parameters: np.ndarray) -> float:
            margin, log_slope = parameters
            sigmas = margin + _USUAL_SLOPE * np.exp(log_slope) * np.log(all_shots / self.middle)
            log_likelihood = all_successes @ log_ndtr(sigmas) + (all_runs - all_successes) @ log_ndtr(-sigmas)
            return ((margin / _WIDEST_MARGIN) ** 2 + (log_slope / _SPREAD_OF_THE_LOG_SLOPE) ** 2) / 2 - log_likelihood

        self.margin, log_slope = minimize(cost, np.zeros(2), bounds=[(-10, 10), (-3, 3)]).x
        self.slope = _USUAL_SLOPE * np.exp(log_slope)

    def power_at(self, shots: np.ndarray) -> np.ndarray:
        from scipy.special import ndtr

        return ndtr(self.margin + self.slope * np.log(shots / self.middle))

    def shots_for(self, power: float) -> float:
        from scipy.special import ndtri

        return float(self.middle * np.exp((ndtri(power) - self.margin) / self.slope))
