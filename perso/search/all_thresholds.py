"""Exact search over every threshold, for any criterion that is a sum over rows.

Every question is a cut in some ordering of the rows. A number column gives one ordering, or two if missing values
may go first or last; a category gives one for each of its splits. kernels/bisection.py solves the last two levels
and says why its bounds hold. The levels above bisect in the same way here. Memory is a table for each level.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from perso.runtime.parallel import threads_for
from perso.search.codes import Codes
from perso.search.criteria import Criterion
from perso.search.kernels.bisection import NO_CUT, SPREAD_BITS, best_stump, depth_two, middle_cut, side_of
from perso.search.kernels.signals import STOP, new_signals
from perso.search.shapes import NO_CODE, Fork, Plan, Split
from perso.search.threads import run_watched

_FEW_THRESHOLDS = 150  # up to here, the grid search over all of them is the faster
_BATCH = 16  # cuts tried at once; fixed, so that the tree does not depend on the number of threads
_STUMP = "the best single question, found again when needed"


class _Found(NamedTuple):
    regret: float
    sketch: Any = None  # a leaf, _STUMP, or (ordering, place, yes, no)


class _Run(NamedTuple):
    """The cuts between two that were tried, none of which can have less regret than ``yes + no``."""

    ordering: int
    low: int
    high: int
    yes: float = 0.0
    no: float = 0.0


def is_worth_bisecting(codes: Codes, criterion: Criterion, n_cuts: int | None) -> bool:
    n_thresholds = np.maximum(codes.missing_codes[codes.is_ordered] - 2, 0).sum()
    return n_cuts is None and not criterion.rule.is_impurity and n_thresholds > _FEW_THRESHOLDS


def _orderings(codes: Codes) -> Iterator[tuple[Split, np.ndarray]]:
    """Each ordering's keys, and its split; on a number column that still lacks its threshold."""
    for column, own in enumerate(codes.codes):
        if not codes.is_ordered[column]:
            yield from (
                (split, ~codes.says_yes(split, own)) for split in codes.candidate_splits(column, None)
            )
            continue
        yield Split(column, NO_CODE, NO_CODE, False), own
        if (is_missing := own == codes.missing_codes[column]).any():
            yield Split(column, NO_CODE, NO_CODE, True), np.where(is_missing, NO_CODE, own)


class ThresholdSearch:
    def __init__(self, codes: Codes, criterion: Criterion, n_jobs: int | None = None) -> None:
        self._codes, self._criterion, self._n_threads = codes, criterion, threads_for(n_jobs)
        stats, rule = criterion.stats, criterion.rule
        costs = stats[:, : rule.n_arms].copy() if rule.by_row else stats[:, 0 : 2 * rule.n_arms : 2]
        if rule.by_row:
            costs[:, 0] = 0
        self._floors = costs.min(axis=1)
        self._regrets = np.ascontiguousarray(costs.T - self._floors)
        self._has_minimums = not rule.by_row or rule.min_count > 1
        self._splits, entries = list[Split](), []
        for split, keys in _orderings(codes):
            order = np.argsort(keys)
            self._splits.append(split)
            entries.append((2 * order + np.append(np.diff(keys[order]) != 0, False)).astype(np.int32))
        self._everyone, self._signals, self._share_done = np.array(entries), new_signals(), 0.0

    @property
    def is_proved(self) -> bool:
        return not self._signals[STOP]

    def best_plan(self, depth: int, time_limit: float | None = None) -> Plan:
        """The shallowest of the best trees; or, past the time limit, the best so far."""

        def search() -> _Found:
            with ThreadPoolExecutor(self._n_threads) as pool:
                return self._solve(self._everyone, depth, self._has_minimums, pool.map)

        deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        [found] = (
            run_watched([search], 1, self._signals, lambda: self._share_done, deadline)
            if depth
            else [_Found(0)]
        )
        return self._plan(found.sketch, self._everyone)

    def _solve(
        self, ordered: np.ndarray, depth: int, has_minimums: bool, each: Callable[..., Any] = map
    ) -> _Found:
        criterion, best = self._criterion, _Found(math.inf, _STUMP)
        if has_minimums or each is not map:
            cost = best_stump(ordered, criterion.stats, criterion.rule, criterion.tolerance)[0]
            best = _Found(cost - self._floors[ordered[0] >> 1].sum(), _STUMP)
            if depth == 1 or cost == math.inf:  # rows too few for a leaf are too few for any tree
                return best
        elif ordered.shape[1] == 1:
            return _Found(0.0)
        regret, ordering, place = depth_two(
            ordered,
            self._regrets,
            criterion.stats,
            self._floors,
            criterion.rule,
            has_minimums,
            best.regret,
            criterion.tolerance,
            SPREAD_BITS,
            self._signals,
        )
        if ordering != NO_CUT:
            best = _Found(regret, (ordering, place, _STUMP, _STUMP))
        elif best.regret == math.inf:  # no question divides these rows
            return _Found(self._regrets[:, ordered[0] >> 1].sum(axis=1).min())
        for level in range(3, min(depth, ordered.shape[1] - 1) + 1):
            best = self._bisect(ordered, level, has_minimums, best, each)
        return best

    def _bisect(
        self, ordered: np.ndarray, depth: int, has_minimums: bool, best: _Found, each: Callable[..., Any]
    ) -> _Found:
        runs = deque(_Run(ordering, 0, ordered.shape[1]) for ordering in range(len(ordered)))
        tolerance = self._criterion.tolerance

        def try_cut(run: _Run, place: int) -> tuple[list[_Found], _Found]:
            """Each side without the leaf minimums, and the whole with them."""
            sides = self._sides(ordered, run.ordering, place)
            yes, no = free = [self._solve(side, depth - 1, False) for side in sides]
            if has_minimums:
                if yes.regret + no.regret >= best.regret - tolerance:
                    return free, best
                yes, no = (self._solve(side, depth - 1, True) for side in sides)
            return free, _Found(yes.regret + no.regret, (run.ordering, place, yes.sketch, no.sketch))

        while runs and self.is_proved:
            batch = list[tuple[_Run, int]]()
            while runs and len(batch) < (1 if each is map else _BATCH):
                run = runs.popleft()
                if run.yes + run.no < best.regret - tolerance:
                    place = middle_cut(ordered[run.ordering], run.low, run.high)
                    if place != NO_CUT:
                        batch.append((run, place))
            results = list(each(lambda cut: try_cut(*cut), batch))
            for (run, place), ((yes, no), found) in zip(batch, results, strict=True):
                runs += (run._replace(high=place, no=no.regret), run._replace(low=place, yes=yes.regret))
                if found.regret < best.regret - tolerance:
                    best = found
            if each is not map:
                self._share_done = 1 - sum(run.high - run.low for run in runs) / ordered.size
        return best

    def _sides(self, ordered: np.ndarray, ordering: int, place: int) -> list[np.ndarray]:
        spans = (0, place), (place, ordered.shape[1])
        return [side_of(ordered, ordering, start, end, len(self._floors)) for start, end in spans]

    def _plan(self, sketch: Any, ordered: np.ndarray) -> Plan:
        if sketch is _STUMP:
            criterion = self._criterion
            _, ordering, place = best_stump(ordered, criterion.stats, criterion.rule, criterion.tolerance)
            sketch = None if ordering == NO_CUT else (ordering, place, None, None)
        if sketch is None:
            return None
        ordering, place, *below = sketch
        split, codes = self._splits[ordering], self._codes
        code = codes.codes[split.column, ordered[ordering, place - 1] >> 1]
        if codes.is_ordered[split.column] and code != codes.missing_codes[split.column]:
            split = split._replace(first=int(code))
        yes, no = map(self._plan, below, self._sides(ordered, ordering, place))
        return Fork(split, yes, no)
