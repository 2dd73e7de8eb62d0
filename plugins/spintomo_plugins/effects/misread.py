from typing import Self

import numpy as np
from pydantic import Field, model_validator

from spintomo.plugin import CountEffect, CountMoments

from ._binomial import chance_of_striking

_REACH = 12  # standard deviations, and as many atoms again, beyond which a binomial is below 1e-20


def _binomial(atoms: int, chance: float) -> tuple[int, np.ndarray]:
    """The least number of successes that matters, and the chances from there on."""
    mean = atoms * chance
    reach = _REACH * (np.sqrt(mean * (1 - chance)) + 1)
    successes = np.arange(max(0, int(mean - reach)), min(atoms, int(mean + reach)) + 1)
    chances = chance_of_striking(successes, atoms, chance)
    return int(successes[0]), chances / chances.sum()


class Misread(CountEffect):
    """Each atom is counted as the other state, with its own chance for up and for down."""

    name = "misread"
    stage = "atoms"

    up: float = Field(0.0, ge=0, le=1, description="chance that an atom that is up is counted as down")
    down: float = Field(0.0, ge=0, le=1, description="chance that an atom that is down is counted as up")

    @model_validator(mode="after")
    def _tells_the_states_apart(self) -> Self:
        if self.up + self.down >= 1:
            raise ValueError("up + down must be below 1, or the counts say nothing of the atoms. Give chances, not %.")
        return self

    def draw(self, up: np.ndarray, down: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        gained = rng.binomial(down, self.down) - rng.binomial(up, self.up)
        return up + gained, down - gained

    def response(self, seen_up: np.ndarray, seen_down: np.ndarray, up: np.ndarray, down: np.ndarray) -> np.ndarray:
        """The atoms seen up are the sum of two binomials: those that stayed up, and those that came from down."""
        up, down = np.broadcast_arrays(up, down)
        distinct, which = np.unique(up + 1j * down, return_inverse=True)
        sums = [self._seen_up(round(pair.real), round(pair.imag)) for pair in distinct]
        least = np.array([start for start, _ in sums])
        table = np.zeros((len(sums), max(chances.size for _, chances in sums) + 1))  # the last column stays zero
        for row, (_, chances) in zip(table, sums):
            row[: chances.size] = chances

        which = which.reshape(up.shape)
        column = np.rint(seen_up - least[which]).astype(int).clip(-1, table.shape[1] - 1)
        return np.where(seen_up + seen_down == up + down, table[which, column], 0.0)

    def _seen_up(self, up: int, down: int) -> tuple[int, np.ndarray]:
        least_stayed, stayed = _binomial(up, 1 - self.up)
        least_came, came = _binomial(down, self.down)
        return least_stayed + least_came, np.convolve(stayed, came)

    def moments(self, up: np.ndarray, down: np.ndarray) -> CountMoments:
        gained = down * self.down - up * self.up
        variance = up * self.up * (1 - self.up) + down * self.down * (1 - self.down)
        return CountMoments(up + gained, down - gained, variance, variance, covariance=-variance)
