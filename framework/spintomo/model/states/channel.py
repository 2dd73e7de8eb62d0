"""What dephasing, depolarising and decay do to one atom."""

from dataclasses import dataclass

import numpy as np

from .moments import Moments

_LEAST_FACTOR = 1e-16  # stands in for zero, which no finite rate reaches


@dataclass(frozen=True)
class Rates:
    """Of the jumps sigma_z, sigma_- and sigma_+ of each atom, over a unit of time."""

    phase: float
    down: float
    up: float


@dataclass(frozen=True)
class Channel:
    """It takes the Bloch vector (x, y, z) to (across x, across y, along z + shift)."""

    across: float = 1.0
    along: float = 1.0
    shift: float = 0.0

    @classmethod
    def of(cls, depolarising: float, dephasing: float, decay: float) -> "Channel":
        """The three in this order."""
        depolarised = cls(across=1 - depolarising, along=1 - depolarising)
        dephased = cls(across=1 - dephasing)
        decayed = cls(across=float(np.sqrt(1 - decay)), along=1 - decay, shift=-decay)
        return depolarised.then(dephased).then(decayed)

    def then(self, later: "Channel") -> "Channel":
        return Channel(self.across * later.across, self.along * later.along, self.shift * later.along + later.shift)

    def pulled_back(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Measuring along a polar angle behind the channel is measuring along another before it, and then flipping.

        Gives that other angle, and the chances that an atom which is up, or down, along it is counted as up.
        """
        level = self.across * np.sin(theta)
        height = self.along * np.cos(theta)
        middle = (1 + self.shift * np.cos(theta)) / 2
        half_contrast = np.hypot(level, height) / 2
        return np.arctan2(level, height), np.clip(middle + half_contrast, 0, 1), np.clip(middle - half_contrast, 0, 1)

    def moments_after(self, before: Moments, atoms: int) -> Moments:
        """Each atom's own square stays 1/4, and each pair of atoms passes the channel once for either of them."""
        scale = np.array([self.across, self.across, self.along])
        offset = np.array([0, 0, self.shift / 2])
        own_squares = atoms / 4 * np.eye(3)
        mixed_term = np.outer(scale * before.mean, offset)
        pairs = np.outer(scale, scale) * (before.second - own_squares)
        pairs += (atoms - 1) * (mixed_term + mixed_term.T + atoms * np.outer(offset, offset))
        return Moments(scale * before.mean + atoms * offset, pairs + own_squares)

    def rates(self) -> Rates:
        """Those of the master equation whose solution this is."""
        flips = -np.log(max(self.along, _LEAST_FACTOR))
        final_height = np.clip(self.shift / (1 - self.along), -1, 1) if self.along < 1 else 0.0
        loss_across = -np.log(max(self.across, _LEAST_FACTOR))
        return Rates(
            phase=max(loss_across - flips / 2, 0.0) / 2,
            down=flips * (1 - final_height) / 2,
            up=flips * (1 + final_height) / 2,
        )
