"""Conformance of readers. Those cases that need a file of the reader's own format take it from its `example`."""

import json
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from spintomo.host.reader import Reader
from spintomo.io.read.plugin_readers import read_with
from spintomo.io.read.reader import read_shots
from spintomo.model.shots import Shots
from spintomo.support.errors import InputError

from .expect import require

_SAME = 1e-6  # of an angle or an outcome that went through a file
_TABLE: dict[str, Any] = {"phi": [0.0, 1.0], "j": [1, 1], "m": [1, 0]}


def _foreign_files(folder: Path) -> Iterator[Path]:
    """Tables that spintomo reads by itself, and files that nobody can."""
    import h5py

    (folder / "table.csv").write_text("phi,j,m\n0,1,1\n1,1,0\n", encoding="utf-8")
    (folder / "table.json").write_text(json.dumps(_TABLE), encoding="utf-8")
    np.savez(folder / "table.npz", **_TABLE)
    with h5py.File(folder / "table.h5", "w") as file:
        file.update(_TABLE)
    (folder / "empty").touch()
    (folder / "noise.bin").write_bytes(np.random.default_rng(0).bytes(1000))
    yield from sorted(folder.iterdir())


def leaves_other_formats_alone(plugin: Reader) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for path in _foreign_files(Path(folder)):
            try:
                is_accepted = plugin.accepts(path)
            except Exception:  # the host takes that for a no
                continue
            require(not is_accepted, f"It accepts {path.name}, which is not of its format. Look at the content too.")
    for source in (_TABLE, [1, 0], np.zeros((2, 2))):
        require(not plugin.accepts_object(source), f"It accepts a plain {type(source).__name__}.")


@contextmanager
def _example(plugin: Reader) -> Iterator[tuple[Any, Shots] | None]:
    with tempfile.TemporaryDirectory() as folder:
        yield plugin.example(Path(folder))


def _read(plugin: Reader, source: Any) -> Shots:
    """An example of ones and zeros takes one as up."""
    content = read_with(plugin, source)
    is_by_bit = isinstance(content, dict) and "ones" in content
    return read_shots(source, up=1 if is_by_bit else None, reader=plugin)


def _histogram(shots: Shots) -> dict[tuple[float, ...], float]:
    """The count of each axis and outcome, whatever the order of the rows."""
    counts: dict[tuple[float, ...], float] = {}
    occupied = shots.occupied()
    directions = np.sin(occupied.theta) * np.array([np.cos(occupied.phi), np.sin(occupied.phi)])
    rows = np.column_stack([*directions, np.cos(occupied.theta), occupied.j, occupied.m])
    for row, count in zip((rows / _SAME).round().tolist(), occupied.count):
        counts[tuple(row)] = counts.get(tuple(row), 0) + count
    return counts


def reads_its_example_right(plugin: Reader) -> None:
    with _example(plugin) as example:
        if example is None:
            return
        source, expected = example
        accepts = plugin.accepts if isinstance(source, Path) else plugin.accepts_object
        require(accepts(source), "It does not accept its own example.")
        found, true = _histogram(_read(plugin, source)), _histogram(expected)
    require(
        {row[:3] for row in found} == {row[:3] for row in true}, "The axes are wrong. Check the unit of the angles."
    )
    require(found.keys() == true.keys(), "The outcomes are wrong. Check the sign and the scale of m = (N↑ - N↓)/2.")
    require(np.allclose([found[row] for row in true], list(true.values())), "The numbers of shots are wrong.")


def leaves_its_file_as_it_was(plugin: Reader) -> None:
    with _example(plugin) as example:
        if example is None or not isinstance(example[0], Path):
            return
        path, before = example[0], example[0].read_bytes()
        first = _histogram(_read(plugin, path))
        require(path.is_file() and path.read_bytes() == before, "Reading changed the file.")
        require(_histogram(_read(plugin, path)) == first, "Two readings of one file differ.")


def makes_nothing_up_for_a_cut_file(plugin: Reader) -> None:
    with _example(plugin) as example:
        if example is None or not isinstance(example[0], Path):
            return
        path, expected = example
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        try:
            found = _read(plugin, path)
        except (InputError, OSError):
            return
    require(found.total < expected.total, "Half of its example gives all the shots. Refuse a file that is cut short.")


CASES: list[Callable[..., None]] = [
    leaves_other_formats_alone,
    reads_its_example_right,
    leaves_its_file_as_it_was,
    makes_nothing_up_for_a_cut_file,
]
