"""Totals for every pair of questions, at a cost per row that does not grow with the number of cuts.

The candidate cuts divide each column into bins. A row is added once to each pair of its bins, leaving out
each column's commonest bin. A question is an earlier question of its column plus a few bins, so running
sums along both axes turn the table of bins into the table of questions:

    rows -> histogram[bin, bin] -> pairs[question, statistic, question]

Both tables are symmetric, and only the part from a column's own block rightwards is filled.
"""

from typing import NamedTuple

import numpy as np

from perso.runtime.compiling import inlined, kernel
from perso.search.kernels.lanes import GROUP, LANES, load, load_across_groups, load_group, store

NONE = -1
_CELLS_PER_BATCH = 60_000  # rows times columns; a row's place in a batch must fit 16 bits


class Questions(NamedTuple):
    """Each question is turned so that its column's commonest bin answers No."""

    bins: np.ndarray  # (rows, columns); NONE for the commonest bin
    bin_starts: np.ndarray  # each column's range of bins
    starts: np.ndarray  # each column's range of questions
    holds: np.ndarray  # (questions, bins of its column): whether the bin answers Yes
    base: np.ndarray  # the earlier question that it extends, or NONE
    extra_starts: np.ndarray  # its range of extra_bins
    extra_bins: np.ndarray
    steps: np.ndarray  # for each extra bin, "this slot = that slot + this bin", as offsets; see fill_pairs


@inlined
def aligned_zeros(size: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros(size + LANES)
    start = -np.int64(memory.ctypes.data // 8) % LANES
    return memory[start : start + size]


def new_tables(questions: Questions, width: int) -> tuple[np.ndarray, np.ndarray]:
    """An empty histogram and table of pairs. What runs once for each search is left uncompiled."""
    n_bins, n_questions = questions.bin_starts[-1], len(questions.base)
    stride, zeros = -(-n_questions // LANES) * LANES, aligned_zeros.py_func  # type: ignore[attr-defined]
    histogram = zeros(width * n_bins * n_bins).reshape((width // GROUP, n_bins, n_bins, GROUP))
    return histogram, zeros(n_questions * width * stride).reshape((n_questions, width, stride))


@inlined
def clear(histogram: np.ndarray) -> None:
    n_groups, n_bins = histogram.shape[:2]
    for line in range(n_groups * n_bins):
        for at in range((line * n_bins + line % n_bins) * GROUP, (line + 1) * n_bins * GROUP):
            histogram.flat[np.uint64(at)] = 0.0


@kernel
def add_rows(
    histogram: np.ndarray, bins: np.ndarray, stats: np.ndarray, rows: np.ndarray, sign: float
) -> None:
    """Add each row to every pair of its bins.

    A row's pairs lie all over the histogram. So a batch of rows is indexed by bin, and added one line of the
    histogram at a time, while that line is in the processor's nearest cache.
    """
    n_groups, n_bins = histogram.shape[:2]
    n_columns = bins.shape[1]
    batch = max(1, min(len(rows), _CELLS_PER_BATCH // n_columns))
    # Each row's bins lie end to end in ``own``, and ``members`` lists their positions there by bin.
    own, owners = (
        np.empty(batch * n_columns + 1, dtype=np.uint16),
        np.empty(batch * n_columns + 1, dtype=np.uint16),
    )
    members, ends = np.empty(batch * n_columns, dtype=np.uint32), np.empty(batch, dtype=np.uint32)
    addends, starts = np.empty((batch, GROUP)), np.empty(n_bins + 2, dtype=np.uint32)
    for group in range(n_groups):
        next_row = 0
        while next_row < len(rows):
            n_rows = n_own = 0
            while next_row < len(rows) and n_rows < batch:
                row, is_zero = rows[next_row], True
                next_row += 1
                for place in range(GROUP):
                    addends[n_rows, place] = sign * stats[row, group * GROUP + place]
                    is_zero &= addends[n_rows, place] == 0
                for column in range(0 if is_zero else n_columns):
                    own[np.uint64(n_own)], owners[np.uint64(n_own)] = bins[row, column], n_rows
                    n_own += bins[row, column] != NONE
                ends[n_rows] = n_own
                n_rows += not is_zero
            _index_by_bin(own[:n_own], starts, members)
            for line_bin in range(n_bins):
                line = (group * n_bins + line_bin) * n_bins * GROUP
                for k in range(np.uint64(starts[line_bin]), np.uint64(starts[line_bin + 1])):
                    owner = owners[members[k]]
                    addend = load_group(addends, owner * GROUP)
                    for j in range(np.uint64(members[k]), np.uint64(ends[owner])):
                        at = line + own[j] * GROUP
                        store(histogram, at, load_group(histogram, at) + addend)


@inlined
def _index_by_bin(own: np.ndarray, starts: np.ndarray, members: np.ndarray) -> None:
    """A counting sort: ``members[starts[b] : starts[b + 1]]`` become the positions of b in ``own``."""
    starts[:] = 0
    for each in own:
        starts[np.uint64(each + 2)] += 1
    for at in range(2, len(starts)):
        starts[at] += starts[at - 1]
    for position in range(np.uint64(len(own))):
        slot = np.uint64(own[position] + 1)
        members[starts[slot]] = position
        starts[slot] += 1


@kernel
def fill_pairs(pairs: np.ndarray, histogram: np.ndarray, questions: Questions) -> None:
    """``pairs[a, :, b]`` becomes the totals of the rows that answer Yes to both a and b."""
    _, width, stride = pairs.shape
    n_groups, n_bins = histogram.shape[:2]
    steps, extra_starts = questions.steps, questions.extra_starts
    # One bin against every question. Slot 0 stays zero and stands for NONE.
    against = aligned_zeros((stride + 2) * GROUP)
    lines = aligned_zeros(questions.holds.shape[1] * width * stride)
    for column in range(len(questions.starts) - 1):
        start, first_bin = questions.starts[column], questions.bin_starts[column]
        left = start // LANES * LANES
        for own in range(questions.bin_starts[column + 1] - first_bin):
            for group in range(n_groups):
                line = (group * n_bins + first_bin + own) * n_bins * GROUP
                for k in range(np.uint64(extra_starts[start]), np.uint64(len(steps))):
                    total = load_group(against, steps[k, 1]) + load_group(histogram, line + steps[k, 2])
                    store(against, steps[k, 0], total)
                for block in range(left, stride, LANES):
                    for place in range(GROUP):
                        across = load_across_groups(against, (block + 1) * GROUP + place)
                        store(lines, (own * width + group * GROUP + place) * stride + block, across)
        for k in range(extra_starts[start], extra_starts[questions.starts[column + 1]]):
            question, source = steps[k, 0] // GROUP - 1, steps[k, 1] // GROUP - 1
            own = steps[k, 2] // GROUP - first_bin
            for place in range(width):
                for at in range(place * stride + left, (place + 1) * stride, LANES):
                    summed = load(lines, own * width * stride + at)
                    if source != NONE:
                        summed = summed + load(pairs, source * width * stride + at)
                    store(pairs, question * width * stride + at, summed)


@inlined
def take_complement(pairs: np.ndarray, parent: np.ndarray) -> None:
    """Turn the table of some of the parent's rows into that of the others."""
    n_questions, width, stride = pairs.shape
    for question in range(n_questions):
        for line in range(question * width * stride, (question + 1) * width * stride, stride):
            for at in range(line + question // LANES * LANES, line + stride, LANES):
                store(pairs, at, load(parent, at) - load(pairs, at))


def pairs_of(questions: Questions, stats: np.ndarray, rows: np.ndarray) -> np.ndarray:
    histogram, pairs = new_tables(questions, stats.shape[1])
    add_rows(histogram, questions.bins, stats, rows, 1.0)
    fill_pairs(pairs, histogram, questions)
    return pairs


@kernel
def total_of(stats: np.ndarray, rows: np.ndarray) -> np.ndarray:
    total = np.zeros(stats.shape[1])
    for row in rows:
        for place in range(len(total)):
            total[place] += stats[row, place]
    return total


@kernel
def singles_of(questions: Questions, stats: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each question, the totals of the rows that answer Yes."""
    width, bins = stats.shape[1], questions.bins
    by_bin = np.zeros((questions.bin_starts[-1] + 1, width))
    for row in rows:
        for column in range(bins.shape[1]):
            for place in range(0, width, GROUP):
                at = (bins[row, column] + 1) * width + place
                store(by_bin, at, load_group(by_bin, at) + load_group(stats, row * width + place))
    singles = np.zeros((len(questions.base), width))
    for question, base in enumerate(questions.base):
        for place in range(width):
            total = 0.0 if base == NONE else singles[base, place]
            for extra in range(questions.extra_starts[question], questions.extra_starts[question + 1]):
                total += by_bin[questions.extra_bins[extra] + 1, place]
            singles[question, place] = total
    return singles
