"""Exact trees of depth one, two and three.

One table of totals for pairs of questions, (questions, statistics, questions), prices every tree of depth two without
a look at the rows (as in MurTree, Demirović et al. 2022). Depth three solves such a table on each side of each root.
"""

from typing import Any

import numpy as np

from perso.runtime.compiling import inlined, kernel
from perso.search.kernels.lanes import LANES, load, lower, lowest, spread, store, where_less
from perso.search.kernels.leaf import LeafRule, leaf_cost
from perso.search.kernels.pairs import (
    NONE,
    Questions,
    add_rows,
    aligned_zeros,
    clear,
    fill_pairs,
    take_complement,
)
from perso.search.kernels.signals import DONE, STOP

# A tree of depth two is coded as 4 * its first question, plus these for the sides that split again.
YES_SPLITS, NO_SPLITS = 1, 2

_BATCH = 65_536  # rows between two looks at the stop signal

Four = tuple[Any, Any, Any, Any]


@kernel
def side_costs(singles: np.ndarray, total: np.ndarray, rule: LeafRule) -> np.ndarray:
    """Depth one: for each question, the cost of its Yes side and of its No side as leaves."""
    costs, sides = np.empty((len(singles), 2)), np.empty((2, len(total)))
    for question in range(len(singles)):
        for place in range(len(total)):
            sides[0, place] = singles[question, place]
            sides[1, place] = total[place] - singles[question, place]
        for side in range(2):
            costs[question, side] = leaf_cost(sides, side, rule)
    return costs


@inlined
def _cells(
    pairs: np.ndarray, singles: np.ndarray, total: np.ndarray, first: int, block: int, place: int
) -> Four:
    """One statistic in the four cells of a question with each of a block of second questions."""
    _, width, stride = pairs.shape
    yes_yes = load(pairs, (first * width + place) * stride + block)
    no_yes = load(singles, place * stride + block) - yes_yes
    yes = singles[np.uint64(place * stride + first)]
    return yes_yes, spread(yes) - yes_yes, no_yes, spread(total[np.uint64(place)] - yes) - no_yes


@inlined
def _costs_by_row(
    pairs: np.ndarray, singles: np.ndarray, total: np.ndarray, first: int, block: int, rule: LeafRule
) -> Four:
    """``leaf_cost`` of the four cells, for statistics by row."""
    a = b = c = d = spread(0.0)
    for arm in range(1, rule.n_arms):
        sums = _cells(pairs, singles, total, first, block, arm)
        a, b, c, d = lower(sums[0], a), lower(sums[1], b), lower(sums[2], c), lower(sums[3], d)
    # An empty leaf gains nothing, so with no other minimum it loses to the smaller tree without being counted.
    if rule.min_count <= 1:
        return a, b, c, d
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
    return lower(value, best), size + where_less(count, least, too_few, count)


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
    scratch = aligned_zeros((width + 3) * stride)
    split_yes, split_no, numbers, singles = (
        scratch,
        scratch[stride:],
        scratch[2 * stride :],
        scratch[3 * stride :],
    )
    alone = np.empty((n_questions + 1, width))  # each question's Yes side, and last all the rows
    for question in range(stride):
        split_yes[question], split_no[question], numbers[question] = np.inf, np.inf, question
        for place in range(width if question < n_questions else 0):
            singles[place * stride + question] = alone[question, place] = pairs[question, place, question]
    for place in range(width):
        alone[n_questions, place] = total[place]
    whole = side_costs(alone, total, rule)

    costs[:] = np.inf
    costs[0] = whole[n_questions, 0]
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
            best_yes, best_no = lower(a + b, best_yes), lower(c + d, best_no)
            store(split_yes, block, lower(a + c, load(split_yes, block)))
            store(split_no, block, lower(b + d, load(split_no, block)))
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


@inlined
def _hold_a_side(
    histogram: np.ndarray,
    bins: np.ndarray,
    stats: np.ndarray,
    rows: np.ndarray,
    says_yes: np.ndarray,
    held: np.ndarray,
    signals: np.ndarray,
) -> tuple[int, int]:
    """Make the histogram that of whichever side takes the fewest moves. Returns the side and the moves."""
    n_yes = n_changed = 0
    for i in range(len(rows)):
        n_yes += says_yes[i]
        n_changed += says_yes[i] != held[i]
    n_moves = min(n_changed, len(rows) - n_changed)
    if 0 < n_moves > min(n_yes, len(rows) - n_yes):
        clear(histogram)
        held[:], n_changed = False, n_yes
    side = int(2 * n_changed > len(rows))
    moving = np.empty((2, min(_BATCH, len(rows))), dtype=np.int64)
    for start in range(0, len(rows) if n_moves else 0, _BATCH):
        n_entering = n_leaving = 0
        for i in range(np.uint64(start), np.uint64(min(start + _BATCH, len(rows)))):
            wanted = says_yes[i] != side
            moving[0, n_entering] = moving[1, n_leaving] = rows[i]
            n_entering += wanted > held[i]
            n_leaving += wanted < held[i]
            held[i] = wanted
        if signals[STOP]:
            break
        add_rows(histogram, bins, stats, moving[0, :n_entering], 1.0)
        add_rows(histogram, bins, stats, moving[1, :n_leaving], -1.0)
    return side, n_moves


@kernel
def depth_three(
    questions: Questions,
    stats: np.ndarray,
    rows: np.ndarray,
    parent: np.ndarray,
    total: np.ndarray,
    rule: LeafRule,
    tables: tuple[np.ndarray, np.ndarray],
    roots: np.ndarray,
    lone_sides: bool,
    costs: np.ndarray,
    trees: np.ndarray,
    signals: np.ndarray,
) -> None:
    """Run ``depth_two`` on both sides of each of ``roots``, into ``costs[root, side]``.

    From one root to the next, only the rows on which they differ enter or leave the histogram. The other
    side needs no rows at all: it is the parent's table less the first's. With ``lone_sides``, a valid side
    is solved even if the other is not valid.
    """
    histogram, pairs = tables
    sides, own_bins = np.empty((2, stats.shape[1])), np.empty(len(rows), dtype=np.uint16)
    says_yes, held = np.empty(len(rows), dtype=np.bool_), np.zeros(len(rows), dtype=np.bool_)
    answers = np.zeros(questions.holds.shape[1] + 1, dtype=np.bool_)
    column = last = last_side = NONE
    for root in roots:
        signals[DONE] += 1
        for place in range(len(total)):
            sides[0, place] = parent[root, place, root]
            sides[1, place] = total[place] - sides[0, place]
        n_valid = 0
        for each in range(2):
            n_valid += leaf_cost(sides, each, rule) < np.inf
        if n_valid < (1 if lone_sides else 2):
            continue
        if column == NONE or not questions.starts[column] <= root < questions.starts[column + 1]:
            column = 0
            while questions.starts[column + 1] <= root:
                column += 1
            for i, row in enumerate(rows):
                own_bins[i] = max(questions.bins[row, column] - questions.bin_starts[column] + 1, 0)
        for own in range(len(answers) - 1):
            answers[own + 1] = questions.holds[root, own]
        for i in range(len(rows)):
            says_yes[i] = answers[own_bins[i]]
        side, n_moves = _hold_a_side(histogram, questions.bins, stats, rows, says_yes, held, signals)
        if signals[STOP]:
            return
        if n_moves == 0 and last != NONE:  # the same split as the last one solved
            for each in range(2):
                for size in range(4):
                    costs[root, side ^ each, size] = costs[last, last_side ^ each, size]
                    trees[root, side ^ each, size] = trees[last, last_side ^ each, size]
            continue
        last, last_side = root, side
        fill_pairs(pairs, histogram, questions)
        for each in (side, 1 - side):
            if each != side:
                take_complement(pairs, parent)
            if leaf_cost(sides, each, rule) < np.inf:
                depth_two(pairs, sides[each], rule, costs[root, each], trees[root, each])
