"""What the checks of witnesses share: certifying each repeat as a lab would, and judging a share of runs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from spintomo import Claims, InputError, Noise, Shots, certify, state_function
from spintomo.plugin import Cell, Finding, Witness, miscalibrated

from ._statistics import Judge, StatisticalCheck

_ALL_TOGETHER = "entangled"
_MORE_RUNS = np.geomspace(1.5, 1e4, 40)  # factors that are tried, to say how many would settle a finding

# From the simulated shots of one repeat to those that the lab has, and the noise that it states.
AsMeasured = Callable[[Shots, np.random.Generator], tuple[Shots, Noise]]


class ClaimCheck(StatisticalCheck):
    """Each repeat states a noise and a mean spin that are off by a draw from their errors."""

    needs_shots = True
    honours_effects = True

    claims: tuple[str, ...] = Field((_ALL_TOGETHER,), description="names of witnesses, or entangled")
    options: dict[str, dict[str, Any]] = Field(default_factory=dict, description="of the witnesses, by name")
    claim_rate: float = Field(0.025, gt=0, le=0.25, description="the false_alarm of certify")
    target: dict[str, Any] | None = Field(None, description="a state's name and options, for the fidelity")
    contrast: float | None = Field(None, gt=0, le=1, description="the true |<J>|/j, to be given as the mean spin")
    contrast_error: float = Field(0.0, ge=0, description="the standard error with which it is given")
    assume: tuple[str, ...] = Field((), description="as for certify")
    hemisphere: str | None = Field(None, description="as for certify")
    unstated: tuple[str, ...] = Field((), description="effects that are part of the state, and not of the stated noise")

    def claim_names(self) -> tuple[str, ...]:
        return *self.claims, *self.options

    def target_state(self, cell: Cell) -> Any:
        if self.target is None:
            return None
        if "name" not in self.target:
            raise InputError('The target needs name = "...".')
        return state_function(**self.target).make(cell.j)

    def _witnesses(self, cell: Cell) -> list[Witness]:
        witnesses = cell.witnesses(self.options)
        if _ALL_TOGETHER in self.claims:
            return [each for each in witnesses if each.proves_entanglement or each.name in self.claims]
        return [each for each in witnesses if each.name in self.claims]

    def _given_mean_spin(self, j: float, mean_j: float, rng: np.random.Generator) -> float | None:
        if self.contrast is None:
            return None
        return min((self.contrast + self.contrast_error * rng.standard_normal()) * j, mean_j)

    def as_measured(self, cell: Cell) -> AsMeasured:
        stated = [effect for effect in cell.noise.effects if effect.name not in self.unstated]
        noise = replace(cell.noise, effects=stated)
        return lambda shots, rng: (shots, miscalibrated(noise, rng))

    def runs(self, cell: Cell, edit: Callable[[Shots, np.random.Generator], Shots] | None = None) -> Iterator[Claims]:
        measure = self.as_measured(cell)
        target = self.target_state(cell)
        witnesses = self._witnesses(cell)
        j = cell.j

        def claims_of(simulated: Shots, repeat: int) -> Claims:
            rng = np.random.default_rng(repeat)
            shots, noise = measure(simulated, rng)
            mean_spin = self._given_mean_spin(j, shots.mean_j, rng)
            return certify(
                shots=shots if edit is None else edit(shots, rng),
                noise=noise,
                target=target,
                mean_spin=mean_spin,
                mean_spin_error=self.contrast_error * j,
                assume=self.assume,
                false_alarm=self.claim_rate,
                witnesses=witnesses,
                hemisphere=self.hemisphere,
            )

        return cell.map_shots(claims_of)


def share_at_most(judge: Judge, label: str, events: int, runs: int, allowed: float, *, gross: float) -> Finding:
    """Whether something happens in no more than the ``allowed`` share of runs, by the exact binomial tail.

    It passes only if the runs also rule out the share ``gross``.
    """
    from scipy.stats import binom

    most = binom.isf(judge.false_alarm, runs, allowed)
    error = float(np.sqrt(allowed * (1 - allowed) / runs))
    finding = Finding(label, allowed, events / runs, error, float(most / runs - allowed), "inconclusive")
    if events > most:
        return replace(finding, status="failed")
    if binom.cdf(events, runs, gross) < judge.false_alarm:
        return replace(finding, status="passed")
    for factor in _MORE_RUNS:
        more_events = factor * max(events, runs * allowed)
        more_runs = round(factor * runs)
        would_fail = more_events > binom.isf(judge.false_alarm, more_runs, allowed)
        if would_fail or binom.cdf(more_events, more_runs, gross) < judge.false_alarm:
            return replace(finding, repeats_factor=float(factor))
    return finding


def share_at_least(judge: Judge, label: str, events: int, runs: int, wanted: float, *, gross: float) -> Finding:
    misses = share_at_most(judge, label, runs - events, runs, 1 - wanted, gross=1 - gross)
    return replace(misses, predicted=wanted, measured=events / runs)
