"""Writing shots, in a form that `read_shots` and any other CSV or npz reader take."""

import os
from pathlib import Path
from typing import IO

import numpy as np

from spintomo.io.write.files import atomic, refuse_foreign
from spintomo.model.shots import Shots, are_probabilities
from spintomo.model.values import expect
from spintomo.support.errors import InputError

from .archive import holds, read_archive, write_archive

KIND, VERSION = "spintomo-shots", 1
VERSION_COLUMN = "spintomo_format"  # a column, since a comment line would trip plain CSV readers
_CHUNK = 100_000


def _columns(shots: Shots) -> dict[str, np.ndarray]:
    """With the column "infinite" where the counts alone would say otherwise."""
    columns = shots.to_dict()
    if shots.infinite != are_probabilities(shots.theta, shots.phi, shots.count):
        columns["infinite"] = np.full(len(shots), float(shots.infinite))
    return columns


def dump_shots(shots: Shots, file: IO[bytes]) -> None:
    """As npz; a constant column is stored as one number."""
    arrays = {}
    for name, column in _columns(shots).items():
        is_constant = name != "m" and not np.ptp(column)
        arrays[name] = column[:1] if is_constant else column
    write_archive(file, KIND, VERSION, {}, arrays)


def parse_shots(file: Path | IO[bytes]) -> Shots:
    _, arrays = read_archive(file, KIND, VERSION)
    infinite = bool(arrays.pop("infinite")[0]) if "infinite" in arrays else None
    return Shots(**arrays, notes=(), infinite=infinite)


def _write_csv(shots: Shots, file: IO[bytes]) -> None:
    columns = _columns(shots)
    file.write(f"{','.join(columns)},{VERSION_COLUMN}\n".encode())
    template = "%r," * len(columns) + f"{VERSION}\n"
    for start in range(0, len(shots), _CHUNK):
        rows = zip(*(column[start : start + _CHUNK].tolist() for column in columns.values()))
        file.write("".join(template % row for row in rows).encode())


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(1000).endswith(f",{VERSION_COLUMN}\n".encode()) or holds(path, KIND)


def check_shots_path(path: Path) -> None:
    """Raise if shots cannot be written there."""
    if path.suffix.lower() not in (".csv", ".npz"):
        raise InputError(f"Shots are written as .csv or .npz, got {path.name!r}. Change the file's ending.")
    refuse_foreign(path, _is_ours)


def write_shots(shots: Shots, path: str | os.PathLike[str]) -> None:
    """Write ``shots`` to ``path`` as .csv or .npz, losing no digit. Only a file that spintomo wrote is replaced."""
    shots, path = expect("shots", shots, Shots), Path(path)
    check_shots_path(path)
    with atomic(path) as file:
        (dump_shots if path.suffix.lower() == ".npz" else _write_csv)(shots, file)
