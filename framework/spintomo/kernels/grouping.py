"""Grouping of rows in linear time; sorting ten million of them would outlast the estimate."""

import numpy as np

from .compiler import dense, inlined, kernel

# Odd multipliers with well-mixed bits, which carry every bit of a key into the top of the product.
_FIRST_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_SECOND_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)
_HALF_WORD = np.uint64(32)
_POORLY_MIXED_BITS = np.uint64(33)  # at the bottom of the product; the other 31 make the hash
_EMPTY = 0  # a slot of the table that holds no label


@inlined
def _hash(x: np.uint64, y: np.uint64) -> np.int64:
    mixed = (x ^ (x >> _HALF_WORD)) * _FIRST_MULTIPLIER + y
    mixed = (mixed ^ (mixed >> _HALF_WORD)) * _SECOND_MULTIPLIER
    return np.int64(mixed >> _POORLY_MIXED_BITS)


@kernel
def _label(x: np.ndarray, y: np.ndarray, table: np.ndarray, labels: np.ndarray, firsts: np.ndarray) -> int:
    """Fill labels[row] and firsts[label], both as long as x, and return the number of labels.

    x, y   [row], the bits of the doubles
    table  [slot], a hash table of label + 1, empty on entry; its size is a power of two above that of x
    """
    slot_mask = table.size - 1
    count = 0
    for row in range(x.size):
        if row > 0 and x[row] == x[row - 1] and y[row] == y[row - 1]:
            labels[row] = labels[row - 1]
            continue
        slot = _hash(x[row], y[row]) & slot_mask
        while table[slot] != _EMPTY:
            occupant = firsts[table[slot] - 1]
            if x[occupant] == x[row] and y[occupant] == y[row]:
                break
            slot = (slot + 1) & slot_mask
        if table[slot] == _EMPTY:
            firsts[count] = row
            count += 1
            table[slot] = count
        labels[row] = table[slot] - 1
    return count


def label_pairs(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct pairs (x, y) as they appear: each row's label, and each label's first row."""
    assert x.size == y.size
    labels, firsts = np.empty(x.size, np.int64), np.empty(x.size, np.int64)
    slots = 2 ** (2 * x.size).bit_length()  # under half full, so that searches stay short
    table = np.zeros(slots, np.int32)
    count = _label(dense(x).view(np.uint64), dense(y).view(np.uint64), table, labels, firsts)
    return labels, firsts[:count].copy()


@kernel
def _place(labels: np.ndarray, cursor: np.ndarray, rows: np.ndarray) -> None:
    """A counting sort of the row numbers into ``rows``; cursor[label] is the next free place of that label."""
    for n in range(labels.size):
        rows[cursor[labels[n]]] = n
        cursor[labels[n]] += 1


def group_rows(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``bounds`` and ``rows`` such that ``rows[bounds[g]:bounds[g + 1]]`` have the label g."""
    bounds = np.concatenate([[0], np.cumsum(np.bincount(labels))])
    rows = np.empty(labels.size, np.int64)
    _place(dense(labels, np.int64), bounds.copy(), rows)
    return bounds, rows
