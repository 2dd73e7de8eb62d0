from typing import Any

from ._objects import ObjectReader, comes_from

_SCRATCH = "tk_SCRATCH"  # begins the names of the registers that its compiler adds


class PytketResult(ObjectReader):
    """A BackendResult of pytket, without the compiler's scratch registers."""

    name = "pytket"

    def accepts_object(self, source: object) -> bool:
        return comes_from("pytket", source) and hasattr(source, "get_counts")

    def read(self, path: Any) -> Any:
        result = path
        measured = sorted(bit for bit in result.c_bits if not bit.reg_name.startswith(_SCRATCH))
        return result.get_counts(measured)
