"""Numbers and lists in sentences."""

from collections.abc import Sequence

_MOST_LISTED = 8


def counted(number: float, singular: str, plural: str = "") -> str:
    """A number with its noun, and with its verb if the two forms hold one.

    >>> counted(1, "shot"), counted(2400, "shot has", "shots have")
    ('1 shot', '2,400 shots have')
    """
    if number == 1:
        return f"1 {singular}"
    return f"{number:,.10g} {plural or singular + 's'}"


def listed(items: Sequence[object], total: int | None = None) -> str:
    """The first few items, out of ``total`` if there are more than are given.

    >>> listed([3, 5, 8]), listed(range(20))
    ('3, 5 and 8', '0, 1, 2, 3, 4, 5, 6, 7 and 12 more')
    """
    words = [str(item) for item in items[:_MOST_LISTED]]
    left_out = (total or len(items)) - len(words)
    if left_out:
        words.append(f"{left_out:,} more")
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} and {words[-1]}"


def rows_named(numbers: Sequence[object]) -> str:
    """Such as "row 7" or "rows 7 and 9"."""
    noun = "row" if len(numbers) == 1 else "rows"
    return f"{noun} {listed(numbers)}"
