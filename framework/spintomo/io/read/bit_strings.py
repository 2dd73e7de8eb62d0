"""Outcomes that give a bit for each atom. Only the number of each kind counts, so the bits' order does not matter."""

import itertools
import numbers
import re
from collections.abc import Sequence

import numpy as np

from spintomo.model.values import twice_j
from spintomo.support.errors import InputError

_BITS = re.compile(r"(?:0b|\|)?(?P<bits>[01]+(?: [01]+)*)[>⟩]?")  # spaces part Qiskit's registers
_HEXADECIMAL = re.compile(r"0x[0-9a-f]+", re.IGNORECASE)
_DECIMAL = re.compile(r"0|[1-9]\d*", re.ASCII)


def as_bits(cell: object) -> str:
    """The 0s and 1s of a string, or of a sequence of bits. Raises ValueError with what is wrong with the cell."""
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if isinstance(cell, tuple | list | np.ndarray):
        if len(cell) and all(np.isscalar(bit) and bit in (0, 1) for bit in cell):
            return "".join(str(int(bit)) for bit in cell)
        raise ValueError("is not a sequence of 0s and 1s")
    if not isinstance(cell, str):
        raise ValueError("is not text, so any leading zeros of a bit string are lost")
    written = _BITS.fullmatch(cell.strip())
    if written is None:
        raise ValueError("is not a string of 0s and 1s")
    return written["bits"]


def is_bits(cell: object) -> bool:
    try:
        as_bits(cell)
    except ValueError:
        return False
    return True


def is_hexadecimal(cell: object) -> bool:
    return isinstance(cell, str) and _HEXADECIMAL.fullmatch(cell) is not None


def as_packed(cell: object) -> str | None:
    """The text of a cell that is a whole number, and so may hold packed bits."""
    if isinstance(cell, numbers.Real) and float(cell).is_integer():
        cell = str(int(cell))  # type: ignore[call-overload]
    text = cell.strip() if isinstance(cell, str) else ""
    return text if _DECIMAL.fullmatch(text) or is_hexadecimal(text) else None


def _as_integers(keys: Sequence[object]) -> list[int] | None:
    """If the bits are packed into integers, as Cirq's histograms and Qiskit's raw counts have them."""
    if all(isinstance(key, numbers.Integral) for key in keys):
        return [int(key) for key in keys]  # type: ignore[call-overload]
    if all(map(is_hexadecimal, keys)):
        return [int(str(key), 16) for key in keys]
    if not all(isinstance(key, str) and _DECIMAL.fullmatch(key) for key in keys):
        return None
    is_certain = not all(map(is_bits, keys))  # JSON turns integer keys into text, and "10" could be either
    return [int(str(key)) for key in keys] if is_certain else None


def unpacked(keys: Sequence[object], j: float | None) -> Sequence[object]:
    """Bit strings in place of integers; any other keys as they are."""
    integers = _as_integers(keys)
    if integers is None:
        return keys
    other_reading = "If they count the atoms that are up, give --outcome n_up in place of --up."
    if j is None:
        raise InputError(
            "The outcomes are integers, which do not show how many bits they hold. If they are packed bits, give "
            f"half their number with --j. {other_reading}"
        )
    atoms = twice_j(j)
    for integer in integers:
        if integer < 0 or integer.bit_length() > atoms:
            raise InputError(f"The outcome {integer} is no pattern of {atoms} bits. Check --j, which is half of them.")
    return [format(integer, f"0{atoms}b") for integer in integers]


def _refuse_several_registers(strings: Sequence[str], j: float | None) -> None:
    """Qiskit's measure_all adds a register beside one that then stays zero."""
    parted = next((string for string in strings if " " in string), None)
    if parted is not None and j is None:
        atoms = len(parted.replace(" ", ""))
        raise InputError(
            f"The bit string {parted!r} has several registers. If all of them hold the measured atoms, confirm it "
            f"with --j {atoms / 2:g}. If not, leave the others out with --ignore-bits."
        )


def bit_matrix(words: Sequence[str], j: float | None, ignored: Sequence[int]) -> np.ndarray:
    """The bits of each word as [word, bit], with the ``ignored`` ones. ``j`` is half their number, if it is known."""
    strings = [str(string) for string in unpacked(words, j)] if not all(map(is_bits, words)) else words
    for string in itertools.filterfalse(is_bits, strings):
        raise InputError(f"{string!r} stands among bit strings, and is none. Correct it.")
    if not ignored:
        _refuse_several_registers(strings, j)
    by_length = {len(string.replace(" ", "")): string for string in strings}
    if len(by_length) > 1:
        raise InputError(
            f"The bit strings {by_length[min(by_length)]!r} and {by_length[max(by_length)]!r} differ in length. "
            "A spreadsheet drops leading zeros: save the strings as text, with a bit for every atom."
        )
    (atoms,) = by_length
    if j is not None and atoms != twice_j(j):
        raise InputError(
            f"The bit strings have the length {atoms}, and --j {j:g} means {twice_j(j)} atoms. Find out which is "
            "right: every bit counts as an atom, and leading zeros must not be lost. "
            "If the outcomes are numbers, leave out --up."
        )
    if ignored and not (max(ignored) <= atoms > len(ignored)):
        raise InputError(f"--ignore-bits must name some of the bits 1 to {atoms}, and leave at least one.")
    characters = np.frombuffer("".join(strings).replace(" ", "").encode(), np.uint8)
    return (characters == ord("1")).reshape(len(strings), atoms)
