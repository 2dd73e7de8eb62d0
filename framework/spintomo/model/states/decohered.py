"""States whose atoms have each passed the same channel, and so are no longer one symmetric spin."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from spintomo.model.values import number
from spintomo.support.errors import InputError
from spintomo.support.limits import check_matrix

from .blocks import BlockState
from .channel import Channel
from .local_jumps import after_channel
from .local_state import as_cheap_to_hold
from .mixture import Mixture
from .moments import Moments
from .multipoles import Multipoles

if TYPE_CHECKING:
    from qutip import Qobj


@dataclass(frozen=True, eq=False, repr=False)
class Decohered:
    """The ``undisturbed`` state behind a channel. Shots are drawn from these two; the blocks are found on demand."""

    is_one_spin: ClassVar[bool] = False

    undisturbed: Mixture | BlockState
    channel: Channel

    def __repr__(self) -> str:
        return f"Decohered({self.undisturbed}, {self.channel})"

    @property
    def two_j(self) -> int:
        return self.undisturbed.two_j

    @cached_property
    def in_blocks(self) -> BlockState:
        check_matrix(self.two_j, "Finding the blocks of a decohered state")
        return after_channel(in_blocks(self.undisturbed), self.channel)

    @property
    def spin_weights(self) -> dict[float, float]:
        """{J: p_J}."""
        return self.in_blocks.spin_weights

    def moments(self) -> Moments:
        """In closed form, and so at any j."""
        return self.channel.moments_after(moments_of_any(self.undisturbed), self.two_j)

    def to_piqs(self) -> "Qobj":
        """The density matrix in the Dicke basis of `qutip.piqs`."""
        return self.in_blocks.to_piqs()


AnyState = Mixture | BlockState | Decohered


def any_state(state: Any) -> AnyState:
    """A state of one atom number, from whatever may stand for one."""
    if isinstance(state, BlockState) and len(state.atom_numbers) > 1:
        raise InputError(f"The state has the atom numbers {list(state.atom_numbers)}. Choose one with given(atoms).")
    if isinstance(state, BlockState | Decohered):
        return state
    return as_cheap_to_hold(Mixture.from_state(state))


def undisturbed(state: AnyState) -> Mixture | BlockState:
    return state.undisturbed if isinstance(state, Decohered) else state


def in_blocks(state: AnyState) -> BlockState:
    if isinstance(state, Decohered):
        return state.in_blocks
    return state if isinstance(state, BlockState) else BlockState.of_one_spin(state)


def multipoles_of_any(state: AnyState, k_max: int | None) -> Multipoles:
    if isinstance(state, Mixture):
        return Multipoles.from_state(state, k_max)
    return in_blocks(state).multipoles(k_max)


def moments_of_any(state: AnyState) -> Moments:
    if isinstance(state, Mixture):
        return Multipoles.from_state(state, 2).moments(state.two_j / 2)
    return state.moments()


def _behind(state: Any, channel: Channel) -> Decohered:
    before = any_state(state)
    if isinstance(before, Decohered):
        return Decohered(before.undisturbed, before.channel.then(channel))
    return Decohered(before, channel)


def decohere(state: Any, depolarising: float = 0.0, dephasing: float = 0.0, decay: float = 0.0) -> Any:
    """Return the ``state`` after each atom has independently depolarised, dephased and decayed, in that order.

    The state may also be a function of j.

    depolarising: the chance that an atom is replaced by a fully mixed one. The mean spin shrinks by this share.
    dephasing: the chance that an atom loses its phase about z. <Jx> and <Jy> shrink by this share.
    decay: the chance that an atom that is up along z falls down.

    `simulate` takes the result at any j. It has ``spin_weights``, ``moments()`` and ``to_piqs()``, and
    `fidelity`, `purity` and `fisher_information` take it too.

    >>> import spintomo as st
    >>> cat = st.make_state("cat", j=10)
    >>> round(st.fidelity(decohere(cat, depolarising=0.02), cat), 4)
    0.7428
    """
    channel = Channel.of(
        number("depolarising", depolarising, 0, 1), number("dephasing", dephasing, 0, 1), number("decay", decay, 0, 1)
    )
    is_function_of_j = callable(state) and not hasattr(state, "full")
    if not is_function_of_j:
        return _behind(state, channel)
    make = getattr(state, "make", state)  # a plugin's own form samples fastest

    def at_spin(j: float) -> Decohered:
        return _behind(make(j), channel)

    return at_spin
