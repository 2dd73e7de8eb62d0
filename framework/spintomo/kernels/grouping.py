"""Grouping of rows in linear time; sorting ten million of them would outlast the estimate."""

import numpy as np

from .compiler import dense, kernel


@kernel
def _label(x: np.ndarray, y: np.ndarray, table: np.ndarray, labels: np.ndarray, firsts: np.ndarray) -> int:
    mask, count = table.size - 1, 0
    for n in range(x.size):
        if n > 0 and x[n] == x[n - 1] and y[n] == y[n - 1]:
            labels[n] = labels[n - 1]
            continue
        mixed = (x[n] ^ (x[n] >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15) + y[n]
        mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
        slot = np.int64(mixed >> np.uint64(33)) & mask
        while table[slot] and (x[firsts[table[slot] - 1]] != x[n] or y[firsts[table[slot] - 1]] != y[n]):
            slot = (slot + 1) & mask
        if not table[slot]:
            firsts[count] = n
            count += 1
            table[slot] = count
        labels[n] = table[slot] - 1
    return count


def label_pairs(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the distinct pairs (x, y) as they appear: each row's label, and each label's first row."""
    labels, firsts = np.empty(x.size, np.int64), np.empty(x.size, np.int64)
    table = np.zeros(2 ** (2 * x.size).bit_length(), np.int32)
    count = _label(dense(x).view(np.uint64), dense(y).view(np.uint64), table, labels, firsts)
    return labels, firsts[:count].copy()


@kernel
def _place(labels: np.ndarray, cursor: np.ndarray, rows: np.ndarray) -> None:
    for n in range(labels.size):
        rows[cursor[labels[n]]] = n
        cursor[labels[n]] += 1


def group_rows(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``bounds`` and ``rows`` such that ``rows[bounds[g]:bounds[g + 1]]`` have the label g."""
    bounds = np.concatenate([[0], np.cumsum(np.bincount(labels))])
    rows = np.empty(labels.size, np.int64)
    _place(dense(labels, np.int64), bounds.copy(), rows)
    return bounds, rows
