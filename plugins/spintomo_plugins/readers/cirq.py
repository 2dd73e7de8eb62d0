from collections.abc import Mapping
from typing import Any

import numpy as np

from spintomo.support.errors import InputError

from ._objects import ObjectReader


class CirqResult(ObjectReader):
    """A result of Cirq that has one measurement key."""

    name = "cirq"

    def accepts_object(self, source: object) -> bool:
        return isinstance(getattr(source, "measurements", None), Mapping)

    def read(self, path: Any) -> list[tuple[int, ...]]:
        measurements = path.measurements
        if len(measurements) > 1:
            raise InputError(
                f"The result has the keys {', '.join(measurements)}. Pass the one that holds the atoms, as in "
                "result.measurements[key], or several joined by numpy.hstack."
            )
        (bits,) = measurements.values()
        return [tuple(shot) for shot in np.asarray(bits).tolist()]
