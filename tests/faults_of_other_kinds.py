"""Witnesses, effects, states, layouts and checks with planted faults, each beside a sound one."""

from dataclasses import replace

import numpy as np

import spintomo as st
from spintomo.plugin import (
    AxisEffect,
    Check,
    CountEffect,
    CountMoments,
    Finding,
    LayoutGenerator,
    StateGenerator,
    Verdict,
    Witness,
)


class TotalVariance(Witness):
    """The three variances add up to less than N/2. Its options plant faults."""

    name = "total-variance"
    proves_entanglement = True
    true_for = ({"name": "singlet"}, {"name": "dicke", "m": 0})

    bound: float = 1.0
    variance_factor: float = 1.0
    sign: int = 1
    fires: bool = True
    undoes_noise: int = 1

    def claim(self, evidence):
        moments = evidence.moments
        if not moments.measures_total or moments.j < 1:
            raise st.InputError("Measure two atoms or more along three perpendicular axes.")
        removed = 3 * (self.undoes_noise - 1) * evidence.noise.sigma_n**2 / 2
        margin = moments.measure(lambda spin: self.sign * (np.trace(spin.covariance) - removed - self.bound * spin.j))
        margin = replace(margin, variance=self.variance_factor * margin.variance)
        p_value = margin.p_value_below(0)
        return st.Claim(
            margin.value,
            error=margin.error,
            interval=margin.interval(evidence.false_alarm),
            p_value=p_value,
            significant=self.fires and p_value < evidence.false_alarm,
        )


class RabiJitter(AxisEffect):
    """The pulse area scatters, and with it theta alone. Its options plant faults."""

    name = "rabi-jitter"

    relative: float = 0.1
    drawn_factor: float = 1.0
    shift: float = 0.0
    stated_shift: float = 0.0

    def draw(self, theta, phi, atoms, rng):
        return theta * (1 + self.drawn_factor * self.relative * rng.normal(size=theta.size)), phi + self.shift

    def response(self, axes):
        return axes.moved(axes.theta, axes.phi + self.stated_shift).scattered(sigma_theta=self.relative * axes.theta)


class Background(CountEffect):
    """A Gaussian background on the count of up. Its options plant faults."""

    name = "background"
    is_gaussian = True

    rms: float = 1.0
    draws: int = 1
    swapped: bool = False
    has_its_own_generator: bool = False

    def draw(self, up, down, rng):
        rng = np.random.default_rng() if self.has_its_own_generator else rng
        background = rng.normal(0, self.rms, (self.draws, up.size)).sum(axis=0)
        return (up, down + background) if self.swapped else (up + background, down)

    def moments(self, up, down):
        return CountMoments(up, down, up_variance=self.rms**2)


class Thermal(StateGenerator):
    """Populations that fall by e with each level. Its option plants a fault."""

    name = "thermal"
    fault: str = ""

    def make(self, j):
        levels = round(2 * j) + 1
        if j > 100 and self.fault != "overflow":  # which spares the tests the diagonalisation of a large matrix
            raise st.InputError("This state is for small spins.")
        if self.fault == "size":
            levels += 1
        if self.fault == "whole spins":
            levels = 2 * int(j + 0.5) + 1
        populations = np.exp(-np.arange(levels))
        if self.fault == "overflow":
            with np.errstate(all="ignore"):
                populations = np.exp(levels - np.arange(levels)) / np.exp(levels)
        if self.fault == "random":
            populations *= np.random.default_rng().random(levels)
        if self.fault == "negative":
            populations[-1] = -0.1
        matrix = np.diag(populations / populations.sum())
        return matrix / np.sqrt(2) if self.fault == "norm" else matrix


class Ring(LayoutGenerator):
    """Five axes at one latitude. Its option plants a fault."""

    name = "ring"
    fault: str = ""

    def make(self):
        phi = np.arange(5.0)
        if self.fault == "random":
            phi += np.random.default_rng().random(5)
        if self.fault == "arrays":
            return np.ones(5), phi
        theta = {"degrees": 60.0, "nan": np.nan}.get(self.fault, 1.0)
        return st.Layout(theta, phi, weight=np.cos(phi) if self.fault == "weights" else None)


class Positivity(Check):
    """No eigenvalue is negative. Its option plants a fault."""

    name = "positivity"
    fault: str = ""

    def evaluate(self, study):
        findings = []
        for cell, label, title in study:
            least = min(trial.metrics["smallest_eigenvalue"] for trial in cell.trials(label))
            is_right = least > (0.01 if self.fault == "bound" else -1e-12)
            finding = Finding(title, 0.0, least, status="passed" if is_right else "failed")
            changes = {
                "status": {"status": "fail"},
                "nan": {"measured": np.nan},
                "credulous": {"status": "passed", "error": 10.0},
            }
            findings.append(replace(finding, **changes.get(self.fault, {})))
        if self.fault == "findings":
            return findings
        return Verdict("The estimate is positive.", "" if self.fault == "basis" else "Rounding error.", findings)


SOUND = [TotalVariance(), RabiJitter(), Background(), Thermal(), Ring(), Positivity()]
