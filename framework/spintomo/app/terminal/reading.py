"""The flags that say how files of shots are read, for every command that takes such files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spintomo.support.errors import InputError

from .options import atom_range, given_twice, option, pairs
from .plugins import from_file, name_and_options

if TYPE_CHECKING:
    from spintomo.model.shots import Shots

Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="The shots of one run, as text, JSON, xlsx, HDF5, MATLAB, npz or npy."),
]


@dataclass(frozen=True)
class ReadingFlags:
    """One field for each flag. A command gets them all through `with_groups_of_flags`."""

    axes: Annotated[
        str | None,
        option("FILE", "The measurement axes, if the data do not give them: a layout file, or labels such as X,Y,Z."),
    ] = None
    outcome: Annotated[
        str | None, option("KIND", "What an unlabelled column of outcomes holds: m, n_up, fraction or polarisation.")
    ] = None
    up: Annotated[str | None, option("0|1", "The character in a bit string that stands for spin up.")] = None
    j: Annotated[
        float | None, option("SPIN", "The spin j, half the atom number, if the file does not give it.", "--j")
    ] = None
    shots: Annotated[int | None, option("N", "The shots on each axis, for a table of probabilities.")] = None
    about: Annotated[
        str | None,
        option(
            "AXIS",
            "The rotation axis of the pulse before Jz is measured, such as x or -y; or the word phase, if a column "
            "gives the pulse's phase.",
        ),
    ] = None
    rabi_frequency: Annotated[
        str | None, option("FREQUENCY", "The Rabi frequency that converts pulse durations to angles, as in 12.5kHz.")
    ] = None
    degrees: Annotated[
        bool | None, option(None, "The unit of the angles, if their header does not name it.", "--degrees/--radians")
    ] = None
    column: Annotated[list[str] | None, option("ROLE=NAME", "Your name or number for a column, as in phi=angle.")] = (
        None
    )
    select: Annotated[
        str | None,
        option("PART", "The dataset or variable to read from an HDF5, MATLAB or JSON file, as in run3/counts[0]."),
    ] = None
    sheet: Annotated[str | None, option("NAME", "The sheet of a workbook.")] = None
    drop_bad_rows: Annotated[
        bool, option(None, "Leave out rows with a bad cell, and name them.", "--drop-bad-rows")
    ] = False
    decimal: Annotated[str | None, option("MARK", "The decimal mark, . or , if the numbers do not show it.")] = None
    atoms: Annotated[
        str | None, option("MIN:MAX", "Keep only the shots whose raw total count lies in this range, as in 1100:1400.")
    ] = None
    reader: Annotated[
        str | None, option("NAME", "The reader: a plugin or a .py file, with options as :KEY=VALUE; or built-in.")
    ] = None
    order: Annotated[
        str | None,
        option("numerical|given", "The order in which files or groups named like 1, 10, 2 are matched to the axes."),
    ] = None
    keys: Annotated[str | None, option("rows|outcomes", "What the inner keys of nested dictionaries are.")] = None
    ignore_bits: Annotated[
        str | None, option("1,2", "The positions in a bit string that are not atoms, counted from 1 at the left.")
    ] = None

    def read(self, files: Sequence[Path]) -> "Shots":
        from spintomo.io.read.reader import read_shots

        return read_shots(
            list(files),
            self.axes,
            self.outcome,
            self.up,
            j=self.j,
            degrees=self.degrees,
            columns=self._columns_by_role(),
            drop_bad_rows=self.drop_bad_rows,
            sheet=self.sheet,
            decimal=self.decimal,
            atoms=atom_range(self.atoms),
            shots=self.shots,
            about=self.about,
            rabi_frequency=self.rabi_frequency,
            select=self.select,
            reader=self._reader(),
            order=self.order,
            keys=self.keys,
            ignore_bits=self._ignored_bits(),
        )

    def _reader(self) -> Any:
        from spintomo.host.plugin_file import is_plugin_file
        from spintomo.host.reader import Reader
        from spintomo.host.registry import knowing_the_readers

        if self.reader is None:
            return None
        name, options = name_and_options("--reader", self.reader)
        if is_plugin_file(name):
            return from_file(name, options, Reader.kind)[0]
        return knowing_the_readers().create(Reader, name, options) if options else name

    def _ignored_bits(self) -> list[int]:
        try:
            return [int(bit) for bit in self.ignore_bits.split(",")] if self.ignore_bits else []
        except ValueError:
            raise InputError(f"--ignore-bits takes whole numbers, as in 1,2, got {self.ignore_bits!r}.") from None

    def _columns_by_role(self) -> dict[str, str]:
        """NAME=ROLE is an easy slip, and can only mean one thing if NAME is no role that could be in use."""
        from spintomo.io.read.column_names import PULSE_ROLES, SHOT_ROLES

        roles = set(SHOT_ROLES) - {"shots"}
        if self.about is None:
            roles -= set(PULSE_ROLES)
        if self.outcome is None and self.up is None:
            roles.remove("outcome")
        columns: dict[str, str] = {}
        for left, right in pairs("--column", self.column).items():
            is_swapped = left not in roles and right in roles
            role, name = (right, left) if is_swapped else (left, right)
            if columns.setdefault(role, name) != name:
                raise given_twice(f"In --column, {role}", columns[role], name)
        return columns


def source_name(files: Sequence[Path]) -> str:
    """For the title of a report."""
    if len(files) == 1:
        return files[0].name
    return f"{files[0].name} and {len(files) - 1} more"


def default_folder(files: Sequence[Path]) -> Path:
    """results/run for run.csv and for run.csv.gz."""
    first = files[0]
    if first.suffix in (".gz", ".bz2", ".xz"):
        first = first.with_suffix("")
    return Path("results", first.stem)
