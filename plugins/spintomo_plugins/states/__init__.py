"""States as functions of j."""

from spintomo import hookimpl
from spintomo.plugin import StateGenerator

from .cat import Cat
from .coherent import Coherent
from .decohered import DecoheredState
from .dicke import Dicke
from .maximally_mixed import MaximallyMixed
from .one_axis_twisted import OneAxisTwisted
from .qobj import OwnState
from .random_mixed import RandomMixed
from .random_pure import RandomPure
from .singlet import Singlet
from .squeezed import Squeezed
from .two_axis_twisted import TwoAxisTwisted


@hookimpl
def spintomo_states() -> list[type[StateGenerator]]:
    return [
        Cat,
        Coherent,
        DecoheredState,
        Dicke,
        MaximallyMixed,
        OneAxisTwisted,
        OwnState,
        RandomMixed,
        RandomPure,
        Singlet,
        Squeezed,
        TwoAxisTwisted,
    ]
