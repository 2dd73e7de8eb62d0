import math
from typing import Any

import numpy as np
from pydantic import Field

from spintomo import Design, InputError, Layout, Shots, certify, design_layout, simulate, state_function
from spintomo.plugin import Cell, Check, Finding, Study, Verdict, miscalibrated

from ._statistics import FEWEST_REPEATS, too_few
from ._truth import with_cell

_ALL_TOGETHER = "entangled"
_FEWER = 0.7


class PlannedPower(Check):
    """A design for a claim has the power that it promises, and misses the wanted one with 30% fewer shots.

    It designs for the cell's state and noise, and simulates the design with the exact sampler. The cell's own axes
    are not used.
    """

    name = "planned-power"
    needs_shots = True
    honours_effects = True

    claim: str = Field(_ALL_TOGETHER, description="a witness, or entangled")
    at_least: float | None = Field(None, description="the lower bound that the claim must reach")
    power: float = Field(0.9, ge=0.5, le=0.99, description="that is asked of the design")
    mean_spin_error: float | None = Field(None, ge=0, description="of a mean spin that is measured apart")
    assume: tuple[str, ...] = Field((), description="as for certify")
    target: dict[str, Any] | None = Field(None, description="a state's name and options, for the fidelity")
    tolerance: float = Field(0.05, gt=0, description="between the promised and the simulated power")

    def _target_state(self, cell: Cell) -> Any:
        if self.target is not None and "name" not in self.target:
            raise InputError('The target needs name = "...".')
        return None if self.target is None else state_function(**self.target).make(cell.j)

    def claim_names(self) -> tuple[str, ...]:
        return (self.claim,)

    def _design(self, cell: Cell) -> Design:
        goal = self.model_dump(include={"claim", "at_least", "power", "mean_spin_error", "assume"})
        target = self._target_state(cell)
        return design_layout(cell.j, "claim", state=cell.source.make, noise=cell.noise, target=target, **goal)

    def _simulated_power(self, cell: Cell, layout: Layout) -> float:
        source, noise, target = cell.source, cell.noise, self._target_state(cell)
        state = source.make if noise.sigma_atoms else source.prepared(cell.j)
        length = np.linalg.norm(cell.true_moments.mean)
        is_together = self.claim == _ALL_TOGETHER
        witnesses = [
            each for each in cell.witnesses() if (each.proves_entanglement if is_together else each.name == self.claim)
        ]

        def succeeds(_: Shots, repeat: int) -> bool:
            rng = np.random.default_rng([repeat, layout.allocate().sum()])
            shots = simulate(state, layout, noise=noise, seed=rng, j=source.j)
            error = self.mean_spin_error
            mean_spin = None if error is None else length + error * rng.standard_normal()
            stated = miscalibrated(noise, rng)
            found = certify(shots, stated, target, mean_spin, error or 0, self.assume, witnesses=witnesses)[self.claim]
            if self.at_least is None or found.interval is None:
                return found.significant
            return (found.significant or found.p_value is None) and found.interval[0] >= self.at_least

        return float(np.mean(list(cell.map_shots(succeeds))))

    def _findings(self, cell: Cell) -> list[Finding]:
        if cell.repeats < FEWEST_REPEATS:
            return [too_few(cell.label, cell.repeats)]
        design = self._design(cell)
        layout, promised = design.layout, design.power or 0.0
        total = int(layout.allocate().sum())
        shorter = Layout(layout.theta, layout.phi, shots=layout.allocate(total=round(_FEWER * total)))
        found, with_fewer = self._simulated_power(cell, layout), self._simulated_power(cell, shorter)

        def error(share: float) -> float:
            return math.sqrt(share * (1 - share) / cell.repeats)

        agrees = abs(found - promised) <= self.tolerance
        label = with_cell(f"the power of {self.claim} from {total:,} shots", cell)
        return [
            Finding(label, promised, found, error(found), self.tolerance, "passed" if agrees else "failed"),
            Finding(
                with_cell("it is missed with 30% fewer", cell),
                self.power,
                with_fewer,
                error(with_fewer),
                status="passed" if with_fewer < self.power else "failed",
            ),
        ]

    def evaluate(self, study: Study) -> Verdict:
        return Verdict(
            f"The simulated power is the promised one to within {self.tolerance:.0%}, and no shots are wasted.",
            "A fixed tolerance. At 400 repeats, 5 points are two standard errors of the difference.",
            [finding for cell in study.cells for finding in self._findings(cell)],
        )
