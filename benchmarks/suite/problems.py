"""Shots of a squeezed state, at any size."""

from typing import NamedTuple

import spintomo as st
from spintomo.design.cramer_rao import bounds_of


class Problem(NamedTuple):
    layout: str
    j: float
    axes: int
    shots_per_axis: int
    k_max: int | None = None  # for the estimators that have this option

    @property
    def state(self):
        """Twisted about as far as squeezes best, on the north pole."""
        return st.state_function("one-axis-twisted", twist=0.3 * self.j ** (-2 / 3))

    @property
    def hemisphere(self):
        return "north" if self.layout == "equator" else None

    def shots(self, noise=None, sampler="stern-gerlach", seed=0):
        layout = st.make_layout(self.layout, axes=self.axes)
        return st.simulate(self.state, layout, self.shots_per_axis, noise, seed=seed, j=self.j, sampler=sampler)

    @property
    def truth(self):
        return st.Multipoles.from_state(self.state.make(self.j))

    def bounds(self):
        """The Cramér–Rao bounds."""
        axes = st.make_layout(self.layout, axes=self.axes)
        planned = st.Layout(axes.theta, axes.phi, shots=self.shots_per_axis)
        return bounds_of(planned, self.state.make(self.j), st.Noise())

    def wigner_error(self, estimate):
        """The rms error of the Wigner function, relative to its own rms."""
        return (estimate.multipoles - self.truth).norm() / self.truth.norm()
