"""How many seconds a piece of work will take on one core, for forecasts. `budgets` decides how much is done.

The coefficients were fitted to timings on one small server, and are good to a factor of a few. ``levels`` is 2j + 1.
"""

SECONDS_OF_A_TRIAL = 5e-3  # comparing an estimate with the truth, and storing it

_MOST_FITTED_LEVELS = 1500  # the likelihood keeps no more of a large spin
_USUAL_BLOCK_ITERATIONS = 200
_USUAL_BLOCKS = 12  # that are kept, where there are so many


def seconds_of_sampling(levels: float, rows: float, states: float, rotations: float) -> float:
    drawing = 2e-7 * rows
    making_a_state = 3e-4 + 1e-8 * levels**2
    rotating = 2e-8 * levels + 6e-11 * levels**2
    return drawing + states * making_a_state + rotations * rotating


def seconds_of_backprojection(axes: int, rows: float, degree: float) -> float:
    summing = 4e-9 * rows * degree
    backprojecting = 1e-10 * axes * degree**2
    return summing + backprojecting


def seconds_of_projection(levels: float) -> float:
    """Onto the nearest state."""
    return 4e-4 * levels + 1e-9 * levels**3


def seconds_of_likelihood(levels: float) -> float:
    levels = min(levels, _MOST_FITTED_LEVELS)
    return 4.4e-3 * levels + 1e-9 * levels**3


def seconds_of_block_fit(atoms: int, settings: int, rings: int | None, readout_terms: float) -> float:
    """For one atom number. ``rings`` is None unless the settings are summed ring by ring."""
    levels = atoms + 1
    blocks = min(atoms // 2 + 1, _USUAL_BLOCKS)
    of_a_block = 2e-5 * levels + 3e-9 * levels**3
    if rings is None:
        overhead_in_levels = 60
        projecting = 2.5e-10 * blocks * settings * levels * (levels + overhead_in_levels)
    else:
        projecting = 4e-10 * levels**2 * (settings + rings * levels / 2)
    reading_out = 1.5e-10 * readout_terms
    return _USUAL_BLOCK_ITERATIONS * (blocks * of_a_block + projecting + reading_out)
