import numpy as np
from pydantic import Field

from spintomo import InputError, Layout, Noise, Shots
from spintomo.plugin import Sampler, Source, check_rows, effects_at, outcome_probabilities


class Exact(Sampler):
    """Infinite data: every outcome of every axis, with its probability as the count."""

    name = "exact"
    infinite = True
    honours_effects = True

    scale: float = Field(1.0, gt=0, le=1e15, description="the sum of the counts of each axis")

    def sample(
        self, source: Source, layout: Layout, counts: np.ndarray, noise: Noise, rng: np.random.Generator
    ) -> Shots:
        for effect in effects_at(noise, "counts"):
            raise InputError(
                f"The exact sampler cannot list the real-valued outcomes of {effect.name}. "
                "Leave it out, or use the sampler 'stern-gerlach'."
            )
        atoms, chances = noise.atom_numbers(source.j)
        check_rows(len(layout) * np.sum(atoms + 1), "These exact probabilities", "Use fewer axes or a smaller j.")
        chances = self.scale * chances
        blocks = source.each(
            atoms, lambda n, state: chances[n] * outcome_probabilities(state, layout.theta, layout.phi, noise)
        )
        if len(atoms) == 1:
            return Shots.from_probabilities(layout, blocks[0])
        j = np.repeat(atoms / 2, atoms + 1)
        m = np.concatenate([n / 2 - np.arange(n + 1) for n in atoms])
        return Shots(
            np.repeat(layout.theta, m.size),
            np.repeat(layout.phi, m.size),
            np.tile(j, len(layout)),
            np.tile(m, len(layout)),
            count=np.hstack(blocks).ravel(),
            weight=None if layout.weight is None else np.repeat(layout.weight, m.size),
            infinite=True,
        )
