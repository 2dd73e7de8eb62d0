"""The error that a finished layout will give for its objective, and what each imperfection adds to it."""

from dataclasses import replace

import numpy as np

from spintomo.host.estimator import Estimator, LinearEstimator
from spintomo.host.registry import resolve
from spintomo.model.chain.stated_errors import shifted_noises
from spintomo.model.layout import Layout
from spintomo.model.noise import Noise
from spintomo.model.states.multipoles import Multipoles

from .budget import PredictedError, outlook_for
from .fidelity_error import fidelity_error
from .outlook import Outlook
from .prediction.linear import predict
from .rehearsal import Rehearsal
from .request import DesignRequest, Draft
from .squeezing_error import squeezing_error

_ROUNDING_TAIL = 1e-12  # degrees that hold nothing but rounding


def _wigner_error(layout: Layout, estimator: Estimator, j: float, truth: Multipoles, noise: Noise) -> PredictedError:
    """If the true noise is off by its stated error, the mean square error is that over both sides."""

    def squares(true_noise: Noise) -> np.ndarray:
        found = predict(layout, estimator, j, state=truth, noise=true_noise)
        return np.array([found.error**2 - found.floor**2, found.floor**2])

    as_stated = squares(noise)
    total = as_stated.copy()
    for sides in shifted_noises(noise):
        total += np.maximum(np.mean([squares(side) for side in sides], axis=0) - as_stated, 0)
    return PredictedError(*np.sqrt(np.maximum(total, 0)).tolist())


def outlook_of(layout: Layout, objective: str, request: DesignRequest, draft: Draft) -> Outlook | None:
    """None for an objective that predicts nothing. A positive fit has no predicted error, but its squeezing has."""
    if draft.outlook is not None or request.source is None:
        return draft.outlook
    stated = replace(request.noise, sigma_atoms=0.0)  # predictions take the atom number as fixed
    if objective == "fidelity":
        return outlook_for(
            "error of the fidelity", stated, lambda noise: fidelity_error(layout, request.state, noise, 0)[0]
        )
    plugin = None if draft.estimator is None else resolve(Estimator, *draft.estimator)
    if isinstance(plugin, LinearEstimator):
        truth = Multipoles.from_state(request.state).trimmed(_ROUNDING_TAIL)
        return outlook_for("Wigner error", stated, lambda noise: _wigner_error(layout, plugin, request.j, truth, noise))
    if objective == "squeezing" or draft.is_for_a_plane:
        rehearsal = Rehearsal(request.source)
        return outlook_for("error of the squeezing", stated, lambda noise: squeezing_error(layout, rehearsal, noise))
    return None
