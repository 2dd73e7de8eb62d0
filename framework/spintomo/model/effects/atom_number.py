"""The effect behind `Noise.sigma_atoms`."""

import numpy as np

from spintomo.support.errors import InputError

from .contract import AtomNumberEffect

_REACH = 7  # standard deviations; the rest of the Gaussian holds 3e-12
_FEWEST_SIGMAS_ABOVE_ZERO = 4


class AtomNumberNoise(AtomNumberEffect):
    """The atom number is Gaussian on the whole numbers, with the rms ``sigma_atoms``."""

    name = "sigma_atoms"

    sigma_atoms: float

    def draw(self, atoms: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        possible, chances = self.response(int(atoms[0]))  # it comes first in the chain, so all shots start alike
        return rng.choice(possible, atoms.size, p=chances)

    def response(self, atoms: int) -> tuple[np.ndarray, np.ndarray]:
        widest = atoms / _FEWEST_SIGMAS_ABOVE_ZERO
        if self.sigma_atoms > widest:
            raise InputError(
                f"sigma_atoms = {self.sigma_atoms:g} is too wide for {atoms} atoms: the Gaussian reaches below "
                f"zero. Keep it under a quarter of the atom number, {widest:g}."
            )
        if not self.sigma_atoms:
            return np.array([atoms]), np.ones(1)
        reach = int(_REACH * self.sigma_atoms)
        possible = np.arange(max(1, atoms - reach), atoms + reach + 1)
        weights = np.exp(-0.5 * ((possible - atoms) / self.sigma_atoms) ** 2)
        return possible, weights / weights.sum()
