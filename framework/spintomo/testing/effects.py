"""Conformance of effects: the draw, the response and the moments must describe the same thing."""

from collections.abc import Callable
from typing import Any

import numpy as np

from spintomo.model.effects.contract import AtomNumberEffect, AxisEffect, CountEffect, Effect
from spintomo.model.effects.true_axes import TrueAxes
from spintomo.model.values import unit_vectors
from spintomo.support.wording import with_error

from .expect import require

_DRAWS = 40_000
_FALSE_ALARM = 1e-8  # of each comparison
_SIGMAS = 6.0  # that a mean exceeds less often than that
_POPULATIONS = ((0, 6), (5, 4), (700, 560))
_AXES = ((0.0, 0.3), (0.9, 2.0), (np.pi / 2, -1.0))
_ATOMS = (9, 1260)
_MOMENTS_OF_A_RUN = 500  # over which the response of an effect that follows the time is averaged
_FEWEST_EXPECTED = 20  # draws in a bin, for χ²
_BIN_EDGES = (0.01, 0.2, 0.5, 0.8, 0.99)  # quantiles of each population
_POINTS_IN_A_BIN = 60  # along each side, to integrate a density


def _draw(effect: Any, *values: float, seed: int = 0) -> np.ndarray:
    return np.asarray(effect.draw(*(np.full(_DRAWS, value) for value in values), np.random.default_rng(seed)))


def _require_mean(samples: np.ndarray, expected: Any, what: str) -> None:
    one_rare_draw = np.ptp(samples) / _DRAWS
    error = samples.std() / np.sqrt(_DRAWS)
    tolerance = _SIGMAS * (error + one_rare_draw) + 1e-9 * (1 + abs(expected))
    require(
        abs(samples.mean() - expected) <= tolerance,
        f"{what} is {expected:.6g}, and the draws give {with_error(float(samples.mean()), float(error))}.",
    )


def _require_distribution(observed: np.ndarray, chances: np.ndarray, what: str) -> None:
    """Pearson's test, with all rare outcomes and all unlisted ones in one bin."""
    from scipy.stats import chi2

    is_common = chances * _DRAWS >= _FEWEST_EXPECTED
    expected = np.append(chances[is_common], 1 - chances[is_common].sum()) * _DRAWS
    observed = np.append(observed[is_common], _DRAWS - observed[is_common].sum())
    statistic = np.sum((observed - expected) ** 2 / np.maximum(expected, _FEWEST_EXPECTED))
    require(statistic < chi2.isf(_FALSE_ALARM, expected.size), f"The draws do not follow the response {what}.")


def _arguments(effect: Effect) -> tuple[float, ...]:
    if isinstance(effect, AxisEffect):
        return (*_AXES[1], _ATOMS[1])
    return _POPULATIONS[2] if isinstance(effect, CountEffect) else (_ATOMS[1],)


def draws_only_from_the_generator(effect: Effect) -> None:
    one, same = (_draw(effect, *_arguments(effect), seed=1) for _ in range(2))
    require(np.isfinite(one).all() and one.shape[-1] == _DRAWS, "The draw must give one finite value for each shot.")
    require(np.array_equal(one, same), "The same seed gives different draws.")


def draws_have_the_moments(effect: Effect) -> None:
    if not isinstance(effect, CountEffect) or not effect.gives("moments"):
        return
    for up, down in _POPULATIONS:
        stated = effect.moments(np.array([float(up)]), np.array([float(down)]))
        value = {name: float(np.ravel(moment)[0]) for name, moment in vars(stated).items()}
        seen_up, seen_down = _draw(effect, up, down)
        up_error, down_error = seen_up - value["up"], seen_down - value["down"]
        samples = {
            "up": seen_up,
            "down": seen_down,
            "up_variance": up_error**2,
            "down_variance": down_error**2,
            "covariance": up_error * down_error,
        }
        for name, sample in samples.items():
            _require_mean(sample, value[name], f"At {up} up and {down} down, the moment {name!r}")


def _whole_populations_follow_response(effect: CountEffect, up: int, down: int) -> None:
    drawn = _draw(effect, up, down)
    require(not np.any(drawn % 1) and drawn.min() >= 0, "At the stage 'atoms', populations must stay whole.")
    pairs, observed = np.unique(drawn.astype(int), axis=1, return_counts=True)
    chances = np.asarray(effect.response(pairs[0], pairs[1], np.array([up]), np.array([down])))
    _require_distribution(observed, chances, f"at {up} up and {down} down")


def _real_counts_follow_response(effect: CountEffect, up: int, down: int) -> None:
    seen_up, seen_down = _draw(effect, up, down)
    up_edges, down_edges = np.quantile([seen_up, seen_down], _BIN_EDGES, axis=1).T
    observed, _, _ = np.histogram2d(seen_up, seen_down, [up_edges, down_edges])
    fractions = (np.arange(_POINTS_IN_A_BIN) + 0.5) / _POINTS_IN_A_BIN
    up_points = up_edges[:-1, None] + np.diff(up_edges)[:, None] * fractions
    down_points = down_edges[:-1, None] + np.diff(down_edges)[:, None] * fractions
    density = effect.response(up_points[:, :, None, None], down_points, np.array([up]), np.array([down]))
    chances = np.mean(density, axis=(1, 3)) * np.outer(np.diff(up_edges), np.diff(down_edges))
    _require_distribution(observed.ravel(), chances.ravel(), f"at {up} up and {down} down")


def _axes_follow_response(effect: AxisEffect, theta: float, phi: float, atoms: int) -> None:
    vectors = unit_vectors(*_draw(effect, theta, phi, atoms))
    progress = (np.arange(_MOMENTS_OF_A_RUN) + 0.5) / _MOMENTS_OF_A_RUN
    each = np.ones(progress.size)
    stated = effect.response(TrueAxes(theta * each, phi * each, atoms * each, progress=progress))
    first, second = (moment.mean(axis=0) for moment in stated.moments())
    place = f"At theta = {theta:.2g}, phi = {phi:.2g}, by the response"
    for a in range(3):
        _require_mean(vectors[:, a], first[a], f"{place} the mean of the axis's {'xyz'[a]}")
        for b in range(a + 1):
            _require_mean(vectors[:, a] * vectors[:, b], second[a, b], f"{place} the mean of {'xyz'[a]}{'xyz'[b]}")


def _atom_numbers_follow_response(effect: AtomNumberEffect, atoms: int) -> None:
    drawn = _draw(effect, atoms)
    possible, chances = effect.response(atoms)
    require(abs(np.sum(chances) - 1) < 1e-9, "The chances of the atom numbers do not add up to one.")
    observed = np.array([np.sum(drawn == number) for number in possible])
    _require_distribution(observed, np.asarray(chances), f"at {atoms} atoms")


def draws_follow_the_response(effect: Effect) -> None:
    if not effect.gives("response"):
        return
    if isinstance(effect, AxisEffect):
        for (theta, phi), atoms in zip(_AXES, (*_ATOMS, *_ATOMS)):
            _axes_follow_response(effect, theta, phi, atoms)
    elif isinstance(effect, AtomNumberEffect):
        for atoms in _ATOMS:
            _atom_numbers_follow_response(effect, atoms)
    elif isinstance(effect, CountEffect):
        compare = _whole_populations_follow_response if effect.stage == "atoms" else _real_counts_follow_response
        for up, down in _POPULATIONS:
            compare(effect, up, down)


def is_gaussian_if_it_says_so(effect: Effect) -> None:
    if not isinstance(effect, CountEffect) or not effect.is_gaussian:
        return
    require(effect.stage == "counts" and effect.gives("moments"), "A Gaussian effect needs moments, at 'counts'.")
    for up, down in _POPULATIONS:
        seen_up, seen_down = _draw(effect, up, down)
        for values in (seen_up, seen_down, seen_up - seen_down):
            if values.std() > 1e-9 * (up + down):
                standardised = (values - values.mean()) / values.std()
                _require_mean(standardised**3, 0.0, "The skewness of a Gaussian")
                _require_mean(standardised**4, 3.0, "The kurtosis of a Gaussian")


CASES: list[Callable[..., None]] = [
    draws_only_from_the_generator,
    draws_have_the_moments,
    draws_follow_the_response,
    is_gaussian_if_it_says_so,
]
