"""How the built-in witnesses state their claims."""

import math

from spintomo import Claim
from spintomo.moments.claim import interval_text, value_text
from spintomo.moments.claims_in_words import ENTANGLEMENT, Wording, with_p_value
from spintomo.support.wording import capitalised

_MUCH_WEAKER = 4  # standard errors from the value to its upper confidence limit, in place of 2
_BEYOND_DOUBT = 1e-3  # p-value. Every run is tested for a loss of symmetry, so one in forty shows it by chance


def _lower_end(claim: Claim) -> float:
    return (claim.value or 0.0) if claim.interval is None else claim.interval[0]


def _with_its_interval(claim: Claim) -> str:
    if claim.interval is not None and claim.error is None:
        return f"between {interval_text(claim).replace(' to ', ' and ')}"
    return value_text(claim)


def _wineland(claim: Claim) -> str:
    """The value is fitted to all axes. The test uses only measured variances, and so may be much weaker."""
    text = f"the Wineland parameter is ξ² = {value_text(claim)}"
    if claim.value is None or claim.error is None or claim.interval is None:
        return text
    highest = claim.interval[1]
    if highest < claim.value + _MUCH_WEAKER * claim.error or not math.isfinite(highest):
        return text
    return f"{text} by a fit to all axes. The stricter test on measured variances alone gives ξ² < {highest:.2f}"


def _depth(claim: Claim) -> str:
    return f"The entanglement depth is at least {claim.value:,} atoms."


def _fisher_bound(claim: Claim) -> str:
    return f"the quantum Fisher information is at least {_lower_end(claim):.3g} times the separable limit"


def _fisher(claim: Claim) -> str:
    return capitalised(_fisher_bound(claim)) + "."


def _bell_witness(claim: Claim) -> str:
    return f"the Bell correlation witness is {value_text(claim)}"


def _bell(claim: Claim) -> str:
    return with_p_value(f"The atoms are Bell-correlated: their witness is {value_text(claim)}", claim) + "."


def _inequality(claim: Claim) -> str:
    return f"the generalised spin-squeezing witness (negative only with entanglement) is {value_text(claim)}"


def _fidelity_witness(claim: Claim) -> str:
    return f"the fidelity to the target is {_with_its_interval(claim)}"


def _fidelity(claim: Claim) -> str:
    return capitalised(_fidelity_witness(claim)) + "."


def _negativity(claim: Claim) -> str:
    return with_p_value(f"The Wigner function is negative: {value_text(claim)} of a coherent state's peak", claim) + "."


def _asymmetry(claim: Claim) -> str:
    verb = "are not" if (claim.p_value or 0.0) < _BEYOND_DOUBT else "may not be"
    deficit = f"The atoms {verb} one symmetric spin j = N/2: 1 - <J²>/j(j+1) = {value_text(claim)}"
    return with_p_value(deficit, claim) + "."


def _purity(claim: Claim) -> str:
    return f"The purity tr ρ² is {_with_its_interval(claim)}."


OF_FIDELITY = Wording("the fidelity", "Fidelity", _fidelity, _fidelity_witness, rank=1, is_a_measurement=True)
OF_WINELAND = Wording("Wineland squeezing", ENTANGLEMENT, None, _wineland, rank=2)
OF_INEQUALITIES = Wording("generalised spin squeezing", ENTANGLEMENT, None, _inequality, rank=3)
OF_DEPTH = Wording("entanglement depth", ENTANGLEMENT, _depth, rank=4)
OF_FISHER = Wording("Fisher information", ENTANGLEMENT, _fisher, _fisher_bound, rank=5)
OF_BELL = Wording("Bell correlations", ENTANGLEMENT, _bell, _bell_witness, rank=6)
OF_NEGATIVITY = Wording("Wigner negativity", "Negativity", _negativity, rank=7)
OF_ASYMMETRY = Wording("exchange symmetry breaking", "Symmetry", _asymmetry, rank=8)
OF_PURITY = Wording("purity", "Purity", _purity, rank=9, is_a_measurement=True)
