"""Plugins with planted faults."""

from dataclasses import replace

import numpy as np

import spintomo as st
from spintomo.plugin import Estimator, LinearEstimator, Mixture, sphere_fit
from spintomo_plugins.estimators import Projected
from spintomo_plugins.samplers import SternGerlach


def changed(shots, noise, change, name="fbp", **options):
    estimate = st.reconstruct(shots, name, noise=noise, damping="none", **options)
    k = np.arange(estimate.k_max + 1)[:, None]
    return replace(estimate, multipoles=st.Multipoles(change(estimate.multipoles.values, k)))


class WrongFilter(Estimator):
    """2k in place of 2k + 1."""

    name = "wrong-filter"

    def estimate(self, shots, noise):
        return changed(shots, noise, lambda values, k: values * np.maximum(2 * k, 1) / (2 * k + 1))


class ConjugatedPhi(Estimator):
    """exp(+i q phi)."""

    name = "conjugated-phi"

    def estimate(self, shots, noise):
        return changed(shots, noise, lambda values, k: values.conj())


class FullFilterInPlane(Estimator):
    """2k + 1 on the equator."""

    name = "full-filter"

    def estimate(self, shots, noise):
        return st.reconstruct(shots, "fbp", k_max=round(2 * shots.mean_j))


class IgnoresWeights(LinearEstimator):
    """Every shot counts the same."""

    name = "ignores-weights"

    def fit(self, shots, noise):
        return sphere_fit(shots.replace(weight=1.0), noise, k_max=round(2 * shots.mean_j))


class DropsShots(Estimator):
    """Uses every second shot."""

    name = "drops-shots"

    def estimate(self, shots, noise):
        return st.reconstruct(shots.select(np.arange(0, len(shots), 2)), "fbp")


class ThreeShots(Estimator):
    """Uses three shots of each axis, however many there are."""

    name = "three-shots"

    def estimate(self, shots, noise):
        starts = np.flatnonzero(np.diff(shots.phi, prepend=-1))
        return st.reconstruct(shots.select(np.add.outer(starts, range(3)).ravel()), "fbp")


class OneAxisFewer(Estimator):
    """Loses the first axis."""

    name = "one-axis-fewer"
    k_max: int
    hemisphere: str | None = None

    def estimate(self, shots, noise):
        kept = shots.select(shots.phi != shots.phi[0])
        return st.reconstruct(kept, "fbp-plane", k_max=self.k_max, hemisphere=self.hemisphere)


class ClaimsAState(Estimator):
    """Keeps a little of the linear multipoles beside a positive matrix, too little for the host to refuse."""

    name = "claims-a-state"

    def estimate(self, shots, noise):
        linear = st.reconstruct(shots, "fbp")
        positive = st.nearest_state(linear)
        mixed = 0.997 * positive.multipoles.values + 0.003 * linear.multipoles.resized(positive.k_max).values
        return replace(positive, multipoles=st.Multipoles(mixed))


class TransposedState(Estimator):
    """Its state is the transpose of its multipoles."""

    name = "transposed-state"

    def estimate(self, shots, noise):
        positive = st.reconstruct(shots, "projected", noise=noise)
        return replace(positive, state=Mixture(positive.state.factor.conj()))


class MirroredState(Estimator):
    """z and -z are exchanged."""

    name = "mirrored-state"

    def estimate(self, shots, noise):
        return st.reconstruct(shots.replace(theta=np.pi - shots.theta), "fbp", noise=noise)


class ScalesOneNoise(Estimator):
    """Assumes another size of one noise than it was told."""

    name = "scales-one-noise"
    of: str = "fbp"
    scaled: str = "sigma_n"
    factor: float = np.sqrt(2)

    def estimate(self, shots, noise):
        assumed = replace(noise, **{self.scaled: self.factor * getattr(noise, self.scaled)})
        return st.reconstruct(shots, self.of, noise=assumed)


class FaultyInAPlane(Estimator):
    """Right over the sphere. On the equator it hands the shots to another estimator, which may be faulty."""

    name = "faulty-in-a-plane"
    fault: str = "none"

    def estimate(self, shots, noise):
        if np.any(shots.theta != np.pi / 2):
            return st.reconstruct(shots, "fbp", noise=noise)
        planar = {
            "none": ScalesOneNoise(of="fbp-plane", factor=1),
            "phase noise": ScalesOneNoise(of="fbp-plane", scaled="phase_noise"),
            "equal shots": AssumesEqualShots(of="fbp-plane"),
            "rounding": RoundsDown(of="fbp-plane"),
        }
        return planar[self.fault](shots, noise)


class ForgetsItsDamping(Estimator):
    """Takes the noise twice, and records it once."""

    name = "forgets-its-damping"
    of: str = "fbp"

    def estimate(self, shots, noise):
        damped = st.reconstruct(shots, self.of, noise=noise)
        return replace(damped, blur=st.Blur(damped.blur.degree / 2, damped.blur.order / 2))


class AssumesEqualShots(Estimator):
    """Divides the counts of every axis by the mean number of shots."""

    name = "assumes-equal-shots"
    of: str = "fbp"

    def estimate(self, shots, noise):
        _, axis = np.unique(shots.theta + 1j * shots.phi, return_inverse=True)
        on_its_axis = np.bincount(axis, shots.count)[axis]
        weight = None if shots.weight is None else shots.weight * on_its_axis
        return st.reconstruct(shots.replace(weight=weight), self.of, noise=noise, k_max=round(2 * shots.mean_j))


class RoundsDown(Estimator):
    """Takes each miscounted m to the level below it, and not to the nearest."""

    name = "rounds-down"
    of: str = "fbp"

    def estimate(self, shots, noise):
        j = round(2 * shots.mean_j) / 2
        return st.reconstruct(shots.replace(j=j, m=np.clip(np.floor(shots.m + j), 0, 2 * j) - j), self.of)


class NegatesHighDegrees(Estimator):
    """The wrong sign from degree 6 on."""

    name = "negates-high-degrees"

    def estimate(self, shots, noise):
        return changed(shots, noise, lambda values, k: np.where(k >= 6, -values, values))


class Overconfident(Projected):
    """Its error bars are ten times too small, or off by another factor."""

    name = "overconfident"
    factor: float = 0.1

    def refitter(self, estimate, shots):
        def refit(resample):
            scatter = self(resample, estimate.noise).multipoles - estimate.multipoles
            scaled = st.Multipoles(estimate.multipoles.values + self.factor * scatter.values)
            return replace(estimate, multipoles=scaled)

        return refit


class Raises(Estimator):
    """Crashes."""

    name = "raises"

    def estimate(self, shots, noise):
        raise ZeroDivisionError("planted")


class ReturnsNan(Estimator):
    """Returns NaN."""

    name = "returns-nan"

    def estimate(self, shots, noise):
        return changed(shots, noise, lambda values, k: values * np.nan)


class CountingTooWide(SternGerlach):
    """m and j get sigma_N in place of sigma_N / sqrt 2."""

    name = "counting-too-wide"

    def sample(self, source, layout, counts, noise, rng):
        return super().sample(source, layout, counts, replace(noise, sigma_n=noise.sigma_n * np.sqrt(2)), rng)


class PointingTooWide(SternGerlach):
    """Each tangent direction gets sigma_Omega."""

    name = "pointing-too-wide"

    def sample(self, source, layout, counts, noise, rng):
        return super().sample(source, layout, counts, replace(noise, sigma_omega=noise.sigma_omega * np.sqrt(2)), rng)


class DoublesOneNoise(SternGerlach):
    """Twice the stated size of one noise."""

    name = "doubles-one-noise"
    doubled: str = "sigma_n"

    def sample(self, source, layout, counts, noise, rng):
        doubled = replace(noise, **{self.doubled: 2 * getattr(noise, self.doubled)})
        return super().sample(source, layout, counts, doubled, rng)


class RepeatsShots(SternGerlach):
    """Draws a quarter of the shots, and counts each four times."""

    name = "repeats-shots"

    def sample(self, source, layout, counts, noise, rng):
        return super().sample(source, layout, counts // 4, noise, rng).replace(count=4)


class MirrorsTheState(SternGerlach):
    """Measures along -phi."""

    name = "mirrors-the-state"

    def sample(self, source, layout, counts, noise, rng):
        shots = super().sample(source, st.Layout(layout.theta, -layout.phi, layout.weight), counts, noise, rng)
        return shots.replace(phi=-shots.phi)


class ForgetsOddAtomNumbers(SternGerlach):
    """The atom number has the right variance, and moves only in steps of two where it is wide."""

    name = "forgets-odd-atom-numbers"

    def sample(self, source, layout, counts, noise, rng):
        shots = super().sample(source, layout, counts, noise, rng)
        is_kept = (np.rint(2 * (shots.j - source.j)) % 2 == 0) | (noise.sigma_atoms < 1)
        return shots.select(is_kept)


class DropsTheEffects(SternGerlach):
    """Says that it honours them."""

    name = "drops-the-effects"

    def sample(self, source, layout, counts, noise, rng):
        return super().sample(source, layout, counts, replace(noise, effects=()), rng)


class IgnoresNoise(SternGerlach):
    """Adds no noise."""

    name = "ignores-noise"

    def sample(self, source, layout, counts, noise, rng):
        return super().sample(source, layout, counts, st.Noise(), rng)


ALL = [
    plugin
    for plugin in list(globals().values())
    if getattr(plugin, "__module__", "") == __name__ and plugin is not changed
]
