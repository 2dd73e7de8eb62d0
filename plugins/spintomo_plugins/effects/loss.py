import numpy as np
from pydantic import Field

from spintomo.plugin import CountEffect, CountMoments, Fittable

from ._binomial import chance_of_striking

_ROUGHEST_CHANCE = 0.2  # an error beyond which it is no calibration


def _chance_of_counting(seen: np.ndarray, atoms: np.ndarray, lost: float) -> np.ndarray:
    is_possible = (seen >= 0) & (seen <= atoms)
    missing = atoms - np.clip(seen, 0, atoms)
    return np.where(is_possible, chance_of_striking(missing, atoms, lost), 0.0)


class Loss(CountEffect):
    """Each atom goes uncounted, with its own chance for up and for down."""

    name = "loss"
    stage = "atoms"
    fittable = (
        Fittable(
            ("up", "down"),
            "shots whose atom number is known exactly, or state one of the two. A coherent state that has lost "
            "atoms is a coherent state of fewer",
            _ROUGHEST_CHANCE,
        ),
    )

    up: float = Field(0.0, ge=0, lt=1, description="chance that an atom that is up goes uncounted")
    down: float = Field(0.0, ge=0, lt=1, description="chance that an atom that is down goes uncounted")

    def draw(self, up: np.ndarray, down: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return rng.binomial(up, 1 - self.up), rng.binomial(down, 1 - self.down)

    def response(self, seen_up: np.ndarray, seen_down: np.ndarray, up: np.ndarray, down: np.ndarray) -> np.ndarray:
        of_up = _chance_of_counting(np.rint(seen_up), up, self.up)
        of_down = _chance_of_counting(np.rint(seen_down), down, self.down)
        return of_up * of_down

    def moments(self, up: np.ndarray, down: np.ndarray) -> CountMoments:
        kept_up, kept_down = up * (1 - self.up), down * (1 - self.down)
        return CountMoments(kept_up, kept_down, up_variance=kept_up * self.up, down_variance=kept_down * self.down)
