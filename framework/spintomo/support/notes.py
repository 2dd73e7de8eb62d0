"""Messages that know how serious they are, and which settings they name.

A `Note` is a string in the words of the Python interface. Joining it to other text with ``+`` keeps it a note, so
that a command can print the same message with its own flags. An f-string makes plain text of it.

>>> note = warning("'k_max.csv' is too large. Lower " + K_MAX + ".")
>>> note.is_warning, note.subjects, note.with_flags
(True, ('k_max',), "Warning: 'k_max.csv' is too large. Lower --k-max.")
"""

from collections.abc import Iterable

_WARNING_PREFIX = "Warning: "


class Note(str):
    """A message. It ``is_warning`` if it could change a conclusion.

    ``with_flags`` is its wording on the command line, and ``subjects`` are the settings or columns that it names.
    """

    is_warning: bool
    with_flags: str
    subjects: tuple[str, ...]

    def __new__(
        cls, text: str, *, is_warning: bool = False, with_flags: str | None = None, subjects: tuple[str, ...] = ()
    ) -> "Note":
        note = super().__new__(cls, text)
        note.is_warning = is_warning
        note.with_flags = str(text) if with_flags is None else with_flags
        note.subjects = subjects
        return note

    def __add__(self, other: str) -> "Note":
        return joined_notes([self, other], separator="") if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Note":
        return joined_notes([other, self], separator="") if isinstance(other, str) else NotImplemented


class Advice(Note):
    """A note of a claim that says what to do next."""


def advice(text: str) -> Advice:
    note = as_note(text)
    return Advice(note, with_flags=note.with_flags, subjects=note.subjects)


def as_note(text: str) -> Note:
    return text if isinstance(text, Note) else Note(text)


def joined_notes(parts: Iterable[str], separator: str = " ") -> Note:
    """One note from several. It is a warning if any of them is."""
    notes = [as_note(part) for part in parts]
    return Note(
        separator.join(notes),
        is_warning=any(note.is_warning for note in notes),
        with_flags=separator.join(note.with_flags for note in notes),
        subjects=tuple(subject for note in notes for subject in note.subjects),
    )


def warning(text: str) -> Note:
    """A note that could change a conclusion. Reports show these first."""
    return Note(_WARNING_PREFIX, is_warning=True) + text


def without_its_level(text: str) -> str:
    """For a place that already marks it as a warning."""
    if not text.startswith(_WARNING_PREFIX):
        return text
    rest = text.removeprefix(_WARNING_PREFIX)
    is_a_word = rest.partition(" ")[0].isalpha() and not rest.startswith(("m ", "j "))
    return rest[0].upper() + rest[1:] if is_a_word else rest


def note_from_outside(text: str) -> Note:
    """A note of a third party's estimator, or of a stored one. Plain strings have only their first word for a level."""
    if isinstance(text, Note):
        return text
    return Note(text, is_warning=str(text).startswith(_WARNING_PREFIX))


def argument(name: str) -> Note:
    """The name of an argument that the commands have a flag for."""
    return Note(name, with_flags="--" + name.replace("_", "-"), subjects=(name,))


def setting(name: str, value: object) -> Note:
    """Such an argument with a value.

    >>> setting("k_max", 5), setting("hemisphere", "north").with_flags
    ('k_max = 5', '--hemisphere north')
    """
    text = f"{name}={value!r}" if isinstance(value, str) else f"{name} = {value}"
    return Note(text, with_flags=f"{argument(name).with_flags} {value}", subjects=(name,))


def assumption(name: str) -> Note:
    """How to state an assumption."""
    return Note(f'assume=["{name}"]', with_flags=f"--assume {name}", subjects=("assume",))


ATOMS = "a cut on the atom number"  # the subject of a note that advises one
K_MAX = argument("k_max")
ANGLE_UNCERTAINTY = Note("angle_uncertainty", with_flags="--angle-uncertainty-deg")
MEAN_SPIN = argument("mean_spin")
SIGMA_N = argument("sigma_n")
LOWER_K_MAX = "Choose a smaller " + K_MAX + "."
