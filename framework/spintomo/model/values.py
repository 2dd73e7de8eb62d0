"""Validation of the numbers and arrays that the model's values are made of."""

import copy
import math
import numbers
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from spintomo.support.errors import InputError
from spintomo.support.limits import MAX_J_OF_A_SHOT, check_rows

from .units import without_unit

T = TypeVar("T")
Seed = int | np.random.Generator | np.random.SeedSequence | np.random.RandomState | None
_SEED_BYTES = 16  # the size of the pool of a SeedSequence
_ROUNDING_OF_TWO_J = 1e-9  # just above the spacing of doubles at the largest spin


def expect(name: str, value: object, kind: type[T]) -> T:
    """``value``, if it is of the given class."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a spintomo.{kind.__name__}, got {type(value).__name__}.")
    return value


def random_generator(seed: Seed) -> np.random.Generator:
    """A fresh generator whose numbers, and whose children's, depend only on the seed's present state.

    NumPy counts the children of a `SeedSequence` on the object itself, apart from a generator's
    state, so one that was used before, or reset, would otherwise give other children.
    """
    if isinstance(seed, np.random.BitGenerator):
        seed = np.random.Generator(seed)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return np.random.default_rng(int.from_bytes(seed.bytes(_SEED_BYTES), "little"))
    if isinstance(seed, np.random.SeedSequence):
        return np.random.default_rng(copy.deepcopy(seed))
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number >= 0 or a numpy Generator, got {seed!r}.") from None


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """``value`` as a finite float within [low, high]."""
    if isinstance(value, numbers.Real) and math.isfinite(value) and low <= float(value) <= high:
        return float(value)
    if low == -math.inf:
        bounds = ""
    elif high == math.inf:
        bounds = f" >= {low:g}"
    else:
        bounds = f" from {low:g} to {high:g}"
    raise InputError(name + f" must be a finite number{bounds}, got {value!r}.")


def whole(name: str, value: object, low: int, high: int) -> int:
    """``value`` as an int within [low, high]."""
    checked = number(name, value, low, high)
    if not checked.is_integer():
        raise InputError(f"{name} must be a whole number, got {value!r}.")
    return int(checked)


def twice_j(j: object) -> int:
    """2j as an integer, for a positive multiple of 1/2."""
    doubled = 2 * number("j", j, 0.5, MAX_J_OF_A_SHOT)
    if abs(doubled - round(doubled)) > _ROUNDING_OF_TWO_J:
        raise InputError(f"j must be a multiple of 1/2 (half the atom number), got {j!r}.")
    return round(doubled)


def check_spin(two_j: int, j: float) -> None:
    """Refuse a state of the spin two_j / 2 where one of the spin j is expected."""
    if two_j != twice_j(j):
        raise InputError(f"The state has j = {two_j / 2:g}, not {j:g}. Make it at that j.")


def frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view."""
    view = array.view()
    view.setflags(write=False)
    return view


def real_array(name: str, values: ArrayLike, low: float = -math.inf, high: float = math.inf) -> np.ndarray:
    """A new one-dimensional array of finite floats within [low, high]; a scalar gets length one."""
    values = without_unit(name, values)
    try:
        if np.ma.is_masked(values) or np.iscomplexobj(values):
            raise TypeError("it holds complex or masked values")
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers: {error}.") from None
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, got shape {array.shape}. Flatten it with ravel().")
    if array.size == 0:
        raise InputError(f"{name} is empty. Give at least one value.")
    _check_range(name, array, low, high)
    return array


def _check_range(name: str, array: np.ndarray, low: float, high: float) -> None:
    """Refuse the first entry that is not finite or not within [low, high], in the words of `number`."""
    smallest, largest = array.min(), array.max()  # a NaN spreads to both
    if low <= smallest and largest <= high and np.isfinite([smallest, largest]).all():
        return
    is_valid = np.isfinite(array) & (array >= low) & (array <= high)
    first_invalid = np.flatnonzero(~is_valid)[0]
    number(f"{name}[{first_invalid}]", float(array[first_invalid]), low, high)


def check_polar(theta: np.ndarray) -> None:
    """No polar angle needs two turns, so a larger one is in degrees."""
    largest = np.abs(theta).max()
    if largest > 4 * np.pi:
        raise InputError(f"theta reaches {largest:g}, but angles are radians. Convert degrees with numpy.radians.")


def columns(what: str, arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The arrays at one common length and read-only; those of length one are repeated."""
    rows = max(array.size for array in arrays.values())
    if any(array.size not in (1, rows) for array in arrays.values()):
        lengths = ", ".join(f"{name} has {array.size}" for name, array in arrays.items() if array.size > 1)
        raise InputError(f"The columns of {what} must have one length or be scalars: {lengths}.")
    check_rows(rows, what, "Combine equal outcomes into a histogram with a count column.")
    full_columns = {}
    for name, array in arrays.items():
        column = array if array.size == rows else np.full(rows, array[0])
        full_columns[name] = frozen(column)
    return full_columns


def paired_angles(theta: ArrayLike, phi: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Both in radians and with one shape."""
    theta, phi = without_unit("theta", theta), without_unit("phi", phi)
    try:
        thetas, phis = np.broadcast_arrays(theta, phi)
    except ValueError:
        raise InputError("theta and phi must have one shape, or one of them be a single angle.") from None
    return thetas, phis


def unit_vectors(theta: ArrayLike, phi: ArrayLike) -> np.ndarray:
    """Cartesian directions, with the three components on the last axis."""
    theta, phi = paired_angles(theta, phi)
    sin = np.sin(theta)
    return np.stack([sin * np.cos(phi), sin * np.sin(phi), np.cos(theta)], axis=-1)


def angles(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """theta and phi of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)


def tangents(theta: ArrayLike, phi: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The unit vectors in which theta and phi grow."""
    theta, phi = np.broadcast_arrays(theta, phi)
    return unit_vectors(theta + np.pi / 2, phi), unit_vectors(np.pi / 2, phi + np.pi / 2)


def frame_along(theta: float, phi: float) -> np.ndarray:
    """Rows: x, y and z after the shortest rotation that takes +z to the direction (theta, phi)."""
    south, east = tangents(theta, phi)
    cos, sin = np.cos(phi), np.sin(phi)
    return np.array([cos * south - sin * east, sin * south + cos * east, np.cross(south, east)])
