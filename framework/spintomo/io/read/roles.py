"""Which of the columns that a header offers are used, where there are several ways to give one thing.

Each function leaves in ``found`` only what will be read. The rest are later named as ignored.
"""

from collections.abc import Sequence

from spintomo.support.errors import InputError

from .column_names import (
    AXIS_ROLES,
    DIRECTION_ROLES,
    INDIRECT_OUTCOMES,
    OUTCOME_ROLES,
    POPULATIONS,
    PULSE_ROLES,
    SHARES,
    VECTOR,
    may_be_polar_angle,
)
from .extras import OWN_FORMAT
from .options import OUTCOME_REMEDY, UP_REMEDY, ReadingOptions
from .pulse import BY_PHASE

Candidates = dict[str, list[int]]  # for each role, the columns that could hold it

_MOST_SHOWN = 30  # names in a message
_NUMBERS = ("m", *POPULATIONS, *INDIRECT_OUTCOMES)
_MAY_HOLD = {  # the columns that the option outcome may speak of, the likeliest first
    "m": ("m", "outcome", "jz"),
    "n_up": ("n_up", "outcome"),
    "fraction": ("fraction", "outcome", "n_up"),
    "polarisation": ("polarisation", "outcome", "m", "jz"),
}


def _keep(found: Candidates, roles: Sequence[str], among: Sequence[str]) -> None:
    for role in set(among) - set(roles):
        found.pop(role, None)


def _missing(what: str, role: str, header: list[str], other_remedy: str = "") -> InputError:
    seen = ", ".join(repr(name) for name in header[:_MOST_SHOWN] if name) or "none"
    return InputError(
        f"No columns give {what}. The columns are: {seen}. Name yours with --column {role}=NAME.{other_remedy}"
        + OWN_FORMAT
    )


def _name(found: Candidates, role: str, header: list[str]) -> str:
    index = found[role][0]
    return repr(header[index] or f"column {index + 1}")


def keep_axis_roles(found: Candidates, header: list[str], options: ReadingOptions) -> None:
    if options.axis_count:
        roles = _roles_beside_given_axes(found, header)
    elif options.pulse:
        roles = _pulse_roles(found, header, options)
    else:
        roles = _direction_roles(found, header, options)
    _keep(found, roles, among=AXIS_ROLES)


def _refuse_own_axes(found: Candidates, header: list[str], flag: str) -> None:
    own: list[str] = [role for role in ("theta", "phi") if role in found]
    if found.keys() >= set(VECTOR):
        own.append("x")
    if own:
        ignore = " ".join(f"--column {role}=" for role in own)
        raise InputError(
            f"The table gives its own axes, in column {_name(found, own[0], header)}. Leave out {flag}, "
            f"or have them ignored with {ignore}."
        )


def _roles_beside_given_axes(found: Candidates, header: list[str]) -> Sequence[str]:
    _refuse_own_axes(found, header, "--axes")
    return ("axis",)


def _pulse_roles(found: Candidates, header: list[str], options: ReadingOptions) -> Sequence[str]:
    assert options.pulse is not None
    size = "angle" if options.pulse.frequency is None else "duration"
    if size == "angle" and "angle" not in found and "duration" in found:
        raise InputError(
            f"Column {_name(found, 'duration', header)} gives the pulse's duration. Give its Rabi frequency Ω/2π too, "
            "as in --rabi-frequency 12.5kHz."
        )
    if size not in found:
        raise _missing(f"the pulse's {size}", size, header)
    _refuse_own_axes(found, header, "--about")
    if options.pulse.about is None:
        if "phase" not in found:
            raise _missing("the pulse's phase", "phase", header)
        return (size, "phase")
    if "phase" in found:
        raise InputError(
            f"Column {_name(found, 'phase', header)} may turn the axis of the pulse. If it is the azimuth of that "
            f"axis, give --about {BY_PHASE}; if not, have it ignored with --column phase=."
        )
    return (size,)


def _direction_roles(found: Candidates, header: list[str], options: ReadingOptions) -> Sequence[str]:
    """Angles and a vector are both kept, to be compared, unless the user chose the angles."""
    if not options.named_roles.isdisjoint(PULSE_ROLES):
        raise InputError("A column is named for a pulse. Give the axis of its rotation too, as in --about x.")
    if options.named_roles >= {"theta", "phi"}:
        return ("theta", "phi")
    if "axis" in options.named_roles:
        return ("axis",)
    if found.keys() >= set(VECTOR):
        return DIRECTION_ROLES
    if "phi" not in found and "theta" not in found and "axis" in found:
        return ("axis",)
    if "phi" not in found:
        raise _no_axis(found, header)
    if "theta" not in found and "theta" not in options.names:
        _refuse_hidden_theta(found, header)
    return ("theta", "phi")


def _no_axis(found: Candidates, header: list[str]) -> InputError:
    if "duration" in found and "angle" not in found:
        return InputError(
            f"Column {_name(found, 'duration', header)} looks like the duration of a pulse before the measurement. "
            "Give its axis and its Rabi frequency Ω/2π, as in --about x --rabi-frequency 12.5kHz."
        )
    if "angle" in found:
        return InputError(
            f"Column {_name(found, 'angle', header)} does not say which axis was measured. If a pulse turned the state "
            "by this angle before Jz was measured, give its axis, as in --about x. If it is the azimuth of the "
            f"measured axis, give --column phi={found['angle'][0] + 1}."
        )
    what = "the axis, as theta and phi, as phi alone, or as x, y and z"
    return _missing(what, "phi", header, " If the axes are not in the table, give them with --axes.")


def _refuse_hidden_theta(found: Candidates, header: list[str]) -> None:
    """With no theta all axes go to the equator, so a column that may be theta must not be passed over."""
    taken = {index for role, indices in found.items() if role not in PULSE_ROLES for index in indices}
    for index, name in enumerate(header):
        if index not in taken and may_be_polar_angle(name):
            raise InputError(
                f"Is the column {name!r} the polar angle from +z? If so, give --column theta={index + 1}. "
                "If all axes lie on the equator, give --column theta= with no name."
            )


def keep_outcome_roles(found: Candidates, header: list[str], options: ReadingOptions) -> None:
    if options.up:
        _keep_bits(found, header, options)
        return
    if options.outcome:
        _give_outcome_its_kind(found, header, options)
    indirect = _indirect_outcome(found, header, options)
    if indirect is None:
        _keep(found, (), among=INDIRECT_OUTCOMES)
    else:
        _keep(found, (indirect,), among=_NUMBERS)
    if indirect == "jz":
        found["m"] = found.pop("jz")
    if indirect in SHARES:
        _keep_spin_of_shares(found, options)
    else:
        _keep_direct_roles(found, header, options)


def _keep_bits(found: Candidates, header: list[str], options: ReadingOptions) -> None:
    may_hold_them = ("outcome",) if options.j is None else ("outcome", "m")  # Cirq's usual key
    for role in may_hold_them:
        if "bits" not in found and role in found:
            found["bits"] = found.pop(role)
    if "bits" not in found:
        raise _missing(
            "bit strings",
            "bits",
            header,
            " If the outcomes are numbers, leave out --up; if they are packed bits, give --j.",
        )
    _keep(found, ("bits",), among=(*_NUMBERS, "j", "atoms"))


def _give_outcome_its_kind(found: Candidates, header: list[str], options: ReadingOptions) -> None:
    kind = str(options.outcome)
    able = [role for role in _MAY_HOLD[kind] if role in found]
    if not able:
        if found.keys() >= set(VECTOR):
            other_remedy = " If the columns X, Y and Z each hold the shots of that axis, remove all others."
        else:
            other_remedy = " Or leave out --outcome."
        raise _missing(f"the outcome as {kind}", "outcome", header, other_remedy)
    role = next((role for role in able if role in options.named_roles), able[0])
    if role != kind or kind in SHARES:
        indices = found[role]
        _keep(found, (), among=_NUMBERS)
        found[kind] = indices


def _indirect_outcome(found: Candidates, header: list[str], options: ReadingOptions) -> str | None:
    """The role that stands in for m and the populations, if the user chose it or they are missing."""
    present = [role for role in INDIRECT_OUTCOMES if role in found]
    chosen = [role for role in present if role in options.named_roles]
    if not chosen and not found.keys().isdisjoint(("m", *POPULATIONS)):
        return None
    role = next(iter(chosen or present), None)
    if role == "bits":
        raise InputError(f"Column {_name(found, role, header)} holds bit strings. Say which bit is up: {UP_REMEDY}.")
    if role == "outcome":
        raise InputError(
            f"Column {_name(found, role, header)} does not say what its outcomes are. For numbers, give "
            f"{OUTCOME_REMEDY}. For bit strings, say which bit is up: {UP_REMEDY}."
        )
    return role


def _no_spin() -> InputError:
    return InputError(
        "No column gives the spin. Add j, the atom number N, or both n_up and n_down, or give a fixed one with --j."
    )


def _two_spins() -> InputError:
    return InputError("The file gives j for each shot, so the option j would be ignored. Leave it out.")


def _keep_spin_of_shares(found: Candidates, options: ReadingOptions) -> None:
    present = [role for role in ("j", "atoms") if role in found]
    if options.j is not None and present:
        raise InputError(
            f"The file gives the atoms of each shot, so the option j would be ignored. Leave it out, or have their "
            f"column ignored with --column {present[0]}=."
        )
    if options.j is None and not present:
        raise _no_spin()
    _keep(found, [role for role in present if role in options.named_roles][:1] or present[:1], among=("j", "atoms"))


def _keep_direct_roles(found: Candidates, header: list[str], options: ReadingOptions) -> None:
    """All are kept, to be compared, unless the user chose some that suffice."""
    has_fixed_j = options.j is not None
    present = found.keys() & set(OUTCOME_ROLES)
    named = present & options.named_roles
    has_populations = present >= set(POPULATIONS)
    needed = 1 if has_fixed_j else 2
    if "atoms" in options.named_roles:
        found.pop("j", None)
        present.discard("j")
    elif len(present) >= needed:
        found.pop("atoms", None)
    if not present - {"j"}:
        raise _missing("the outcome, as j and m or as n_up and n_down", "m", header)
    if has_fixed_j and ("j" in present or "atoms" in found or (has_populations and "m" not in present)):
        raise _two_spins()
    if len(present) + ("atoms" in found) < needed:
        raise _no_spin()
    if len(named) >= needed:
        _keep(found, tuple(named), among=OUTCOME_ROLES)
    elif has_populations and not named.isdisjoint(POPULATIONS):
        _keep(found, POPULATIONS, among=OUTCOME_ROLES)


def keep_count_roles(found: Candidates, header: list[str], options: ReadingOptions) -> None:
    """A number of shots is used only beside probabilities."""
    if "probability" in options.named_roles:
        found.pop("count", None)
    elif "count" in found:
        found.pop("probability", None)
    if "probability" in found or "shots" not in found:
        return
    if "count" not in found and not found.keys().isdisjoint(SHARES):
        if options.j == 1 / 2:  # a mean says all about one atom
            return
        raise InputError(
            f"Column {_name(found, 'shots', header)} suggests that each row is a mean over many shots. Means no "
            "longer contain the distribution that tomography needs: give the single shots, or their histogram. If "
            "each row is one shot, have the column ignored with --column shots=."
        )
    if "shots" not in options.named_roles:
        del found["shots"]
