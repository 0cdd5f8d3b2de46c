"""Exact trees of depth one, two and three."""

from typing import Any

import numpy as np

from perso.compiling import inlined, kernel
from perso.trees.kernels.lanes import LANES, load, lowest, spread, store, where_less
from perso.trees.kernels.leaf import LeafRule, leaf_cost
from perso.trees.kernels.pairs import (
    NONE,
    Questions,
    add_rows,
    aligned_zeros,
    clear,
    fill_pairs,
    new_tables,
    take_complement,
)
from perso.trees.kernels.signals import DONE, STOP

# A tree of depth two is coded as 4 * its first question, plus these for the sides that split again.
YES_SPLITS, NO_SPLITS = 1, 2

Four = tuple[Any, Any, Any, Any]


@kernel
def side_costs(singles: np.ndarray, total: np.ndarray, rule: LeafRule) -> np.ndarray:
    """Depth one: for each question, the cost of its Yes side and of its No side as leaves."""
    costs, rest = np.empty((len(singles), 2)), np.empty((1, len(total)))
    for question in range(len(singles)):
        for place in range(len(total)):
            rest[0, place] = total[place] - singles[question, place]
        costs[question, 0], costs[question, 1] = leaf_cost(singles, question, rule), leaf_cost(rest, 0, rule)
    return costs


@inlined
def _lower(one: Any, other: Any) -> Any:
    return where_less(one, other, one, other)


@inlined
def _cells(
    pairs: np.ndarray, singles: np.ndarray, total: np.ndarray, first: int, block: int, place: int
) -> Four:
    """One statistic in the four cells of a question with each of a block of second questions."""
    _, width, stride = pairs.shape
    yes_yes = load(pairs, (first * width + place) * stride + block)
    no_yes = load(singles, place * stride + block) - yes_yes
    yes = singles[np.uint64(place), np.uint64(first)]
    return yes_yes, spread(yes) - yes_yes, no_yes, spread(total[np.uint64(place)] - yes) - no_yes


@inlined
def _costs_by_row(
    pairs: np.ndarray, singles: np.ndarray, total: np.ndarray, first: int, block: int, rule: LeafRule
) -> Four:
    """``leaf_cost`` of the four cells, for statistics by row."""
    a = b = c = d = spread(0.0)
    for arm in range(1, rule.n_arms):
        sums = _cells(pairs, singles, total, first, block, arm)
        a, b, c, d = _lower(sums[0], a), _lower(sums[1], b), _lower(sums[2], c), _lower(sums[3], d)
    counts, least, never = (
        _cells(pairs, singles, total, first, block, 0),
        spread(rule.min_count),
        spread(np.inf),
    )
    return (
        where_less(counts[0], least, never, a),
        where_less(counts[1], least, never, b),
        where_less(counts[2], least, never, c),
        where_less(counts[3], least, never, d),
    )


@inlined
def _with_arm(cell: tuple[Any, Any], total: Any, count: Any, arm: int, rule: LeafRule) -> tuple[Any, Any]:
    """A cell's best value and size after one more treatment. An invalid cell has size minus infinity."""
    best, size = cell
    least = spread(rule.min_count)
    value = where_less(count, least, best, total / count if rule.is_impurity else total)
    too_few = spread(-np.inf) if rule.required >> arm & 1 else count
    return _lower(value, best), size + where_less(count, least, too_few, count)


@inlined
def _finished(cell: tuple[Any, Any], rule: LeafRule) -> Any:
    best, size = cell
    return where_less(size, spread(1.0), spread(np.inf), best * size if rule.is_impurity else best)


@inlined
def _costs_by_arm(
    pairs: np.ndarray, singles: np.ndarray, total: np.ndarray, first: int, block: int, rule: LeafRule
) -> Four:
    """``leaf_cost`` of the four cells, for statistics by treatment."""
    a = b = c = d = (spread(np.inf), spread(0.0))
    for arm in range(rule.n_arms):
        sums = _cells(pairs, singles, total, first, block, 2 * arm)
        counts = _cells(pairs, singles, total, first, block, 2 * arm + 1)
        a, b = _with_arm(a, sums[0], counts[0], arm, rule), _with_arm(b, sums[1], counts[1], arm, rule)
        c, d = _with_arm(c, sums[2], counts[2], arm, rule), _with_arm(d, sums[3], counts[3], arm, rule)
    return _finished(a, rule), _finished(b, rule), _finished(c, rule), _finished(d, rule)


@kernel
def depth_two(
    pairs: np.ndarray, total: np.ndarray, rule: LeafRule, costs: np.ndarray, trees: np.ndarray
) -> None:
    """The least cost, and the coded tree, with exactly 1, 2, 3 and 4 leaves.

    Two questions make four cells, which serve the trees that ask either one first:

                   second Yes  second No
        first Yes      a           b        a + b and c + d split the sides of the first question,
        first No       c           d        a + c and b + d those of the second.
    """
    n_questions, width, stride = pairs.shape
    scratch = aligned_zeros((width + 3) * stride).reshape((width + 3, stride))
    singles, split_yes, split_no, numbers = scratch[:width], scratch[-3], scratch[-2], scratch[-1]
    for question in range(stride):
        split_yes[question], split_no[question], numbers[question] = np.inf, np.inf, question
        for place in range(width if question < n_questions else 0):
            singles[place, question] = pairs[question, place, question]
    whole = side_costs(singles.T[:n_questions].copy(), total, rule)

    costs[:] = np.inf
    costs[0] = leaf_cost(total.reshape((1, width)), 0, rule)
    never = spread(np.inf)
    for first in range(n_questions):
        # A question with an invalid side has an invalid cell on that side in every pair.
        if whole[first, 0] + whole[first, 1] == np.inf:
            continue
        best_yes = best_no = never
        for block in range(first // LANES * LANES, stride, LANES):
            if rule.by_row:
                a, b, c, d = _costs_by_row(pairs, singles, total, first, block, rule)
            else:
                a, b, c, d = _costs_by_arm(pairs, singles, total, first, block, rule)
            if block <= first:  # lanes left of the diagonal hold nothing
                a, d = (
                    where_less(spread(first), load(numbers, block), a, never),
                    where_less(spread(first), load(numbers, block), d, never),
                )
            best_yes, best_no = _lower(a + b, best_yes), _lower(c + d, best_no)
            store(split_yes, block, _lower(a + c, load(split_yes, block)))
            store(split_no, block, _lower(b + d, load(split_no, block)))
        yes = (whole[first, 0], min(split_yes[first], lowest(best_yes)))
        no = (whole[first, 1], min(split_no[first], lowest(best_no)))
        for yes_splits in range(2):
            for no_splits in range(2):
                size, cost = 1 + yes_splits + no_splits, yes[yes_splits] + no[no_splits]
                if cost < costs[size]:
                    costs[size], trees[size] = (
                        cost,
                        4 * first + YES_SPLITS * yes_splits + NO_SPLITS * no_splits,
                    )


@kernel
def _rows_by_bin(questions: Questions, column: int, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows outside the column's commonest bin, ordered by bin, and where each bin starts."""
    first_bin, bins = questions.bin_starts[column], questions.bins
    starts = np.zeros(questions.bin_starts[column + 1] - first_bin + 2, dtype=np.int64)
    for row in rows:
        if bins[row, column] != NONE:
            starts[bins[row, column] - first_bin + 2] += 1
    starts = np.cumsum(starts)
    ordered = np.empty(starts[-1], dtype=np.int64)
    for row in rows:
        if bins[row, column] != NONE:
            slot = bins[row, column] - first_bin + 1
            ordered[starts[slot]] = row
            starts[slot] += 1
    return ordered, starts[:-1]


@kernel
def depth_three(
    questions: Questions,
    stats: np.ndarray,
    rows: np.ndarray,
    parent: np.ndarray,
    total: np.ndarray,
    rule: LeafRule,
    columns: np.ndarray,
    costs: np.ndarray,
    trees: np.ndarray,
    signals: np.ndarray,
) -> None:
    """Run ``depth_two`` on both sides of each question of ``columns``, into ``costs[question, side]``.

    From one cut of a column to the next, only the rows between them enter or leave the histogram. The No
    side needs no rows at all: it is the parent's table less the Yes side's.
    """
    histogram, pairs = new_tables(questions, stats.shape[1])
    sides = np.empty((2, stats.shape[1]))
    for column in columns:
        ordered, starts = _rows_by_bin(questions, column, rows)
        n_bins = len(starts) - 1
        held, is_stale = np.zeros(n_bins, dtype=np.bool_), True
        for root in range(questions.starts[column], questions.starts[column + 1]):
            signals[DONE] += 1
            for place in range(len(total)):
                sides[0, place] = parent[root, place, root]
                sides[1, place] = total[place] - sides[0, place]
            if leaf_cost(sides, 0, rule) + leaf_cost(sides, 1, rule) == np.inf:
                continue
            wanted = questions.holds[root]
            n_wanted = n_moved = 0
            for own in range(n_bins):
                n_wanted += wanted[own] * (starts[own + 1] - starts[own])
                n_moved += (wanted[own] != held[own]) * (starts[own + 1] - starts[own])
            if n_moved == 0:  # the same split as the last one solved
                continue
            if is_stale or n_wanted < n_moved:
                clear(histogram)
                held[:], is_stale = False, False
            for own in range(n_bins):
                if signals[STOP]:
                    return
                if wanted[own] != held[own]:
                    moved = ordered[starts[own] : starts[own + 1]]
                    add_rows(histogram, questions.bins, stats, moved, 1.0 if wanted[own] else -1.0)
                    held[own] = wanted[own]
            fill_pairs(pairs, histogram, questions)
            depth_two(pairs, sides[0], rule, costs[root, 0], trees[root, 0])
            take_complement(pairs, parent)
            depth_two(pairs, sides[1], rule, costs[root, 1], trees[root, 1])
