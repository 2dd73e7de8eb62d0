"""Every installed sampler."""

import numpy as np

import spintomo as st

from . import plugins


class Samplers:
    params = (plugins.names("sampler"), ["j = 20", "j = 630", "2,000 axes", "a million shots"])
    param_names = ("sampler", "problem")
    repeat, rounds, warmup_time = (1, 5, 2.0), 1, 0

    def setup(self, name, problem):
        self.j = 630 if problem == "j = 630" else 20
        self.layout = st.make_layout("fibonacci", axes=2000 if "axes" in problem else 200)
        self.shots_per_axis = 5000 if "shots" in problem else 10
        self.state = st.state_function("coherent", theta=0.7)
        with plugins.skipped_if_refused():
            self.shots = self.sample(name)

    def sample(self, name):
        return st.simulate(self.state, self.layout, self.shots_per_axis, seed=0, j=self.j, sampler=name)

    def time_sample(self, name, problem):
        self.sample(name)

    def peakmem_sample(self, name, problem):
        self.sample(name)

    def track_variance_error(self, name, problem):
        """The scatter of m against the binomial one."""
        shots = self.shots
        cosine = st.Layout(shots.theta, shots.phi).vectors @ [np.sin(0.7), 0, np.cos(0.7)]
        return abs(shots.count @ (shots.m - self.j * cosine) ** 2 / (shots.count @ (self.j / 2 * (1 - cosine**2))) - 1)

    track_variance_error.unit = "relative error"
