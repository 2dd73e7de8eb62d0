"""Names that sort in two ways: 0, 1, 10, 2 in the alphabet, and 0, 1, 2, 10 as numbers."""

import re
from collections.abc import Sequence

from spintomo.support.errors import InputError
from spintomo.support.wording import listed

_DIGITS = re.compile(r"(\d+(?:\.\d+)?)")


def _by_numbers(name: str) -> list[str | float]:
    return [float(part) if place % 2 else part for place, part in enumerate(_DIGITS.split(name))]


def in_numerical_order(names: Sequence[str]) -> list[int]:
    return sorted(range(len(names)), key=lambda index: _by_numbers(names[index]))


def _is_alphabetical(names: Sequence[str]) -> bool:
    """By code points, as HDF5 and JSON sort, or without the punctuation, as most shells do."""
    bare = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    return list(names) == sorted(names) or bare == sorted(bare)


def order_for_the_axes(names: Sequence[str], order: str | None) -> list[int]:
    """The indices of the names, in the order in which they take the given axes.

    An alphabetical order is mostly an accident of the container or the shell, so the user must choose.
    """
    given = list(range(len(names)))
    numerical = in_numerical_order(names)
    if order is None and numerical != given and _is_alphabetical(names) and _differ_only_in_numbers(names):
        raise InputError(
            f"The names {listed(names)} are in alphabetical order, which is not that of their numbers, and each takes "
            "the next axis. Give --order numerical to sort them by number, or --order given to keep them as they are."
        )
    return numerical if order == "numerical" else given


def _differ_only_in_numbers(names: Sequence[str]) -> bool:
    return len({_DIGITS.sub("", name) for name in names}) == 1
