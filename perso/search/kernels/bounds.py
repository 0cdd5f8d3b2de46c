"""For each bin of a column, a cost that no cut inside the bin, or at either edge, can beat.

At a cut, a treatment's Yes side has a sum s, measured from the treatment's mean, and its No side has -s. The
order of a bin's rows is unknown, but s cannot fall by more than the bin's negative rows add up to, its dip:

    s at the left edge + dip  <=  s  <=  s at the right edge - dip

Counts lie between those at the two edges. Interval arithmetic does the rest. A split that gives both sides
the same treatment is bounded on its own, since whatever one side gains the other then loses.
"""

from typing import Any

import numpy as np

from perso.runtime.compiling import inlined, kernel
from perso.search.kernels.histograms import ABOVE, BELOW, COUNT, SUM, centre_of
from perso.search.kernels.lanes import LANES, higher, load, lower, spread, store, where_less
from perso.search.kernels.leaf import LeafRule
from perso.search.kernels.sweep import ALL

# Each treatment has three lines of running figures. One more line, the last, counts all treatments' rows.
SUMS, COUNTS, _DIPS = range(3)

Range = tuple[Any, Any]


@inlined
def new_lines(n_arms: int, n_bins: int) -> np.ndarray:
    return np.zeros((3 * n_arms + 1, n_bins + 1))


@kernel
def fill_lines(
    lines: np.ndarray, table: np.ndarray, n_bins: int, centres: np.ndarray, totals: np.ndarray, rule: LeafRule
) -> None:
    """The sums and counts to the left of each edge, and each bin's dip."""
    sizes = np.uint64(3 * rule.n_arms)
    lines[sizes] = 0.0
    for arm in range(rule.n_arms):
        # The halves were divided at an ancestor's mean. If this node's is higher, the upper half can dip too.
        centre = max(centre_of(totals, arm, rule), centres[arm])
        drift, total, count = centre - centres[arm], 0.0, 0.0
        sums, counts, dips = (
            np.uint64(3 * arm + SUMS),
            np.uint64(3 * arm + COUNTS),
            np.uint64(3 * arm + _DIPS),
        )
        for at in range(np.uint64(n_bins)):
            below, n_below = table[arm, BELOW, at, SUM], table[arm, BELOW, at, COUNT]
            above, n_above = table[arm, ABOVE, at, SUM], table[arm, ABOVE, at, COUNT]
            total += below + above
            count += n_below + n_above
            edge = at + np.uint64(1)
            lines[sums, edge], lines[counts, edge] = total, count
            lines[dips, at] = below - centre * n_below - drift * n_above
            lines[sizes, edge] += count


@inlined
def _edges(lines: np.ndarray, line: int, block: int, extra: float) -> Range:
    at = line * lines.shape[1] + block
    return load(lines, at) + spread(extra), load(lines, at + 1) + spread(extra)


@inlined
def _by_means(s: Range, given: Range, sizes: Range, n_given: Any, size: Any, mean: Any, least: Any) -> Any:
    """The impurity: the least mean on each side, and the least cost with this treatment on both."""
    one = spread(1.0)
    yes = one / given[1], one / higher(given[0], least)
    no = one / (n_given - given[0]), one / higher(n_given - given[1], least)
    # With it on both sides the cost is size * mean + s * lean, where lean compares the other treatments' shares.
    others, n_others = (sizes[0] - given[0], sizes[1] - given[1]), size - n_given
    lean = (
        others[0] * yes[0] - (n_others - others[0]) * no[1],
        others[1] * yes[1] - (n_others - others[1]) * no[0],
    )
    both = lower(lower(s[0] * lean[0], s[0] * lean[1]), lower(s[1] * lean[0], s[1] * lean[1]))
    return (
        mean + lower(s[0] * yes[0], s[0] * yes[1]),
        mean - higher(s[1] * no[0], s[1] * no[1]),
        size * mean + both,
    )


@inlined
def _joined(yes: Any, no: Any, sizes: Range, size: Any, rule: LeafRule) -> Any:
    if not rule.is_impurity:
        return yes + no
    return lower(sizes[0] * yes + (size - sizes[0]) * no, sizes[1] * yes + (size - sizes[1]) * no)


@kernel
def lower_bounds(
    bounds: np.ndarray, lines: np.ndarray, n_bins: int, totals: np.ndarray, extra: int, rule: LeafRule
) -> None:
    """Lower ``bounds`` to allow for the cuts whose Yes side also takes row ``extra`` of ``totals``."""
    n_rows = n_extra = 0.0
    for arm in range(rule.n_arms):
        n_rows += totals[ALL, 2 * arm + 1]
        n_extra += totals[extra, 2 * arm + 1]
    size, least, one, never = spread(n_rows), spread(rule.min_count), spread(1.0), spread(np.inf)
    for block in range(0, n_bins, LANES):
        sizes = _edges(lines, 3 * rule.n_arms, block, n_extra)
        # An empty side is no leaf, and would multiply infinity by zero.
        nonempty = higher(lower(sizes[0], size - one), one), higher(lower(sizes[1], size - one), one)
        bound, best_yes, best_no, scarcest = never, never, never, never
        for arm in range(rule.n_arms):
            mean, n_given = spread(centre_of(totals, arm, rule)), spread(totals[ALL, 2 * arm + 1])
            sums = _edges(lines, 3 * arm + SUMS, block, totals[extra, 2 * arm])
            given = _edges(lines, 3 * arm + COUNTS, block, totals[extra, 2 * arm + 1])
            dip = load(lines, (3 * arm + _DIPS) * lines.shape[1] + block)
            s = sums[0] - mean * given[0] + dip, sums[1] - mean * given[1] - dip
            if rule.is_impurity:
                yes, no, both = _by_means(s, given, sizes, n_given, size, mean, least)
            else:
                both = spread(totals[ALL, 2 * arm])
                yes, no = s[0], both - s[1]
            scarcer = lower(given[1], n_given - given[0])
            yes, no = (
                where_less(given[1], least, never, yes),
                where_less(n_given - given[0], least, never, no),
            )
            mixed = lower(
                _joined(yes, best_no, nonempty, size, rule), _joined(best_yes, no, nonempty, size, rule)
            )
            bound = lower(bound, lower(mixed, where_less(scarcer, least, never, both)))
            best_yes, best_no = lower(yes, best_yes), lower(no, best_no)
            if rule.required >> arm & 1:
                scarcest = lower(scarcer, scarcest)
        store(bounds, block, lower(where_less(scarcest, least, never, bound), load(bounds, block)))
