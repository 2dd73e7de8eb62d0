"""Numbers, values with their errors, and lists, as sentences and tables show them."""

import math
import numbers
from collections.abc import Sequence

_MOST_LISTED = 8
_WHOLE_FROM = 1e4  # below it, four significant digits need no exponent
_WHOLE_BELOW = 1e7  # above it, an exponent reads better
_RELATIVE_ROUNDING = 1e-9  # an error this small against its value is rounding, and is not shown
_DECIMALS_OF_ROUNDING = 12
_LEAST_P_VALUE = 1e-15  # no tail is known so far out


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


def capitalised(text: str) -> str:
    """With a capital first letter, and the others as they are."""
    return text[:1].upper() + text[1:]


def rows_named(numbers: Sequence[object]) -> str:
    """Such as "row 7" or "rows 7 and 9"."""
    noun = "row" if len(numbers) == 1 else "rows"
    return f"{noun} {listed(numbers)}"


def format_value(value: object) -> str:
    """A table cell as text, with four significant digits."""
    if value is None:
        return "–"
    if isinstance(value, numbers.Integral) or not isinstance(value, numbers.Real):
        return str(value)
    if _WHOLE_FROM <= abs(float(value)) < _WHOLE_BELOW:
        return f"{float(value):.0f}"
    return f"{float(value):.4g}"


def _rounded(value: float, decimals: int) -> float:
    """Never -0.0, which adding zero turns into 0.0."""
    return round(value, decimals) + 0.0


def fixed(value: float, decimals: int) -> str:
    return f"{_rounded(value, decimals):.{decimals}f}"


def decimals_for(error: float) -> int:
    """Those that show two digits of it."""
    _, exponent = f"{error:.1e}".split("e")  # after rounding, so that 0.0996 counts as 0.10
    return min(max(0, 1 - int(exponent)), _DECIMALS_OF_ROUNDING)


def with_error(value: float, error: float | None, unit: str = "") -> str:
    """A value rounded to two digits of its error."""
    if not error or error < max(_RELATIVE_ROUNDING * abs(value), 10.0**-_DECIMALS_OF_ROUNDING):
        return f"{format_value(_rounded(value, _DECIMALS_OF_ROUNDING))}{unit}"
    decimals = decimals_for(error)
    return f"{fixed(value, decimals)} ± {fixed(error, decimals)}{unit}"


def _in_degrees(angle: float, error: float | None) -> str:
    if error is None:
        return f"{fixed(math.degrees(angle), 2)}°"
    return with_error(math.degrees(angle), math.degrees(error), "°")


def axis_text(theta: float, phi: float, theta_error: float | None = None, phi_error: float | None = None) -> str:
    return f"θ = {_in_degrees(theta, theta_error)}, φ = {_in_degrees(phi, phi_error)}"


def decibels(value: float, error: float | None) -> str:
    """With no error, to a hundredth of a decibel."""
    if error:
        return with_error(value, error, " dB")
    return f"{fixed(value, 2)} dB"


def p_value_text(p_value: float) -> str:
    """For a table."""
    return f"{p_value:.2g}" if p_value > _LEAST_P_VALUE else f"< {_LEAST_P_VALUE:g}"


def p_equals(p_value: float) -> str:
    """For a sentence.

    >>> p_equals(0.0123), p_equals(0.0)
    ('p = 0.012', 'p < 1e-15')
    """
    relation = "= " if p_value > _LEAST_P_VALUE else ""
    return f"p {relation}{p_value_text(p_value)}"
