import numpy as np

from spintomo import Layout, Noise, Shots
from spintomo.plugin import Sampler, Source, check_rows, draw_projections


def _true_axes(
    theta: np.ndarray, phi: np.ndarray, noise: Noise, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    if noise.sigma_phi or noise.phase_noise:
        phi = phi + noise.azimuth_sigma(phi) * rng.normal(size=phi.size)
    if not noise.sigma_omega:
        return theta, phi
    south, east = rng.normal(scale=noise.sigma_omega / np.sqrt(2), size=(2, phi.size))
    along = np.sqrt(np.maximum(1 - south**2 - east**2, 0))
    outward, up = along * np.sin(theta) + south * np.cos(theta), along * np.cos(theta) - south * np.sin(theta)
    return np.arctan2(np.hypot(outward, east), up), phi + np.arctan2(east, outward)


class SternGerlach(Sampler):
    """Single shots from the exact quantum distribution, with every noise drawn anew for each."""

    name = "stern-gerlach"

    def sample(
        self, source: Source, layout: Layout, counts: np.ndarray, noise: Noise, rng: np.random.Generator
    ) -> Shots:
        check_rows(counts.sum(), "This simulation", "Ask for fewer shots.")
        axis = np.repeat(np.arange(len(layout)), counts)
        theta, phi = _true_axes(layout.theta[axis], layout.phi[axis], noise, rng)
        possible, chances = noise.atom_numbers(source.j)
        atoms = rng.choice(possible, axis.size, p=chances)
        order = np.argsort(atoms, kind="stable")
        distinct, starts = np.unique(atoms[order], return_index=True)
        groups, streams = np.split(order, starts[1:]), rng.spawn(distinct.size)
        drawn = source.each(
            distinct, lambda n, state: draw_projections(state, theta[groups[n]], phi[groups[n]], streams[n])
        )
        m = np.empty(axis.size)
        m[order] = np.concatenate(drawn)
        j = atoms / 2
        if noise.sigma_n:
            up, down = rng.normal(scale=noise.sigma_n, size=(2, axis.size))
            j, m = np.maximum(j + (up + down) / 2, 0), m + (up - down) / 2
        weight = None if layout.weight is None else layout.weight[axis] / counts[axis]
        return Shots(layout.theta[axis], layout.phi[axis], j, m, weight=weight)
