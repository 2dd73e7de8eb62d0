"""What a reader must provide."""

from abc import abstractmethod
from pathlib import Path
from typing import Any

from spintomo.model.shots import Shots
from spintomo.support.options import Plugin


class Reader(Plugin):
    """A Reader reads shots from a file format or a kind of Python object. Its result is checked like any table."""

    kind = "reader"

    @abstractmethod
    def accepts(self, path: Path) -> bool:
        """Return whether this file is surely of its format. It is asked about every file, so it must be quick."""

    def accepts_object(self, source: object) -> bool:
        """Return whether `read` takes this Python object in place of a path. By default it takes none."""
        return False

    @abstractmethod
    def read(self, path: Any) -> Any:
        """Return named columns, `Shots`, or anything else that `read_shots` takes in Python.

        The columns have the names of a table's, such as "phi (deg)", "n_up" and "count". In place of the populations,
        "ones" and "zeros" leave it to the user to say which is up. Sentences under "notes" go into the report.
        """

    def example(self, folder: Path) -> tuple[Any, Shots] | None:
        """Write a small file into the folder, and return its path with the shots that it holds.

        The conformance suite then tests the reader on it. The outcomes should differ between up and down.
        """
        return None
