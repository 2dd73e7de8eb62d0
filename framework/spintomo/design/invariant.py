"""Axes that determine every permutation-invariant state: all correlations of all the atoms."""

import math

import numpy as np

from spintomo.analysis.invariant.sectors import MOST_ATOMS
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.values import angles, unit_vectors
from spintomo.support.errors import InputError
from spintomo.support.limits import check_rows
from spintomo.tomography.correlations import determined_correlations, fewest_axes
from spintomo.tomography.sampling import outcome_probabilities
from spintomo.tomography.weights import cell_weights

from .request import Apparatus, DesignRequest, Draft

OBJECTIVE = "permutation-invariant"  # and the estimator that it is for
_SURPLUS = 1.3  # times the fewest axes, with which a spiral's variance is within 12% of that of ideally spread axes
_MOST_ATOMS_ON_A_SPIRAL = 40  # beyond, rings are worth half as many axes again: they are fitted several times faster
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def _reachable_heights(apparatus: Apparatus) -> tuple[float, float]:
    """The least and the greatest |cos theta|."""
    top, bottom = np.cos([apparatus.theta_min, apparatus.theta_max])
    crosses_the_equator = top >= 0 >= bottom
    return 0.0 if crosses_the_equator else min(abs(top), abs(bottom)), max(abs(top), abs(bottom))


def _spiral(axes: int, apparatus: Apparatus) -> np.ndarray:
    """Evenly over the area that is within reach."""
    lowest, highest = _reachable_heights(apparatus)
    n = np.arange(axes)
    heights = highest - (highest - lowest) * (n + 0.5) / axes
    return unit_vectors(np.arccos(heights), n * _GOLDEN_ANGLE)


def _rings(atoms: int) -> np.ndarray:
    """N/2 + 1 evenly spaced rings on a hemisphere, with the 2N + 1 azimuths that tell all orders q apart."""
    rings = atoms // 2 + 1
    theta = (np.arange(rings) + 0.5) * np.pi / (2 * rings)
    phi = np.arange(2 * atoms + 1) * 2 * np.pi / (2 * atoms + 1)
    return unit_vectors(theta[:, None], phi).reshape(-1, 3)


def _new_axes(request: DesignRequest, atoms: int) -> np.ndarray:
    apparatus = request.apparatus
    allowed = math.inf if request.axes is None else request.axes - request.fixed
    can_set_rings = not apparatus.limits_theta and not apparatus.step
    if atoms > _MOST_ATOMS_ON_A_SPIRAL and can_set_rings:
        rings = _rings(atoms)
        if len(rings) <= allowed:
            return rings
    return _spiral(math.ceil(_SURPLUS * fewest_axes(atoms)) if request.axes is None else int(allowed), apparatus)


def _shares(vectors: np.ndarray, request: DesignRequest) -> np.ndarray:
    """Even over the sphere; but of an expected state, half of the shots follow its Husimi function.

    Along an axis where all atoms would agree, each stray one shows by itself. That is what tells the total spins apart.
    """
    areas = cell_weights(vectors, np.ones(len(vectors)))
    if request.state is None:
        return areas
    probabilities = outcome_probabilities(request.state, *angles(vectors), Noise())
    following = areas * (probabilities[:, 0] + probabilities[:, -1])
    return areas / areas.sum() + following / max(following.sum(), np.finfo(float).tiny)


def design_invariant(request: DesignRequest) -> Draft:
    atoms = round(2 * request.j)
    if atoms > MOST_ATOMS:
        raise InputError(
            f"The blocks of at most {MOST_ATOMS} atoms can be fitted, and these are {atoms}. The claims and the "
            "squeezing need no symmetry at any size: choose the objective 'claim' or 'squeezing'."
        )
    fewest = fewest_axes(atoms)
    check_rows(2 * fewest, f"A layout for every block of {atoms} atoms", "Choose a smaller j.")
    if request.apparatus.plane:
        raise InputError("Axes in a plane cannot tell the total spins apart. Leave out the plane.")
    if request.axes is not None and request.axes < fewest:
        raise InputError(f"The blocks of {atoms} atoms take at least {fewest:,} axes, got {request.axes}. Allow more.")
    vectors = np.concatenate([request.measured_axes, _new_axes(request, atoms)])
    notes = [f"No fewer than {fewest:,} axes determine every permutation-invariant state of {atoms} atoms."]
    if request.state is None:
        notes.append(
            "The shots are spread evenly. With an expected state, they would tell the total spins apart better."
        )
    return Draft(vectors, None, _shares(vectors, request), notes, estimator=(OBJECTIVE, {}))


def require_every_block(layout: Layout, j: float) -> None:
    """A narrow range, a coarse step or too few axes can leave a layout short of its purpose."""
    found = determined_correlations(layout.vectors, round(2 * j))
    if found.complete is None:
        raise InputError(
            f"It is too costly to test whether {found.axes:,} axes off any rings determine the blocks of "
            f"{found.atoms} atoms. Leave out axes and the limits of the apparatus."
        )
    if not found.complete:
        raise InputError(
            f"Within these limits the axes determine the correlations of only {found.order} of the {found.atoms} "
            "atoms. Widen the limits, or allow more axes."
        )
