"""The least variance that separable atoms can have along a mixture M of axes, in units of the projection noise j/2.

M is the mean of n n^T over the axes. Each bound is in terms of the polarisation s = <J>/j and the pair correlations,
which do not depend on the atom number. So each axis may have its own.
"""

import numpy as np

from spintomo.tomography.determination import each_lies_in

from .narrow_variances import Bound, NarrowTest, NarrowVariances
from .spin_statistics import Spin, SpinStatistics
from .tensors import IDENTITY, pack, unpack

LARGE_MEAN_SPIN = 0.15  # share of j from which the part of it that a plane sees is taken for the mean spin
_ACROSS = 0.5  # least share of the squared mean spin that lies across a squeezed axis
_ROUNDING = 1e-20  # a squared polarisation below it is zero, and has no direction


def squared_contrast_across(spin: Spin, mixtures: np.ndarray) -> np.ndarray:
    """Wineland's bound: the squared polarisation across the axis, averaged over the mixture."""
    return (mixtures @ IDENTITY * spin.length_squared - mixtures @ pack(spin.mean_outer)) / spin.j**2


def binomial_level(spin: Spin, mixtures: np.ndarray) -> np.ndarray:
    """That of independent atoms which are all alike, whatever their contrast. It is the bound for a symmetric spin."""
    return mixtures @ IDENTITY - mixtures @ pack(spin.mean_outer) / spin.j**2


def largest_share(mixtures: np.ndarray) -> np.ndarray:
    """The largest eigenvalue of each mixture: 1 for one axis, 1/2 for a ring and 1/3 for the sphere."""
    return np.linalg.eigvalsh(unpack(mixtures))[..., -1]


def complement_of(statistics: SpinStatistics, mixtures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Q = 1 - M / its largest eigenvalue; and as much of Q as the axes see. Both are packed."""
    complement = IDENTITY - mixtures / largest_share(mixtures)[:, None]
    plane = statistics.geometry.plane
    if plane is None or statistics.measures_total:
        seen = complement
    else:
        normal = plane.frame[2]
        seen = complement - pack(np.outer(normal, normal))
    return complement, seen * each_lies_in(statistics.second_basis, seen)[:, None]


def toth_bound(statistics: SpinStatistics) -> Bound:
    """Tóth's inequalities (quant-ph/0702219), which are the corners of one family.

    For any 0 <= P <= 1 and Q = 1 - P, separable atoms obey (N-1) tr(P C) >= tr(Q <J J>) - N(N+2)/4 + tr P N^2/4.
    A second moment that the axes do not see counts as zero.
    """
    known: dict[bytes, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def bound(spin: Spin, mixtures: np.ndarray) -> np.ndarray:
        key = mixtures.tobytes()
        if key not in known:
            known[key] = (largest_share(mixtures), *complement_of(statistics, mixtures))
        share, complement, seen = known[key]
        pairs = spin.j_squared - spin.j / 2
        trace = complement @ IDENTITY
        correlation_across = (seen @ pack(spin.second) - trace * spin.j / 2) / pairs
        return share * (correlation_across + 2 - trace)

    return bound


def knows_the_mean_spin(statistics: SpinStatistics) -> bool:
    """Whether it is given, or the axes see all of it, or a large part."""
    sees_all = statistics.mean_basis.shape[1] == 3
    is_large = statistics.spin.length_squared > (LARGE_MEAN_SPIN * statistics.j) ** 2
    return bool(statistics.premises.mean_spin or sees_all or is_large)


def across_the_mean_spin(variances: NarrowVariances) -> np.ndarray:
    """Which windows are of neighbouring axes, and lie more across the mean spin than along it."""
    spin = variances.statistics.spin
    across = squared_contrast_across(spin, variances.levels("variance").mixtures)
    least = _ACROSS * abs(spin.length_squared) / spin.j**2
    return variances.windows.is_local & (across > max(least, _ROUNDING))


def wineland_test(variances: NarrowVariances) -> NarrowTest | None:
    """None unless the mean spin is known, and a variance across it.

    A mean spin that came out longer than j must not help, so the variance must also lie below the binomial one.
    """
    if not knows_the_mean_spin(variances.statistics):
        return None
    bounds = [squared_contrast_across, binomial_level]
    return variances.compare(bounds, "variance", across_the_mean_spin(variances))


def spin_inequality_test(variances: NarrowVariances, *, only_local: bool = False) -> NarrowTest | None:
    """None if the axes see too little for any of the inequalities.

    Unstated noise raises the second moments across the narrow axis, which would help. No state has more there than a
    symmetric one, so the variance must also lie below the bound for that.
    """
    statistics = variances.statistics
    is_local = variances.windows.is_local
    is_tested = is_local | (not only_local)
    bounds = [toth_bound(statistics), binomial_level]
    if statistics.measures_total:
        return variances.compare(bounds, "pair variance", is_tested)
    if statistics.premises.symmetric:
        return variances.compare([binomial_level], "pair variance", is_tested)
    if statistics.geometry.sees_whole_plane:
        return variances.measured(bounds, "pair variance", is_tested & ~is_local)
    return None
