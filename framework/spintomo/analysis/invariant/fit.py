"""From shots to a permutation-invariant estimate."""

from dataclasses import dataclass

import numpy as np

from spintomo import kernels
from spintomo.analysis.likelihood.observations import Observations, observe
from spintomo.model.estimate import Estimate
from spintomo.model.noise import Noise
from spintomo.model.shots import Shots
from spintomo.model.states.blocks import Block, BlockState, factor_of, total_spins
from spintomo.support import progress
from spintomo.support.wording import counted, listed
from spintomo.tomography.correlations import Correlations, determined_correlations, determined_top_degree, fewest_axes
from spintomo.tomography.geometry import merge_on_sphere

from .measurement import BlockMeasurement
from .search import BlockSolution, maximise_likelihood
from .sectors import Sector, sectors_of

_PRECISION = 1e-12  # of the objective per shot
_SHOTS_OF_INFINITE_DATA = 1e11  # infinite data are fitted as closely as so many shots would be


@dataclass(frozen=True, eq=False)
class _SectorFit:
    """``share`` is that of all the shots, and ``vectors`` are the distinct axes."""

    atoms: int
    share: float
    vectors: np.ndarray
    solution: BlockSolution
    correlations: Correlations
    notes: tuple[str, ...]

    def blocks(self) -> list[Block]:
        factors = self.solution.factors.values()
        return [Block(self.atoms, np.sqrt(self.share) * factor_of(own @ own.conj().T)) for own in factors]


def _solve(data: Observations, shots: float, tolerance: float, max_iterations: int) -> BlockSolution:
    """``tolerance`` is in the log-likelihood of so many ``shots``."""
    target = max(tolerance / shots, _PRECISION)
    with progress.task(f"Fitting {counted(data.two_j, 'atom')}") as advance:

        def show(gap: float) -> None:
            advance(status=f"within {gap * shots:.2g} of the optimum; stops at {target * shots:.2g}")

        frequencies = data.shots.count / data.shots.total
        return maximise_likelihood(
            BlockMeasurement(data),
            frequencies,
            shots=shots,
            tolerance=target,
            max_iterations=max_iterations,
            report=show,
        )


def _fit_sectors(sectors: list[Sector], noise: Noise, tolerance: float, max_iterations: int) -> list[_SectorFit]:
    """The likelihood is a product over the atom numbers, so each has its share of the shots, and is fitted alone."""
    total = sum(sector.shots.total for sector in sectors)
    fits = []
    for sector in sectors:
        share = sector.shots.total / total
        shots = sector.shots.total if sector.shots.is_counted else share * _SHOTS_OF_INFINITE_DATA
        data = observe(sector.shots, noise, sector.atoms / 2, localised=False)
        solution = _solve(data, shots, tolerance / len(sectors), max_iterations)
        vectors, _ = merge_on_sphere(data.axes.vectors)
        correlations = determined_correlations(vectors, sector.atoms)
        fits.append(_SectorFit(sector.atoms, share, vectors, solution, correlations, data.notes))
    return fits


def _determined(fits: list[_SectorFit]) -> np.ndarray | None:
    """As `Estimate.determined`. Below the top degree the multipoles add up several blocks, and need all of them."""
    if all(fit.correlations.complete for fit in fits):
        return None
    largest = fits[0]
    mask = np.zeros((2, largest.atoms + 1, largest.atoms + 1), bool)
    mask[:, -1] = determined_top_degree(largest.vectors, largest.atoms)
    return mask


def _note_on_the_axes(fits: list[_SectorFit]) -> str:
    open_fits = [fit for fit in fits if not fit.correlations.complete]
    if not open_fits:
        return "The axes determine the density matrix of every total spin."
    found = max(open_fits, key=lambda fit: fit.share).correlations
    if found.complete is None:
        return (
            f"The axes determine the correlations of at least {found.order} of the {found.atoms} atoms. "
            "They are too many to test whether they determine every block."
        )
    which = ""
    if len(fits) > 1:
        share = sum(fit.share for fit in open_fits)
        which = f" for {listed([fit.atoms for fit in open_fits])} atoms, which hold {100 * share:.2g}% of the shots"
    order = f"at least {found.order}" if found.capped else f"only {found.order}"
    return (
        f"The axes leave part of the state undetermined{which}. They determine all correlations among {order} of "
        f"{found.atoms} atoms; every block takes {fewest_axes(found.atoms):,} axes or more. Positivity fills in the "
        "rest, so the weights of the total spins, the purity and the Fisher information may be one choice among many "
        "that fit. The claims say which moments and fidelities are determined."
    )


def _notes_on_the_blocks(state: BlockState, dropped: float) -> list[str]:
    possible = sum(len(total_spins(atoms)) for atoms in state.atom_numbers)
    notes = [f"The shots reach {len(state.blocks)} of {counted(possible, 'block')}, one for each total spin."]
    if len(state.atom_numbers) > 1:
        shares = listed([f"{atoms} ({100 * share:.3g}%)" for atoms, share in state.atom_numbers.items()])
        notes.append(f"Each atom number has its own blocks: {shares}.")
    if dropped:
        notes.append(f"{counted(dropped, 'shot has', 'shots have')} no atom, and did not enter the fit.")
    return notes


def invariant_estimate(shots: Shots, noise: Noise, *, tolerance: float = 0.1, max_iterations: int = 1000) -> Estimate:
    """Return the permutation-invariant state of maximum likelihood for the ``shots`` under the ``noise``.

    The fit stops within ``tolerance`` of the largest log-likelihood, or after ``max_iterations``.
    """
    sectors = sectors_of(shots, noise)
    with kernels.single_threaded_blas():
        fits = _fit_sectors(sectors, noise, tolerance, max_iterations)
        state = BlockState(block for fit in fits for block in fit.blocks())
        determined = _determined(fits)

    used = sum(sector.shots.total for sector in sectors)
    dropped = shots.total - used if shots.is_counted else 0
    gap = sum(fit.share * fit.solution.gap for fit in fits) * (used if shots.is_counted else 1)
    slowest = max((fit.solution for fit in fits), key=lambda solution: solution.iterations)
    objective = "log-likelihood" if shots.is_counted else "mean log-likelihood"
    stop = f"Stopped after {counted(slowest.iterations, 'iteration')}, within {gap:.2g} of the best {objective}"
    undetermined_share = sum(fit.share for fit in fits if not fit.correlations.complete)
    return Estimate(
        state.multipoles(),
        state.two_j / 2,
        blocks=state,
        determined=determined,
        assumes_symmetric_spin=False,
        bias="overfitting",
        shots_used=used,
        undetermined_share=undetermined_share,
        notes=(
            *dict.fromkeys(note for fit in fits for note in fit.notes),
            *_notes_on_the_blocks(state, round(dropped)),
            _note_on_the_axes(fits),
            f"{stop} over all blocks: {slowest.reason}.",
        ),
        diagnostics={
            "blocks": len(state.blocks),
            "iterations": slowest.iterations,
            "gap": gap,
            "stop_reason": slowest.reason,
            "undetermined_share": undetermined_share,
            "determined_correlations": max(fits, key=lambda fit: fit.share).correlations.order,
        },
    )
