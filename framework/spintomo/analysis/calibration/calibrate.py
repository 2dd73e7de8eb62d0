"""From reference shots to a noise with its errors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from spintomo import kernels
from spintomo.model.chain.stated_errors import Setting, independent_shifts, shifted
from spintomo.model.effects.contract import Effect
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.values import expect
from spintomo.support.errors import InputError
from spintomo.support.wording import counted, listed, rows_named

from .clipping import clipping_in
from .curves import Curves
from .fit import ReferenceFit, fit_reference
from .identifiability import confounded_with
from .reference import ReferenceShots
from .result import REJECT, CalibratedValue, Calibration
from .unknowns import TECHNICAL, Unknowns

_NEGLIGIBLE_CORRELATION = 1e-9
_WIDTHS_OF_A_COUNT = ("sigma_up", "sigma_down")
_BLURRED_COUNT = 1.0  # rms, in atoms
_CLEAR = 3  # standard errors


def _joint_covariance(fit: ReferenceFit, noise: Noise) -> tuple[list[Setting], np.ndarray]:
    """Of the fitted settings, and then of the stated ones with an error, on which the fitted ones depend."""
    shifts = independent_shifts(noise)
    stated = list(dict.fromkeys(setting for shift in shifts for setting in shift))
    size = len(fit.free)
    covariance = np.zeros((size + len(stated),) * 2)
    covariance[:size, :size] = fit.covariance()
    for shift in shifts:
        sides = [sign * fit.shift_by(shifted(noise, shift, sign)) for sign in (1, -1)]
        of_the_fitted = max(sides, key=np.linalg.norm)  # a limit may have cut the other side short
        together = np.concatenate([of_the_fitted, [shift.get(setting, 0.0) for setting in stated]])
        covariance += np.outer(together, together)

    # The error of an rms is how far it rises if its square rises by its own error. That also holds at zero.
    squares = np.maximum(fit.vector[fit.free], 0)
    to_rms = 1 / (np.sqrt(squares + np.sqrt(covariance.diagonal()[:size])) + np.sqrt(squares))
    factors = np.append(np.where(fit.unknowns.is_rms[fit.free], to_rms, 1.0), np.ones(len(stated)))
    covariance *= np.outer(factors, factors)

    settings = [fit.unknowns.each[index].setting for index in fit.free] + list(stated)
    kept = [index for index, setting in enumerate(settings) if setting is not None]
    return [setting for setting in settings if setting is not None], covariance[np.ix_(kept, kept)]


def _with_errors(noise: Noise, settings: list[Setting], covariance: np.ndarray) -> Noise:
    errors = np.sqrt(covariance.diagonal())
    of_the_owner: dict[int | None, dict[str, float]] = {}
    for setting, error in zip(settings, errors):
        of_the_owner.setdefault(setting.effect, {})[setting.option] = float(error)
    effects = []
    for index, effect in enumerate(noise.effects):
        effects.append(effect.model_copy(update={"errors": of_the_owner.get(index, {})}))

    names = [setting.name_in(noise) for setting in settings]
    correlations: dict[str, dict[str, float]] = {}
    for row, column in zip(*np.triu_indices(len(names), 1)):
        if abs(covariance[row, column]) > _NEGLIGIBLE_CORRELATION * errors[row] * errors[column]:
            correlation = np.clip(covariance[row, column] / (errors[row] * errors[column]), -1, 1)
            correlations.setdefault(names[row], {})[names[column]] = float(correlation)
    return replace(noise, errors=of_the_owner.get(None, {}), effects=effects, correlations=correlations)


def _what_is_held(fit: ReferenceFit) -> tuple[dict[str, tuple[str, ...]], list[str]]:
    """For each fitted name, the held ones that it is confounded with; and a sentence on each held group."""
    each = fit.unknowns.each
    confounders: dict[str, tuple[str, ...]] = {}
    sentences = []
    for group in fit.unknowns.groups:
        if group[0] in fit.free:
            continue
        held = tuple(each[index].name for index in group)
        partners = [each[index].name for index in confounded_with(group, fit.free, fit.design)] if fit.free else []
        partners = [name for name in partners if name != TECHNICAL]
        for name in partners:
            confounders[name] = (*confounders.get(name, ()), *held)
        remedy = f"Measure {each[group[0]].rules.to_measure}."
        if partners:
            sentences.append(f"These reference shots cannot separate {listed(held)} from {listed(partners)}. {remedy}")
        elif held != (TECHNICAL,):
            sentences.append(f"The reference does not determine {listed(held)}. {remedy}")
    return confounders, sentences


def _values(
    fit: ReferenceFit,
    noise: Noise,
    settings: list[Setting],
    covariance: np.ndarray,
    confounders: Mapping[str, tuple[str, ...]],
) -> tuple[dict[str, CalibratedValue], np.ndarray]:
    """Of every unknown that is a setting, and their covariance, which is zero for those that were held."""
    unknown = {each.name: each.setting for each in fit.unknowns.each if each.setting is not None}
    picks = np.array([[wanted == setting for setting in settings] for wanted in unknown.values()], float)
    own_covariance = picks @ covariance @ picks.T
    values = {}
    for (name, setting), variance in zip(unknown.items(), own_covariance.diagonal()):
        error = float(np.sqrt(variance)) if setting in settings else None
        values[name] = CalibratedValue(setting.value_in(noise), error, confounders.get(name, ()))
    return values, own_covariance


def _notes(fit: ReferenceFit, p_value: float | None, rejection: str) -> list[str]:
    notes = []
    if p_value is None:
        notes.append("The fit cannot be tested: too few shots are alike.")
    elif not rejection:
        notes.append(f"The fit is accepted (p = {p_value:.2g}).")
    strays = np.flatnonzero(fit.comparison.bins.row_count == 0)
    if strays.size:
        notes.append(f"Left out as outliers: {rows_named((strays + 1).tolist())} of the reference.")
    last = fit.vector.size - 1
    if fit.unknowns.each[last].setting is None and last in fit.free:
        variance, error = fit.vector[last], np.sqrt(fit.covariance()[-1, -1])
        if variance > _CLEAR * error:
            notes.append(
                f"The reference has technical noise, as if the pulse area scattered by {np.sqrt(variance):.2g} rad "
                "rms. The fit allows for that, but it is not written into the noise model, and will not be "
                "subtracted from later shots."
            )
    return notes


def _rejection(rows: ReferenceShots, fitted: Noise, p_value: float | None) -> str:
    """Why the fit must not be used, or "". Clipping biases it even where the shots are too few to show a misfit."""
    widths = [value for effect in fitted.effects for name, value in effect if name in _WIDTHS_OF_A_COUNT]
    clipping = clipping_in(rows, blurs_empty_states=max([fitted.sigma_n, *widths]) > _BLURRED_COUNT)
    rejected = f"The fit to {counted(rows.count.sum(), 'shot')} is rejected"
    if clipping is not None:
        return f"{rejected}, since no effect describes clipping. {clipping}"
    if p_value is None or p_value >= REJECT:
        return ""
    return (
        f"{rejected} (p < {REJECT:g}): these effects do not describe the reference, and the errors are too small. "
        "Look at the residuals, and name a further effect."
    )


@kernels.single_threaded_blas()
def calibrate(
    reference: Shots | Sequence[Shots],
    effects: Sequence[str | Effect] = ("detector",),
    *,
    noise: Noise | None = None,
    direction: ArrayLike | None = None,
    known_atoms: ArrayLike | None = None,
) -> Calibration:
    """Fit a noise model to reference shots of a coherent state, and return a `Calibration`.

    The reference should span several atom numbers and pulse areas theta.

    reference: one run or a list. Nothing is assumed of how the atom number varies.
    effects: names of effects, or "sigma_n", "sigma_omega" or "sigma_phi". Of an effect from `make_effect`,
        the options that were given stay as they are.
    noise: what is known already. It stays in the result, and its errors enter those of the fit.
    direction: (theta, phi) of the state; by default the pole toward which it points.
    known_atoms: the exact atom number of each run, if it does not vary and is known by other means.

    >>> import spintomo as st
    >>> misread = st.Noise(effects=[st.make_effect("misread", up=0.02, down=0.05)])
    >>> rabi = st.Layout(theta=np.linspace(0, np.pi, 5), phi=0)
    >>> shots = st.simulate(st.make_state("coherent", j=20), rabi, 2000, misread, seed=1)
    >>> round(calibrate(shots, ["misread"]).values["misread.down"].value, 2)
    0.05
    """
    unknowns = Unknowns.of(effects, expect("noise", noise or Noise(), Noise))
    rows = ReferenceShots.of(reference, direction, known_atoms)
    fit = fit_reference(rows, unknowns)
    confounders, warnings = _what_is_held(fit)
    if not any(unknowns.each[index].setting for index in fit.free):
        raise InputError(" ".join(["Nothing can be fitted.", *warnings]))

    fitted_noise, _ = unknowns.noise_at(fit.vector)
    settings, covariance = _joint_covariance(fit, fitted_noise)
    values, own_covariance = _values(fit, fitted_noise, settings, covariance, confounders)
    curves = Curves(fit.comparison)
    p_value = curves.p_value()
    rejection = _rejection(rows, fitted_noise, p_value) or fitted_noise.rejection
    if rejection:
        warnings.insert(0, rejection)
    return Calibration(
        noise=replace(_with_errors(fitted_noise, settings, covariance), rejection=rejection),
        values=values,
        covariance=own_covariance,
        shots=float(rows.count.sum()),
        p_value=p_value,
        warnings=tuple(warnings),
        notes=tuple(_notes(fit, p_value, rejection)),
        plots=tuple(curves.plots()),
    )
