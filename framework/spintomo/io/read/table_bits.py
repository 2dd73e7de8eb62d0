"""Counting the atoms that are up in bit strings, and finding the bits that are no atoms."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from spintomo.model.values import unit_vectors
from spintomo.moments.premises import COUNTS_ARE_ATOMS
from spintomo.support.errors import InputError
from spintomo.support.notes import Note, assumption
from spintomo.support.wording import listed

from .bit_strings import bit_matrix
from .collector import RawSection
from .options import ReadingOptions

_IMPOSSIBLE = 1e-6  # chance that an atom gives the same outcome in every shot


def _log_chance_of_one_outcome(vectors: np.ndarray, shots: np.ndarray) -> float:
    """For the likeliest state of an atom. Since log x <= x - 1, it is at most this."""
    return float((np.linalg.norm(shots @ vectors) - shots.sum()) / 2)


@dataclass
class BitCounter:
    """Takes the sections of one run, and remembers which values each bit has had."""

    options: ReadingOptions
    _ever_one: np.ndarray | None = None
    _ever_zero: np.ndarray | None = None
    _vectors: list[np.ndarray] = field(default_factory=list)
    _shots: list[np.ndarray] = field(default_factory=list)

    def count(self, section: RawSection, notes: list[str]) -> None:
        """Leave the section with n_up and j in place of its bits."""
        ignored = self.options.ignore_bits
        used, places = np.unique(section.values.pop("bits").astype(int), return_inverse=True)
        bits = bit_matrix([section.words["bits"][place] for place in used], self.options.packed_j, ignored)
        self._remember(bits, places, section)
        of_atoms = np.delete(bits, np.array(ignored, int) - 1, axis=1)
        atoms = of_atoms.shape[1]
        section.values["n_up"] = np.sum(of_atoms == (self.options.up == "1"), axis=1, dtype=float)[places]
        section.values["j"] = np.full(section.rows.size, atoms / 2)
        other = f"other than {listed(ignored)} " if ignored else ""
        notes.append(f"Each bit {other}is an atom, {atoms} in all, and {self.options.up} is up.")

    def _remember(self, bits: np.ndarray, places: np.ndarray, section: RawSection) -> None:
        if self._ever_one is None or self._ever_zero is None:
            self._ever_one, self._ever_zero = np.zeros((2, bits.shape[1]), bool)
        if bits.shape[1] != self._ever_one.size:
            shortest, longest = sorted((bits.shape[1], self._ever_one.size))
            raise InputError(
                f"The bit strings have from {shortest} to {longest} bits. Give a bit for every "
                "atom, with its leading zeros, or choose the settings that belong together with --select."
            )
        values = section.values
        shots = values.get("count", np.ones(places.size))
        if "probability" in values:
            shots = values["probability"] * values.get("shots", self.options.shots or 1)
        seen = bits[np.unique(places[shots > 0])]
        self._ever_one |= seen.any(axis=0)
        self._ever_zero |= ~seen.all(axis=0)
        self._vectors.append(unit_vectors(values["theta"], values["phi"]))
        self._shots.append(shots)

    def doubts(self) -> Sequence[Note]:
        """On bits that never change, if no atom could do that along these axes."""
        if self._ever_one is None or self._ever_zero is None:
            return ()
        constant = np.flatnonzero(~(self._ever_one & self._ever_zero)) + 1
        numbers = [int(number) for number in constant if number not in self.options.ignore_bits]
        log_chance = _log_chance_of_one_outcome(np.concatenate(self._vectors), np.concatenate(self._shots))
        if not numbers or log_chance > np.log(_IMPOSSIBLE):
            return ()
        all_numbers = sorted({*numbers, *self.options.ignore_bits})
        remedy = Note(f"ignore_bits={all_numbers}", with_flags=f"--ignore-bits {','.join(map(str, all_numbers))}")
        if len(numbers) > 1:
            question = f"Are the bits {listed(numbers)} atoms? They never change"
        else:
            question = f"Is bit {numbers[0]} an atom? It never changes"
        finding = f"{question}, which no atom does along these axes (bits count from 1 at the left). "
        return (
            finding + "Leave such bits out with " + remedy + ", or confirm with " + assumption(COUNTS_ARE_ATOMS) + ".",
        )
