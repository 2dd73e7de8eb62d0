"""The families of axes among which the design for a claim chooses. The witness itself decides between them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from spintomo.model.layout import Layout
from spintomo.model.states.decohered import moments_of_any
from spintomo.model.states.mixture import Mixture
from spintomo.support.errors import InputError
from spintomo.tomography.geometry import merge_on_sphere

from .coordinates import Coordinates
from .ellipse import Ellipse, ellipse_of
from .fidelity_search import design_fidelity
from .request import DesignRequest
from .round_scan import round_scan

Family = Iterator[tuple[np.ndarray, np.ndarray]]  # unit vectors, and the share of the shots for each

_POLARISED = 0.3  # share of j in the mean spin
_AXES_OF_A_FAN = (1, 2, 3, 5, 8)
_SHARES_OF_THE_MEAN_SPIN = (0.04, 0.12, 0.35)
_SHARES_OF_THE_NARROW_AXIS = (1 / 3, 0.6, 0.8)
_AXES_OF_A_SCAN = (16, 48, 144)
_LARGEST_J_OVER_THE_SPHERE = 30
_FEWEST_AXES_OVER_THE_SPHERE = 14
_NOMINAL_SHOTS = 4000  # for which the axes of a fidelity are optimised
_TELLING_ANGLE = 1.5  # over the root of the Fisher information; two histograms then differ clearly


def _even(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return vectors, np.full(len(vectors), 1 / len(vectors))


def _around_the_narrow_axis(request: DesignRequest, ellipse: Ellipse, needs_the_mean_spin: bool) -> Family:
    """Fans over the range in which it may lie."""
    for axes in _AXES_OF_A_FAN if request.angle_uncertainty else (1,):
        fan, shares = _even(ellipse.axes_at(request.angle_uncertainty * (2 * np.arange(axes) + 1 - axes) / axes))
        if not needs_the_mean_spin or request.fixed:
            yield fan, shares
        for share in _SHARES_OF_THE_MEAN_SPIN if needs_the_mean_spin else ():
            yield np.vstack([fan, ellipse.plane.frame[2]]), np.append((1 - share) * shares, share)


def _principal_axes(covariance: np.ndarray, phase_symmetric: bool) -> Family:
    """Those of the covariance, and the pairs of close axes that a turn about its widest one connects."""
    variances, directions = np.linalg.eigh(covariance)
    narrow, middle, _ = directions.T
    for share in _SHARES_OF_THE_NARROW_AXIS:
        yield directions.T, np.array([share, (1 - share) / 2, (1 - share) / 2])
        if phase_symmetric:
            yield np.eye(3)[[2, 0]], np.array([share, 1 - share])
    if phase_symmetric:
        yield _even(np.eye(3)[:1])
    angle = _TELLING_ANGLE / np.sqrt(4 * max(variances[-1], 1))
    for start in (0, angle / 2):
        turns = start + np.array([0, angle])
        yield _even(np.outer(np.cos(turns), narrow) + np.outer(np.sin(turns), middle))


def _for_histograms(request: DesignRequest, ellipse: Ellipse | None, target: Mixture | None) -> Family:
    """Scans across the mean spin, even axes over the sphere, and the best axes for a fidelity."""
    if ellipse is not None:
        for axes in _AXES_OF_A_SCAN:
            yield _even(round_scan(ellipse, axes, request.noise, request.j))
    unmeasured = replace(request, apparatus=replace(request.apparatus, measured=None))
    if request.j <= _LARGEST_J_OVER_THE_SPHERE:
        for axes in (_FEWEST_AXES_OVER_THE_SPHERE, round(6 * request.j) + _FEWEST_AXES_OVER_THE_SPHERE):
            coordinates = Coordinates(unmeasured, axes, request.apparatus.circle)
            yield _even(coordinates.vectors(coordinates.start(jitter=0)))
    if target is not None:
        with suppress(InputError):  # too many atoms
            draft = design_fidelity(replace(unmeasured, state=target, shots=_NOMINAL_SHOTS))
            yield draft.vectors, draft.shares / draft.shares.sum()


def _as_settable(request: DesignRequest, vectors: np.ndarray, shares: np.ndarray) -> Layout | None:
    """The nearest axes that the apparatus can set, with the shares as their ``weight``."""
    circle = request.apparatus.circle
    if circle is not None:
        is_within_reach = np.abs(vectors @ circle.frame[2]) < np.sqrt(1 / 2)
        if not is_within_reach.any():
            return None
        vectors, shares = circle.flatten(vectors[is_within_reach]), shares[is_within_reach]
    settings = Layout(*request.apparatus.settable(vectors))
    if request.adds_no_axes:
        nearest = np.argmax(np.abs(vectors @ request.measured_axes.T), axis=1)
        settings = Layout(*(angle[nearest] for angle in request.measured_angles))
    _, site = merge_on_sphere(settings.vectors)
    _, first = np.unique(site, return_index=True)
    with_the_measured, _ = merge_on_sphere(np.vstack([request.measured_axes, settings.vectors]))
    if request.axes is not None and len(with_the_measured) > request.axes:
        return None
    return Layout(settings.theta[first], settings.phi[first], np.bincount(site, shares) / shares.sum())


def polarised_ellipse(request: DesignRequest) -> Ellipse | None:
    """None if the expected state has no mean spin to speak of."""
    if np.linalg.norm(moments_of_any(request.state).mean) < _POLARISED * request.j:
        return None
    return ellipse_of(request.state)


def candidate_layouts(request: DesignRequest, target: Mixture | None) -> list[Layout]:
    """Each has the shares of the shots as its ``weight``. Those with fewer axes come first."""
    goal = request.goal
    assert goal is not None
    ellipse = polarised_ellipse(request)
    families = [
        _principal_axes(moments_of_any(request.state).covariance, goal.phase_symmetric),
        _for_histograms(request, ellipse, target),
    ]
    if ellipse is not None:
        families.insert(0, _around_the_narrow_axis(request, ellipse, goal.mean_spin_error is None))
    distinct: dict[bytes, Layout] = {}
    for family in families:
        for vectors, shares in family:
            layout = _as_settable(request, vectors, shares)
            if layout is not None:
                distinct.setdefault(np.array([layout.theta, layout.phi, layout.weight]).round(6).tobytes(), layout)
    return sorted(distinct.values(), key=len)
