"""Every installed estimator, on problems that grow in one direction at a time."""

from typing import NamedTuple

import spintomo as st
from spintomo.plugin import Workload

REGISTRY = st.Registry()
MOST_SECONDS = 30


class Problem(NamedTuple):
    layout: str
    j: float
    k_max: int
    axes: int
    shots_per_axis: int


PROBLEMS = {
    "sphere": Problem("fibonacci", 10, 10, 400, 25),
    "sphere, j = 100": Problem("fibonacci", 100, 10, 400, 25),
    "sphere, degree 20": Problem("fibonacci", 10, 20, 400, 25),
    "sphere, 10,000 axes": Problem("fibonacci", 10, 10, 10_000, 1),
    "sphere, a million shots": Problem("fibonacci", 10, 10, 400, 2500),
    "plane, the paper's size": Problem("equator", 630, 179, 180, 56),
}


class Estimators:
    """An estimator is skipped where it refuses or expects to be slow, and if it has options with no default."""

    params = (list(REGISTRY.entries("estimator")), list(PROBLEMS))
    param_names = ("estimator", "problem")
    repeat, rounds, warmup_time = (1, 5, 2.0), 1, 0

    def setup(self, name, problem):
        size, plugin = PROBLEMS[problem], REGISTRY.entry("estimator", name).plugin
        state = st.state_function("one-axis-twisted", twist=0.3 * size.j ** (-2 / 3))
        self.truth = st.Multipoles.from_state(state.make(size.j))
        layout = st.make_layout(size.layout, axes=size.axes)
        self.shots = st.simulate(state, layout, size.shots_per_axis, seed=0, j=size.j)
        wanted = {"k_max": size.k_max, "hemisphere": "north" if size.layout == "equator" else None}
        try:
            self.estimator = plugin(
                **{key: value for key, value in wanted.items() if value and key in plugin.model_fields}
            )
            workload = Workload(j=size.j, axes=size.axes, rows=len(self.shots))
            if self.estimator.seconds_for_workload(workload) > MOST_SECONDS:
                raise NotImplementedError("too slow to repeat")
            self.estimate = st.reconstruct(self.shots, self.estimator)  # which also loads the kernels
        except st.InputError as error:
            raise NotImplementedError(error) from None

    def time_reconstruct(self, name, problem):
        st.reconstruct(self.shots, self.estimator)

    def peakmem_reconstruct(self, name, problem):
        st.reconstruct(self.shots, self.estimator)

    def track_wigner_error(self, name, problem):
        return (self.estimate.multipoles - self.truth).norm() / self.truth.norm()

    track_wigner_error.unit = "relative error"
