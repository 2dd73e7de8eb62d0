"""Figures with their standard errors."""

from dataclasses import dataclass

from spintomo.model.estimate import Estimate
from spintomo.moments.premises import SYMMETRIC


@dataclass(frozen=True)
class Measured:
    """A figure with its standard error. The value is None if the axes leave it undetermined."""

    value: float | None
    error: float | None = None
    assumes: tuple[str, ...] = ()

    def divided_by(self, divisor: float) -> "Measured":
        if self.value is None:
            return self
        error = None if self.error is None else self.error / abs(divisor)
        return Measured(self.value / divisor, error, self.assumes)


@dataclass(frozen=True)
class MeasuredComplex:
    real: Measured
    imag: Measured


@dataclass(frozen=True)
class MeasuredMultipole:
    """rho_kq, with the estimate's blur."""

    k: int
    q: int
    real: Measured
    imag: Measured


def assumptions_of(estimate: Estimate) -> tuple[str, ...]:
    """What any figure that is read from the estimate rests on. A single atom is symmetric anyway."""
    found = []
    if estimate.assumes_symmetric_spin and estimate.j >= 1:
        found.append(SYMMETRIC)
    if estimate.assumed_hemisphere is not None:
        found.append(f"{estimate.assumed_hemisphere} hemisphere")
    return tuple(found)


def measured_multipole(estimate: Estimate, k: int, q: int) -> MeasuredMultipole:
    assumes = assumptions_of(estimate)

    def part(index: int, value: float) -> Measured:
        if estimate.determined is not None and not estimate.determined[index, k, q]:
            return Measured(None)
        if estimate.errors is None or k >= estimate.errors.shape[1]:
            return Measured(value, None, assumes)
        return Measured(value, float(estimate.errors[index, k, q]), assumes)

    multipole = estimate.multipoles[k, q]
    return MeasuredMultipole(k, q, real=part(0, multipole.real), imag=part(1, multipole.imag))
