"""Tests of ordinary explanations, straight from the shots."""

from spintomo import hookimpl
from spintomo.plugin import Witness

from .asymmetry import Asymmetry
from .bell import Bell
from .depth import Depth
from .fidelity import Fidelity
from .fisher import Fisher
from .negativity import Negativity
from .purity import Purity
from .spin_inequalities import SpinInequalities
from .wineland import Wineland


@hookimpl
def spintomo_witnesses() -> list[type[Witness]]:
    return [Fidelity, Asymmetry, Wineland, SpinInequalities, Depth, Fisher, Bell, Negativity, Purity]
