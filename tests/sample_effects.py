"""An effect for each stage, as a lab might write them, and some that say too little or the wrong thing."""

import numpy as np
from scipy import stats

from spintomo.plugin import AtomNumberEffect, AxisEffect, CountEffect, CountMoments
from spintomo_plugins.effects import Misread


class Gains(CountEffect):
    """Each population has a gain, an offset and a noise of its own."""

    name = "gains"
    is_gaussian = True
    up: float = 0.8
    down: float = 1.1

    def moments(self, up, down):
        return CountMoments(self.up * up + 3, self.down * down - 1, 0.3**2, 0.1**2)

    def draw(self, up, down, rng):
        return rng.normal(self.up * up + 3, 0.3), rng.normal(self.down * down - 1, 0.1)


class HeavyTails(CountEffect):
    """Laplace errors on both populations."""

    name = "heavy-tails"
    scale: float = 0.5

    def draw(self, up, down, rng):
        return rng.laplace(up, self.scale), rng.laplace(down + 0.4, self.scale)

    def response(self, seen_up, seen_down, up, down):
        return stats.laplace.pdf(seen_up, up, self.scale) * stats.laplace.pdf(seen_down, down + 0.4, self.scale)

    def moments(self, up, down):
        return CountMoments(up, down + 0.4, 2 * self.scale**2, 2 * self.scale**2)


class Loss(CountEffect):
    """Each atom goes uncounted."""

    name = "loss"
    stage = "atoms"
    chance: float = 0.2

    def draw(self, up, down, rng):
        return rng.binomial(up, 1 - self.chance), rng.binomial(down, 1 - self.chance)

    def response(self, seen_up, seen_down, up, down):
        return stats.binom.pmf(seen_up, up, 1 - self.chance) * stats.binom.pmf(seen_down, down, 1 - self.chance)

    def moments(self, up, down):
        kept = 1 - self.chance
        return CountMoments(kept * up, kept * down, up * kept * self.chance, down * kept * self.chance)


class ShortPulse(AxisEffect):
    """The polar angle falls short, and the azimuth is shifted and jitters."""

    name = "short-pulse"

    def draw(self, theta, phi, atoms, rng):
        return 0.8 * theta, phi + rng.normal(0.3, 0.1, phi.size)

    def response(self, axes):
        return axes.moved(0.8 * axes.theta, axes.phi + 0.3).scattered(sigma_phi=0.1)


class OneMore(AtomNumberEffect):
    """A third of the shots have one more atom."""

    name = "one-more"

    def draw(self, atoms, rng):
        return atoms + (rng.random(atoms.size) < 1 / 3)

    def response(self, atoms):
        return np.array([atoms, atoms + 1]), np.array([2 / 3, 1 / 3])


class OnlyDrawn(CountEffect):
    """Says nothing but how to draw it."""

    name = "only-drawn"

    def draw(self, up, down, rng):
        return up + rng.random(up.size), down


class OnlyDrawnAxis(AxisEffect):
    """Says nothing but how to draw it."""

    name = "only-drawn-axis"

    def draw(self, theta, phi, atoms, rng):
        return theta + 0.1, phi


class SwappedResponse(Misread):
    """Has up and down the wrong way round in its response."""

    name = "swapped-response"

    def response(self, seen_up, seen_down, up, down):
        return Misread(up=self.down, down=self.up).response(seen_up, seen_down, up, down)


class NoCovariance(Misread):
    """Forgets that the two populations err together."""

    name = "no-covariance"

    def moments(self, up, down):
        right = super().moments(up, down)
        return CountMoments(right.up, right.down, right.up_variance, right.down_variance)


class ClaimsGaussian(HeavyTails):
    """Is not."""

    name = "claims-gaussian"
    is_gaussian = True


class WideDensity(HeavyTails):
    """Its response is wider than its draws."""

    name = "wide-density"

    def response(self, seen_up, seen_down, up, down):
        return HeavyTails(scale=1.2 * self.scale).response(seen_up, seen_down, up, down)


class NoJitter(ShortPulse):
    """Leaves the jitter out of its response."""

    name = "no-jitter"

    def response(self, axes):
        return axes.moved(0.8 * axes.theta, axes.phi + 0.3)


class EvenOdds(OneMore):
    """States the wrong chances."""

    name = "even-odds"

    def response(self, atoms):
        return np.array([atoms, atoms + 1]), np.array([0.5, 0.5])
