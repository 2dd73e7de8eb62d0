from pathlib import Path
from typing import Any

import numpy as np

from spintomo.host.reader import Reader
from spintomo.io.read.conventions import notes_on_unknown_attributes
from spintomo.io.read.extras import library
from spintomo.io.read.signatures import first_bytes
from spintomo.support.limits import require_memory

from ._objects import comes_from

_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02")
_MEMORY_PER_BYTE = 24.0  # bytes may be decoded to doubles, and copied


class XarrayData(Reader):
    """A Dataset or DataArray of xarray, or a netCDF file of the classic format. Dimensions are matched by name."""

    name = "xarray"

    def accepts(self, path: Path) -> bool:
        return first_bytes(path).startswith(_CLASSIC_NETCDF)

    def accepts_object(self, source: object) -> bool:
        is_bare_array = getattr(source, "name", "") is None and not getattr(source, "coords", ())
        return comes_from("xarray", source) and hasattr(source, "coords") and not is_bare_array

    def read(self, path: Any) -> dict[str, Any]:
        xarray = library("xarray", "A netCDF file")
        data = path
        if isinstance(path, Path):
            require_memory(_MEMORY_PER_BYTE * path.stat().st_size, "This file", "Save only the shots.")
            data = xarray.load_dataset(path, engine="scipy", decode_cf=False)
        settings = {name: value for name, value in data.attrs.items() if isinstance(value, int | float | np.number)}
        if isinstance(data, xarray.DataArray):
            data = data.to_dataset(name="outcome" if data.name is None else data.name)
        data = xarray.decode_cf(data, decode_times=False, decode_timedelta=False)
        notes = [
            note
            for name, variable in data.variables.items()
            for note in notes_on_unknown_attributes(
                str(name), variable.attrs.keys() - settings.keys(), if_it_has_a_role=True
            )
        ]
        return settings | {name: _Column(variable) for name, variable in data.variables.items()} | {"notes": notes}


class _Column:
    """An array with the names of its dimensions, and its unit."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable
        self.shape = variable.shape
        self.dims = tuple(map(str, variable.dims))
        self.unit = variable.attrs.get("units", getattr(variable.data, "units", None))

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(getattr(self._variable.data, "magnitude", self._variable.data))
