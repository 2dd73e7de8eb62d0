"""Every installed witness, on problems that grow in one direction at a time."""

import math

import spintomo as st

from . import plugins
from .problems import Problem

PROBLEMS = {
    "j = 5": Problem("fibonacci", j=5, axes=100, shots_per_axis=100),
    "j = 630": Problem("fibonacci", j=630, axes=100, shots_per_axis=100),
    "10,000 axes": Problem("fibonacci", j=5, axes=10_000, shots_per_axis=1),
    "a million shots": Problem("fibonacci", j=5, axes=100, shots_per_axis=10_000),
}


class Witnesses:
    """One witness alone, with the true state as its target. It is skipped where it gives no value."""

    params = (plugins.names("witness"), list(PROBLEMS))
    param_names = ("witness", "problem")
    repeat, rounds, warmup_time = (1, 5, 2.0), 1, 0

    def setup(self, name, problem):
        self.shots, self.target = PROBLEMS[problem].shots(), PROBLEMS[problem].state
        with plugins.skipped_if_refused():
            self.witness = plugins.make("witness", name)
            self.claim = self.certify()[name]
        if self.claim.value is None:
            raise NotImplementedError(" ".join(self.claim.notes))

    def certify(self):
        return st.certify(self.shots, target=self.target, witnesses=[self.witness])

    def time_certify(self, name, problem):
        self.certify()

    def peakmem_certify(self, name, problem):
        self.certify()

    def track_value(self, name, problem):
        return self.claim.value

    track_value.unit = "that of the claim"

    def track_standard_error(self, name, problem):
        """asv prints NaN as n/a, for a claim that has only a bound."""
        return math.nan if self.claim.error is None else self.claim.error

    track_standard_error.unit = "that of the claim"
