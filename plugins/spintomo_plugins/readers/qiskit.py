from typing import Any

import numpy as np

from spintomo.support.errors import InputError

from ._objects import ObjectReader


def _holds_several_circuits(source: object) -> bool:
    return type(source).__name__ == "PrimitiveResult"


class QiskitResult(ObjectReader):
    """A result of Qiskit's samplers or backends, or a BitArray: any object that offers get_counts."""

    name = "qiskit"

    def accepts_object(self, source: object) -> bool:
        return _holds_several_circuits(source) or hasattr(source, "join_data") or hasattr(source, "get_counts")

    def read(self, path: Any) -> Any:
        result = path
        if _holds_several_circuits(result):
            return list(result)
        if hasattr(result, "join_data"):  # of one circuit, with a BitArray for each register
            registers = list(result.data.keys())
            if len(registers) > 1:
                raise InputError(
                    f"The result has the registers {', '.join(registers)}. Pass one, as in result.data.meas."
                )
            result = result.join_data()
        if getattr(result, "shape", ()):  # get_counts() would add up all settings
            return [result.get_counts(place) for place in np.ndindex(result.shape)]
        return result.get_counts()
