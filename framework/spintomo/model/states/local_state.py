"""A localised state, held on the first few Dicke levels along its own direction. Nothing here costs (2j + 1)^2."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spintomo import kernels
from spintomo.model.values import angles, frame_along, frozen
from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_LOCAL_LEVELS, MAX_MATRIX_J, check_matrix, require_memory

from .mixture import Mixture

_LOST = 1e-12  # population that may be left beyond the last level
_FIRST_TRY = 32  # levels
_TABLE_ELEMENTS = 2**22  # of a rotation matrix, that are held at a time
_LOCALISED = 0.9  # share of j in the mean spin


def _spin_half_rotation(theta: float, phi: float) -> np.ndarray:
    """The shortest rotation from +z to (theta, phi), for one atom."""
    cos, sin = np.cos(theta / 2), np.sin(theta / 2) * np.exp(1j * phi)
    return np.array([[cos, -sin.conjugate()], [sin, cos]])


class _Turn:
    """The rotation that acts on one atom as ``matrix``. Up to a common phase, <x| turn |n> is

    exp(i x left) d_xn(beta) exp(i n right).
    """

    def __init__(self, two_j: int, matrix: np.ndarray) -> None:
        stays, flips = matrix[:, 0]
        self.two_j = two_j
        self.beta = float(2 * np.arctan2(abs(flips), abs(stays)))
        self.left = float(np.angle(flips) - np.angle(stays))
        self.right = float(-np.angle(flips) - np.angle(stays))

    def _blocks(self, rows: range, levels: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Those of the ``rows`` that the levels reach, a few at a time, with their elements [n, x]."""
        first, last = kernels.reached_levels(self.two_j, self.beta, levels)
        reached = np.arange(max(first, rows.start), min(last + 1, rows.stop))
        for start in range(0, reached.size, _TABLE_ELEMENTS // levels):
            x = reached[start : start + _TABLE_ELEMENTS // levels]
            yield x, kernels.kravchuk_functions(self.two_j, self.beta, x, levels)

    def applied(self, amplitudes: np.ndarray, rows: int) -> np.ndarray:
        """The first ``rows`` of the turned kets."""
        phased = np.exp(1j * self.right * np.arange(len(amplitudes)))[:, None] * amplitudes
        turned = np.zeros((rows, amplitudes.shape[1]), complex)
        for x, elements in self._blocks(range(rows), len(amplitudes)):
            turned[x] = np.exp(1j * self.left * x)[:, None] * kernels.real_product(elements.T, phased)
        return turned

    def undone(self, state: Mixture, levels: int) -> np.ndarray:
        """The first ``levels`` of the kets that this rotation takes to those of the state."""
        total = np.zeros((levels, state.factor.shape[1]), complex)
        for x, elements in self._blocks(range(state.levels.start, state.levels.stop), levels):
            total += kernels.real_product(elements, np.exp(-1j * self.left * x)[:, None] * state.factor[x])
        return np.exp(-1j * self.right * np.arange(levels))[:, None] * total


class LocalState(Mixture):
    """A LocalState is a `Mixture` on the few Dicke levels around one direction, which suits a very large spin.

    Its kets are the ``amplitudes`` [level, ket] around +z, rotated the shortest way to (theta, phi).

    >>> LocalState(500_000, [0, 1], theta=0.3)
    LocalState(j = 500000, 2 levels, 1 kets)
    """

    amplitudes: np.ndarray
    theta: float
    phi: float
    _two_j: int

    def __init__(self, j: float, amplitudes: ArrayLike, theta: float = 0.0, phi: float = 0.0) -> None:
        array = np.asarray(amplitudes, dtype=complex)
        norm = np.linalg.norm(array)
        if array.ndim not in (1, 2) or len(array) > 2 * j + 1 or not 0 < norm < np.inf:
            raise InputError(
                f"A localised state needs finite, non-zero kets of at most 2j + 1 rows, got {array.shape}."
            )
        object.__setattr__(self, "_two_j", round(2 * j))
        object.__setattr__(self, "amplitudes", frozen(array.reshape(len(array), -1) / norm))
        object.__setattr__(self, "theta", float(theta))
        object.__setattr__(self, "phi", float(phi))

    def __repr__(self) -> str:
        levels, kets = self.amplitudes.shape
        return f"LocalState(j = {self.two_j / 2:.10g}, {levels} levels, {kets} kets)"

    @property
    def two_j(self) -> int:
        """This is twice the spin."""
        return self._two_j

    @property
    def own_factor(self) -> np.ndarray:
        """This is the factor on the few levels around the state's own direction."""
        return self.amplitudes

    @cached_property
    def factor(self) -> np.ndarray:  # type: ignore[override]
        """This is the factor on all 2j + 1 levels along z."""
        kets = self.amplitudes.shape[1]
        if kets > 1:
            check_matrix(self.two_j, "A mixed state on all its levels")
        require_memory(32.0 * (self.two_j + 1) * kets, "A state on all its levels", "Choose a smaller j.")
        if self.theta == 0:
            return frozen(np.pad(self.amplitudes, ((0, self.two_j + 1 - len(self.amplitudes)), (0, 0))))
        turn = _Turn(self.two_j, _spin_half_rotation(self.theta, self.phi))
        return Mixture(turn.applied(self.amplitudes, self.two_j + 1)).factor

    def around_z(self) -> "LocalState":
        """Return the state before its rotation."""
        return LocalState(self.two_j / 2, self.amplitudes)

    def rotated(self, theta: float, phi: float) -> "LocalState":
        """Return the state after the shortest rotation that takes +z to (``theta``, ``phi``)."""
        if self.theta == 0:
            return LocalState(self.two_j / 2, self.amplitudes, theta, phi)
        # Two shortest rotations make a third, after a twist about z.
        stays, flips = (_spin_half_rotation(theta, phi) @ _spin_half_rotation(self.theta, self.phi))[:, 0]
        twist = np.exp(-2j * np.angle(stays) * np.arange(len(self.amplitudes)))
        polar = 2 * np.arctan2(abs(flips), abs(stays))
        return LocalState(self.two_j / 2, twist[:, None] * self.amplitudes, polar, np.angle(flips) - np.angle(stays))


def on_levels_along(state: Mixture, theta: float, phi: float, levels: int) -> np.ndarray:
    """The part of any state's factor on the first Dicke levels along (theta, phi), as [level, ket]."""
    levels = min(levels, state.two_j + 1)
    to_the_direction = _spin_half_rotation(theta, phi)
    if not isinstance(state, LocalState):
        return _Turn(state.two_j, to_the_direction).undone(state, levels)
    between = to_the_direction.conj().T @ _spin_half_rotation(state.theta, state.phi)
    return _Turn(state.two_j, between).applied(state.amplitudes, levels)


def chances_of_levels(state: LocalState, theta: float, phi: float, most: int) -> tuple[np.ndarray, np.ndarray, int]:
    """Along one axis: at most so many of the levels j - m that the state reaches, their chances, and their stride."""
    between = _spin_half_rotation(theta, phi).conj().T @ _spin_half_rotation(state.theta, state.phi)
    turn, own_levels = _Turn(state.two_j, between), len(state.amplitudes)
    first, last = kernels.reached_levels(state.two_j, turn.beta, own_levels)
    stride = (last - first) // most // 2 * 2 + 1  # odd, so that it sees both parities
    levels = np.arange(first, last + 1, stride)
    phased = np.exp(1j * turn.right * np.arange(own_levels))[:, None] * state.amplitudes
    elements = kernels.kravchuk_functions(state.two_j, turn.beta, levels, own_levels)
    return levels, np.sum(np.abs(kernels.real_product(elements.T, phased)) ** 2, axis=1), stride


def trimmed(amplitudes: np.ndarray) -> np.ndarray:
    """Without the last levels, as far as they are empty together."""
    populations = np.sum(np.abs(amplitudes) ** 2, axis=1)
    from_here_on = np.cumsum(populations[::-1])[::-1]
    return amplitudes[: np.count_nonzero(from_here_on > _LOST * from_here_on[0])]


def on_enough_levels(two_j: int, amplitudes_on: Callable[[int], np.ndarray], levels: float) -> np.ndarray | None:
    """Return ``amplitudes_on(n)`` for the first n, from ``levels`` up, whose last tenth of the levels stays empty.

    It returns None if that takes too many levels for a spin of ``two_j`` atoms.
    """
    most = min(MAX_LOCAL_LEVELS, two_j // 2)
    if not levels <= 2 * most:
        return None
    tried = min(max(int(levels), _FIRST_TRY), most)
    while True:
        amplitudes = amplitudes_on(tried)
        is_whole = np.linalg.norm(amplitudes) ** 2 > 1 - 1e-6  # the rotation elements are good to 1e-8
        if is_whole and len(trimmed(amplitudes)) < 0.9 * tried:
            return trimmed(amplitudes)
        if tried == most:
            return None
        tried = min(2 * tried, most)


def localised(state: Mixture) -> LocalState | None:
    """The same state on the levels around its mean spin; None if it is spread too widely for that."""
    if isinstance(state, LocalState):
        return state
    j = state.two_j / 2
    kets = state.factor[state.levels]
    m = j - np.arange(state.levels.start, state.levels.stop)
    raising = np.sum(np.sqrt(j * (j + 1) - m[1:] * (m[1:] + 1)) @ (kets[:-1].conj() * kets[1:]))
    mean = np.array([raising.real, raising.imag, np.sum(m @ np.abs(kets) ** 2)])
    length = np.linalg.norm(mean)
    if length < _LOCALISED * j:
        return None
    theta, phi = map(float, angles(mean))
    mean_level = j - length
    found = on_enough_levels(state.two_j, lambda levels: on_levels_along(state, theta, phi, levels), 2 * mean_level)
    return None if found is None else LocalState(j, found, theta, phi)


def as_cheap_to_hold(state: Mixture) -> Mixture:
    """On its own levels, if it is localised and too large for a matrix."""
    if state.two_j <= 2 * MAX_MATRIX_J:
        return state
    return localised(state) or state


def fourth_cumulants(state: LocalState, axes: np.ndarray) -> np.ndarray:
    """Of m along each of the unit vectors."""
    from scipy.sparse import diags_array

    kets = np.pad(state.amplitudes, ((0, 2), (0, 0)))  # two steps of the spin reach so far
    n = np.arange(len(kets))
    ladder = np.sqrt(np.maximum(n[1:] * (state.two_j - n[1:] + 1.0), 0)) / 2
    cumulants = []
    for x, y, z in axes @ frame_along(state.theta, state.phi).T:
        spin = diags_array([(x + 1j * y) * ladder, -z * n + 0j, (x - 1j * y) * ladder], offsets=[-1, 0, 1])
        mean = np.vdot(kets, spin @ kets).real
        once = spin @ kets - mean * kets
        twice = spin @ once - mean * once
        cumulants.append(np.linalg.norm(twice) ** 2 - 3 * np.linalg.norm(once) ** 4)
    return np.array(cumulants)
