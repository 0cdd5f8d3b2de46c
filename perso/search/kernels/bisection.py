"""The best tree of depth two over every threshold, by bisection under bounds (after Briţa et al. 2025).

    ordered   (orderings, rows)   a node's rows in each order, as 2 * row, plus 1 if a cut may follow it
    regrets   (arms, all rows)    a row's cost less that of its best arm, so never negative

A cut at ``place`` sends the first ``place`` rows of an ordering to Yes. More rows never have less regret. So
between two cuts already tried, no cut can beat the Yes side of the lower plus the No side of the higher, and the
whole run is dropped once that reaches the best so far. Group minimums break this, so bounds ignore them, and a cut
that might win is priced again with them. Eight cuts are tried in one pass, one in each lane.
"""

import numpy as np

from perso.runtime.compiling import inlined, kernel
from perso.search.kernels.lanes import LANES, higher, load, lower, spread, store
from perso.search.kernels.leaf import LeafRule, leaf_cost
from perso.search.kernels.signals import STOP

NO_CUT = -1
# For each byte, its bits as lanes.
SPREAD_BITS = (np.arange(1 << LANES)[:, None] >> np.arange(LANES) & 1).astype(np.float64).ravel()


@kernel
def middle_cut(entries: np.ndarray, low: int, high: int) -> int:
    """The place nearest the middle, strictly between two, at which a cut may be made."""
    middle = (low + high) // 2
    for step in range(high - middle):
        if middle - step > low and entries[middle - step - 1] & 1:
            return middle - step
        if middle + step + 1 < high and entries[middle + step] & 1:
            return middle + step + 1
    return NO_CUT


@kernel
def side_of(ordered: np.ndarray, ordering: int, start: int, end: int, n_all: int) -> np.ndarray:
    """The rows between two places of one ordering, in every order."""
    is_kept = np.zeros(n_all, np.int32)
    for place in range(start, end):
        is_kept[ordered[ordering, place] >> 1] = 1
    size = end - start
    flat = np.zeros(len(ordered) * size + 2, np.int32)  # a spare at each end saves a branch
    for each in range(len(ordered)):
        at = each * size
        for entry in ordered[each]:
            flat[at + 1] = entry
            at += is_kept[entry >> 1]
            flat[at] |= entry & 1  # a cut after a dropped row follows the last one kept
    return flat[1:-1].reshape(len(ordered), size)


@kernel
def best_stump(
    ordered: np.ndarray, stats: np.ndarray, rule: LeafRule, tolerance: float
) -> tuple[float, int, int]:
    """The cost, ordering and place of the best tree of one question or none, within the leaf minimums."""
    totals = np.zeros((3, stats.shape[1]))
    for entry in ordered[0]:
        for stat in range(stats.shape[1]):
            totals[2, stat] += stats[entry >> 1, stat]
    best, best_ordering, best_place = leaf_cost(totals, 2, rule), NO_CUT, NO_CUT
    for ordering in range(len(ordered)):
        for stat in range(stats.shape[1]):
            totals[0, stat] = 0
        for place in range(1, ordered.shape[1]):
            entry = ordered[ordering, place - 1]
            for stat in range(stats.shape[1]):
                totals[0, stat] += stats[entry >> 1, stat]
                totals[1, stat] = totals[2, stat] - totals[0, stat]
            cost = leaf_cost(totals, 0, rule) + leaf_cost(totals, 1, rule) if entry & 1 else np.inf
            if cost < best - tolerance:
                best, best_ordering, best_place = cost, ordering, place
    return best, best_ordering, best_place


@inlined
def _stumps_by_lane(
    ordered: np.ndarray,
    regrets: np.ndarray,
    is_yes: np.ndarray,
    bits: np.ndarray,
    sums: np.ndarray,
    out: np.ndarray,
) -> None:
    """The least regret of one question on each lane's Yes side, then on its No side.

    With one arm before a cut and another after it, the regret is the second's total plus a running sum of their
    difference. So only that sum's extremes matter.
    """
    zero = spread(0.0)
    for arm in range(len(regrets)):
        yes, whole = zero, 0.0
        for entry in ordered[0]:
            whole += regrets[arm, entry >> 1]
            yes = yes + load(bits, LANES * is_yes[entry >> 1]) * spread(regrets[arm, entry >> 1])
        store(sums, 2 * LANES * arm, yes)
        store(sums, 2 * LANES * arm + LANES, spread(whole) - yes)
    best_yes = best_no = spread(np.inf)
    for one in range(len(regrets)):
        for other in range(one):
            least_yes = most_yes = least_no = most_no = zero
            for ordering in range(len(ordered)):
                yes, whole = zero, 0.0
                for place in range(ordered.shape[1]):
                    entry = np.uint32(ordered[ordering, place])
                    row = np.uint32(entry >> 1)
                    difference = regrets[one, row] - regrets[other, row]
                    whole += difference
                    yes = yes + load(bits, LANES * is_yes[row]) * spread(difference)
                    if entry & 1:
                        no = spread(whole) - yes
                        least_yes, most_yes = lower(least_yes, yes), higher(most_yes, yes)
                        least_no, most_no = lower(least_no, no), higher(most_no, no)
            first, second = 2 * LANES * one, 2 * LANES * other
            best_yes = lower(best_yes, lower(load(sums, second) + least_yes, load(sums, first) - most_yes))
            best_no = lower(
                best_no, lower(load(sums, second + LANES) + least_no, load(sums, first + LANES) - most_no)
            )
    store(out, 0, best_yes)
    store(out, LANES, best_no)


@kernel
def depth_two(
    ordered: np.ndarray,
    regrets: np.ndarray,
    stats: np.ndarray,
    floors: np.ndarray,
    rule: LeafRule,
    has_minimums: bool,
    best: float,
    tolerance: float,
    bits: np.ndarray,
    signals: np.ndarray,
) -> tuple[float, int, int]:
    """The regret, ordering and place of the best first question, if it beats ``best``.

    ``floors`` holds each row's least cost in the units of ``stats``.
    """
    n_orderings, n_rows, n_all = len(ordered), ordered.shape[1], len(floors)
    floor = 0.0
    for entry in ordered[0]:
        floor += floors[entry >> 1]
    # Each run: its ordering, its ends, the regret of the low end's Yes side and that of the high end's No side.
    runs = [(ordering, 0, n_rows, 0.0, 0.0) for ordering in range(n_orderings)]
    is_yes, sums, sides = np.empty(n_all, np.uint8), np.empty(2 * LANES * len(regrets)), np.empty(2 * LANES)
    tried, places = np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    best_ordering, best_place, next_run = NO_CUT, NO_CUT, 0
    while next_run < len(runs) and not signals[STOP]:
        for entry in ordered[0]:
            is_yes[entry >> 1] = 0
        n_lanes = 0
        while n_lanes < LANES and next_run < len(runs):
            ordering, low, high, yes, no = runs[next_run]
            place = middle_cut(ordered[ordering], low, high) if yes + no < best - tolerance else NO_CUT
            if place != NO_CUT:
                for at in range(place):
                    is_yes[ordered[ordering, at] >> 1] |= 1 << n_lanes
                tried[n_lanes], places[n_lanes] = next_run, place
                n_lanes += 1
            next_run += 1
        if n_lanes:
            _stumps_by_lane(ordered, regrets, is_yes, bits, sums, sides)
        for lane in range(n_lanes):
            (ordering, low, high, yes, no), place = runs[tried[lane]], places[lane]
            runs.append((ordering, low, place, yes, sides[LANES + lane]))
            runs.append((ordering, place, high, sides[lane], no))
            regret = sides[lane] + sides[LANES + lane]
            if has_minimums and regret < best - tolerance:
                regret = -floor
                for start, end in ((0, place), (place, n_rows)):
                    regret += best_stump(side_of(ordered, ordering, start, end, n_all), stats, rule, 0.0)[0]
            if regret < best - tolerance:
                best, best_ordering, best_place = regret, ordering, place
    return best, best_ordering, best_place
