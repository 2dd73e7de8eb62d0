import numbers
import pickletools
import re
from pathlib import Path
from typing import Any

from spintomo.host.reader import Reader
from spintomo.io.read.extras import library
from spintomo.io.read.hdf5 import outline_of
from spintomo.io.read.signatures import first_bytes
from spintomo.support.errors import InputError
from spintomo.support.limits import require_memory
from spintomo.support.wording import listed

_JSON_ORIENTS = {
    "table": re.compile(rb'\s*{\s*"schema"\s*:\s*{\s*"fields"'),
    "split": re.compile(rb'\s*{\s*"columns"\s*:\s*\['),
}
_MEMORY_PER_BYTE = 30.0
_RUNS_CODE = {"GLOBAL", "STACK_GLOBAL", "INST", "EXT1", "EXT2", "EXT4"}  # the opcodes by which a pickle imports


def _json_orient(path: Path) -> str | None:
    start = first_bytes(path)
    return next((orient for orient, pattern in _JSON_ORIENTS.items() if pattern.match(start)), None)


def _frames_in_hdf5(path: Path) -> list[str]:
    return [name for name, member in outline_of(path).items() if "pandas_type" in member.attributes]


def _could_run_code(attribute: object) -> bool:
    text = attribute.encode() if isinstance(attribute, str) else attribute
    if not isinstance(text, bytes) or not text.endswith(b"."):
        return False
    try:
        return any(opcode.name in _RUNS_CODE for opcode, _, _ in pickletools.genops(text))
    except ValueError:  # it is plain text
        return False


def _refuse_pickles(path: Path) -> None:
    """PyTables unpickles attributes and columns of objects."""
    for member in outline_of(path).values():
        holds_objects = member.attributes.get("PSEUDOATOM") in (b"object", "object")
        if holds_objects or any(map(_could_run_code, member.attributes.values())):
            raise InputError(
                "The file holds pickled Python objects, which could run code and are not loaded. Save it with "
                "format='table'; or, if you trust it, pass what pandas.read_hdf returns to read_shots."
            )


def _series_as_mapping(series: Any) -> dict[Any, Any]:
    if not series.index.is_unique or all(isinstance(key, numbers.Integral) for key in series.index):
        raise InputError(
            "A series may hold single shots, or the counts of the outcomes in its index. Pass series.to_numpy() for "
            "the first, or series.to_dict() for the second."
        )
    return dict(series.items())


class PandasData(Reader):
    """A file from DataFrame.to_hdf, or from to_json with the orient "split" or "table"; or a Series."""

    name = "pandas"

    key: str | None = None

    def accepts(self, path: Path) -> bool:
        return _json_orient(path) is not None or bool(_frames_in_hdf5(path))

    def accepts_object(self, source: Any) -> bool:
        return hasattr(source, "iloc") and source.ndim == 1

    def read(self, path: Any) -> Any:
        if not isinstance(path, Path):
            return _series_as_mapping(path)
        pandas = library("pandas", "A file that pandas wrote")
        require_memory(_MEMORY_PER_BYTE * path.stat().st_size, "This file", "Save only the shots.")
        orient = _json_orient(path)
        if orient is not None:
            as_written = {} if orient == "table" else {"convert_axes": False, "convert_dates": False, "dtype": False}
            return pandas.read_json(path, orient=orient, precise_float=True, **as_written)
        frames = _frames_in_hdf5(path)
        if self.key is None and len(frames) > 1:
            raise InputError(f"The file has the tables {listed(frames)}. Choose one with --reader pandas:key=NAME.")
        _refuse_pickles(path)
        library("tables", "An HDF5 file that pandas wrote")
        return pandas.read_hdf(path, self.key)
