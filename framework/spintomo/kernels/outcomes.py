"""The coefficients t_k0^{jmm} of measured outcomes, one by one or summed over each axis."""

import numpy as np

from .clebsch import fill_column, fill_couplings
from .compiler import dense, kernel
from .pairs import pair_sums
from .threads import thread_count, thread_map

_PRODUCTS_IN_A_RUN = 128  # the rounding error of a run grows as the square of its length
_DAMPED_AWAY = 1e-60  # a factor that is set to zero, before it reaches the slow subnormal numbers
_STEPS_TO_START_A_ROW = 10  # the cost of a row, beyond one step for each degree
_ROWS_FOR_EACH_OUTCOME = 4  # from which a table of t_k0 saves time
_CELLS_FOR_EACH_ROW = 4  # of the grid of (2j, 2m), up to which it is quick to find the distinct outcomes
_LARGEST_TABLE = 2**22  # numbers, unless the result has more


@kernel
def fill_gaussian(alpha: float, shift: float, out: np.ndarray) -> None:
    """out[k] = exp(-alpha k (k + shift)) by products, started afresh often enough to stay accurate."""
    change_of_ratio = np.exp(-2.0 * alpha)
    for start in range(0, out.size, _PRODUCTS_IN_A_RUN):
        value = np.exp(-alpha * start * (start + shift))
        ratio = np.exp(-alpha * (2.0 * start + 1.0 + shift))
        for k in range(start, min(start + _PRODUCTS_IN_A_RUN, out.size)):
            out[k] = value
            if value > _DAMPED_AWAY:
                value *= ratio
                ratio *= change_of_ratio
            else:
                value = ratio = 0.0


@kernel
def _sum_outcomes(
    bounds: np.ndarray,
    rows: np.ndarray,
    two_j: np.ndarray,
    two_m: np.ndarray,
    weight: np.ndarray,
    alpha: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add the sums of `outcome_sums` to out[group, k].

    bounds                       [group + 1], where each group starts in ``rows``, and where the last ends
    rows                         indices of outcomes, sorted by group
    two_j, two_m, weight, alpha  [outcome]
    """
    size = out.shape[1]
    b, inverse = np.empty(size), np.empty(size)
    column = np.empty(size)
    damping = np.empty(size)
    last_two_j = -1  # neighbouring rows often share their couplings and their damping
    last_alpha = -1.0
    zero = np.int64(0)  # the order q, and the scale; a literal would compile the callees a second time
    for group in range(bounds.size - 1):
        total = out[group]
        for position in range(bounds[group], bounds[group + 1]):
            n = rows[position]
            k_max = min(size - 1, two_j[n])
            if two_j[n] != last_two_j:
                last_two_j = two_j[n]
                fill_couplings(last_two_j, zero, k_max, b, inverse)
            if alpha[n] != last_alpha:
                last_alpha = alpha[n]
                fill_gaussian(last_alpha, 1.0, damping)
            start = 1.0 / np.sqrt(last_two_j + 1.0)
            fill_column(last_two_j, zero, 0.5 * two_m[n], start, zero, k_max, b, inverse, column)
            share = weight[n]
            for k in range(k_max + 1):
                total[k] += share * damping[k] * column[k]


def _sums_row_by_row(
    bounds: np.ndarray,
    rows: np.ndarray,
    two_j: np.ndarray,
    two_m: np.ndarray,
    weight: np.ndarray,
    alpha: np.ndarray,
    k_max: int,
) -> np.ndarray:
    """`outcome_sums` with one recurrence for each row."""
    out = np.zeros((bounds.size - 1, k_max + 1))
    row_count = float(bounds[-1] - bounds[0])
    threads = thread_count(row_count * (k_max + _STEPS_TO_START_A_ROW))
    # Each thread takes whole groups, with about equally many rows.
    first_groups = np.searchsorted(bounds, np.linspace(bounds[0], bounds[-1], threads + 1))

    def sum_groups(thread: int) -> None:
        low, high = first_groups[thread], first_groups[thread + 1]
        _sum_outcomes(bounds[low : high + 1], rows, two_j, two_m, weight, alpha, out[low:high])

    thread_map(sum_groups, range(threads))
    return out


def _alike_outcomes(two_j: np.ndarray, two_m: np.ndarray, alpha: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """One row for each distinct outcome, and the outcome of each row. None if that would save little."""
    if two_j.size == 0:
        return None
    span_of_m = int(np.ptp(two_m)) + 1
    cells = (int(np.ptp(two_j)) + 1) * span_of_m
    if cells > _CELLS_FOR_EACH_ROW * two_j.size:
        return None
    cell = (two_j - two_j.min()) * span_of_m + (two_m - two_m.min())
    row_in_cell = np.full(cells, -1)
    row_in_cell[cell] = np.arange(cell.size)
    is_filled = row_in_cell >= 0
    examples = row_in_cell[is_filled]
    outcome = (np.cumsum(is_filled) - 1)[cell]
    if _ROWS_FOR_EACH_OUTCOME * examples.size > cell.size or np.any(alpha != alpha[examples][outcome]):
        return None
    return examples, outcome


def _sums_from_a_table(
    bounds: np.ndarray,
    rows: np.ndarray,
    two_j: np.ndarray,
    two_m: np.ndarray,
    weight: np.ndarray,
    alpha: np.ndarray,
    k_max: int,
) -> np.ndarray | None:
    """`outcome_sums` with one recurrence for each distinct outcome, if there are few."""
    used = rows[bounds[0] : bounds[-1]]
    alike = _alike_outcomes(two_j[used], two_m[used], alpha[used])
    if alike is None:
        return None
    examples, outcome = alike
    group_count = bounds.size - 1
    if examples.size > max(group_count, _LARGEST_TABLE // (k_max + 1)):
        return None
    each_alone = np.arange(examples.size + 1)
    table = _sums_row_by_row(each_alone, used[examples], two_j, two_m, np.ones(two_j.size), alpha, k_max)
    group = np.repeat(np.arange(group_count), np.diff(bounds))
    return pair_sums(weight[used], group, table, outcome, group_count)


def outcome_sums(
    bounds: np.ndarray,
    rows: np.ndarray,
    two_j: np.ndarray,
    two_m: np.ndarray,
    weight: np.ndarray,
    alpha: np.ndarray,
    k_max: int,
) -> np.ndarray:
    """sum_n weight_n t_k0(j_n, m_n) exp(-alpha_n k (k+1)) as [group, k].

    Group g holds the rows ``rows[bounds[g]:bounds[g + 1]]``.
    This is the part of the paper's eq. for filtered backprojection that depends on the outcomes,
    with the factor of its eq. for the damping of t_k0.
    """
    bounds, rows, two_j, two_m = (dense(array, np.int64) for array in (bounds, rows, two_j, two_m))
    weight, alpha = dense(weight), dense(alpha)
    assert two_j.size == two_m.size == weight.size == alpha.size
    assert 0 <= bounds[0] <= bounds[-1] <= rows.size
    sums = _sums_from_a_table(bounds, rows, two_j, two_m, weight, alpha, k_max)
    return _sums_row_by_row(bounds, rows, two_j, two_m, weight, alpha, k_max) if sums is None else sums


def outcome_table(
    two_j: np.ndarray | int, two_m: np.ndarray, k_max: int, alpha: np.ndarray | float = 0.0
) -> np.ndarray:
    """t_k0^{jmm} exp(-alpha k (k+1)) as [outcome, k]; zero for k > 2j."""
    count = len(two_m)
    return outcome_sums(
        bounds=np.arange(count + 1),  # each outcome is a group of its own
        rows=np.arange(count),
        two_j=np.full(count, two_j),
        two_m=two_m,
        weight=np.ones(count),
        alpha=np.full(count, alpha),
        k_max=k_max,
    )
