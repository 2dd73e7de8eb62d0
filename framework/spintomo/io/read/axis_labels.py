"""Axes that are named by letters: X, -Y, Jz, or one letter for each atom, as in ZZZ."""

import re

import numpy as np

_LABEL = re.compile(r"(?P<sign>[+−-]?)(?:[JS]_?)?(?P<letters>[XYZI]+)", re.IGNORECASE)


def is_label(cell: object) -> bool:
    """Also true for a setting such as XYZ, in which the atoms have different axes."""
    label = _LABEL.fullmatch(str(cell).strip())
    return label is not None and set(label["letters"].upper()) != {"I"}


def direction(cell: object) -> np.ndarray | None:
    """The unit vector, if the cell is a label that gives all atoms one axis."""
    label = _LABEL.fullmatch(str(cell).strip())
    letters = set(label["letters"].upper()) if label else set()
    if label is None or len(letters) > 1 or letters == {"I"}:
        return None
    vector = np.zeros(3)
    vector["XYZ".index(letters.pop())] = 1.0 if label["sign"] in ("", "+") else -1.0
    return vector


def directions(labels: list[str]) -> np.ndarray:
    """Unit vectors [label, 3], with NaN where the atoms have different axes."""
    vectors = [direction(label) for label in labels]
    return np.array([np.full(3, np.nan) if vector is None else vector for vector in vectors])
