from typing import Literal

import numpy as np
from pydantic import Field

from spintomo import Layout, Noise, Shots
from spintomo.plugin import Sampler, Source, check_rows, draw_projections, draw_readout, draw_settings


def _quantum_outcomes(
    source: Source, atoms: np.ndarray, theta: np.ndarray, phi: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each atom number has a random stream of its own, so that threads may take them in any order."""
    order = np.argsort(atoms, kind="stable")
    distinct, starts = np.unique(atoms[order], return_index=True)
    groups = np.split(order, starts[1:])
    streams = rng.spawn(distinct.size)
    drawn = source.each(
        distinct, lambda n, state: draw_projections(state, theta[groups[n]], phi[groups[n]], streams[n])
    )
    m = np.empty(atoms.size)
    m[order] = np.concatenate(drawn)
    return m


class SternGerlach(Sampler):
    """Single shots from the exact quantum distribution, with every noise drawn anew for each."""

    name = "stern-gerlach"
    honours_effects = True

    order: Literal["scan", "interleaved", "random"] | None = Field(
        None, description="axis after axis, in rounds, or shuffled; if given, each shot's number is its time"
    )

    def _axis_of_each_shot(self, counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        axis = np.repeat(np.arange(counts.size), counts)
        if self.order == "random":
            return rng.permutation(axis)
        if self.order == "interleaved":  # the shots of each axis are spread evenly over the run
            first_shot = np.cumsum(counts) - counts
            place_in_run = (np.arange(axis.size) - first_shot[axis] + 0.5) / counts[axis]
            return axis[np.argsort(place_in_run, kind="stable")]
        return axis

    def sample(
        self, source: Source, layout: Layout, counts: np.ndarray, noise: Noise, rng: np.random.Generator
    ) -> Shots:
        check_rows(counts.sum(), "This simulation", "Ask for fewer shots.")
        axis = self._axis_of_each_shot(counts, rng)
        atoms, true_theta, true_phi = draw_settings(noise, source.j, layout.theta[axis], layout.phi[axis], rng)
        true_m = _quantum_outcomes(source, atoms, true_theta, true_phi, rng)
        j, m = draw_readout(noise, atoms / 2, true_m, rng)
        weight = None if layout.weight is None else layout.weight[axis] / counts[axis]
        is_timed = self.order is not None or any(effect.follows_time for effect in noise.effects)
        time = np.arange(axis.size) if is_timed else None
        return Shots(layout.theta[axis], layout.phi[axis], j, m, weight=weight, time=time)
