"""Solving the paper's mixed-integer program: a size check, a warm start, a time limit and an honest status."""

import copy
import math
import time
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import pulp

from perso.errors import InputError
from perso.search.candidates import Candidates
from perso.search.criteria import Criterion
from perso.search.exact import ExactSearch
from perso.search.frontier import Sketch
from perso.search.mip_model import TreeProblem

_MOST_COEFFICIENTS = 2_000_000
# The relaxation bounds next to nothing, so a proof is an enumeration, which cuts and heuristics only slow.
_PLAIN_BRANCHING = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_lp_age_limit": 1,
    "mip_pool_soft_limit": 1,
}


class _OutOfTime(Exception):
    pass


class _WarmHiGHS(pulp.HiGHS):
    """PuLP's own class ignores starting values, and leaves its hand-over out of the time limit."""

    deadline = math.inf

    def callSolver(self, lp: pulp.LpProblem) -> None:
        start = highspy.HighsSolution()
        start.col_value = [each.varValue for each in sorted(lp.variables(), key=lambda each: each.index)]
        lp.solverModel.setSolution(start)
        lp.solverModel.setOptionValue("time_limit", max(self.deadline - time.monotonic(), 0.0))
        super().callSolver(lp)


def solve(
    candidates: Candidates, criterion: Criterion, depth: int, solver: Any, time_limit: float | None
) -> tuple[Sketch, bool]:
    """The best tree found, and whether the solver proved it best."""
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    if solver != "mip" and not (isinstance(solver, pulp.LpSolver) and solver.available()):
        raise InputError(
            f'solver must be "search", "mip" or a PuLP solver that is installed, not {solver!r}.'
        )
    rows = np.arange(len(criterion.stats))
    _refuse_if_too_large(len(rows), len(candidates.splits), depth)
    search = ExactSearch(candidates, criterion)
    start = search.greedy(rows, depth)
    if start is None:  # no split is valid, so there is nothing to choose
        return None, True

    def check_time() -> None:
        if time.monotonic() > deadline:
            raise _OutOfTime

    # Under clinical limits the impurity leaves some rows out, and they must not fill a leaf here either.
    counted = np.flatnonzero(criterion.stats[:, 1::2].any(axis=1))
    answers = np.array(
        [np.isin(counted, candidates.divide(cut, counted)[0]) for cut in range(len(candidates.splits))]
    )
    model = TreeProblem(answers, replace(criterion, stats=criterion.stats[counted]), depth, check_time)
    try:
        model.build(_cuts_of(start))
        check_time()
    except _OutOfTime:
        return start, False
    ready = _prepared(solver, deadline)
    model.problem.solve(ready)
    # After a time limit, ``status`` may still read "Optimal". Only ``sol_status`` tells.
    status = model.problem.sol_status
    if status not in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible):
        return start, False
    found = _sketch_of(model.chosen_cuts(), model.no_cut, candidates, counted)
    if search.cost(found, rows) > search.cost(start, rows) + criterion.tolerance:
        return start, False
    allows_gap = any(ready.optionsDict.get(name) or getattr(ready, name, 0) for name in ("gapRel", "gapAbs"))
    return found, status == pulp.LpSolutionOptimal and not allows_gap and time.monotonic() < deadline


def _refuse_if_too_large(n_rows: int, n_cuts: int, depth: int) -> None:
    if (size := n_rows * 2**depth * (n_cuts // 2 + 3 * depth + 12)) > _MOST_COEFFICIENTS:
        raise InputError(
            f"This MIP would have about {size:,} coefficients, and the most is {_MOST_COEFFICIENTS:,}. "
            'Use solver="search", which finds the same optimum far faster.'
        )


def _prepared(solver: Any, deadline: float) -> pulp.LpSolver:
    if solver == "mip":
        bundled = _WarmHiGHS(msg=False, gapRel=0, **_PLAIN_BRANCHING)
        bundled.deadline = deadline
        return bundled
    own = copy.copy(solver)
    own.optionsDict = {"gapRel": 0} | solver.optionsDict | {"warmStart": True}
    if getattr(own, "gapRel", 0) is None:
        own.gapRel = 0
    if deadline < math.inf:
        own.timeLimit = min(max(deadline - time.monotonic(), 0.01), own.timeLimit or math.inf)
    return own


def _cuts_of(sketch: Sketch, node: int = 1) -> dict[int, int]:
    if sketch is None:
        return {}
    cut, yes, no = sketch
    return {node: cut} | _cuts_of(yes, 2 * node) | _cuts_of(no, 2 * node + 1)


def _sketch_of(
    cuts: dict[int, int], no_cut: int, candidates: Candidates, rows: np.ndarray, node: int = 1
) -> Sketch:
    if node not in cuts:
        return None
    sides = (rows[:0], rows) if cuts[node] == no_cut else candidates.divide(cuts[node], rows)
    below = [
        _sketch_of(cuts, no_cut, candidates, side, 2 * node + is_no)
        for is_no, side in enumerate(sides)
        if len(side)
    ]
    return (cuts[node], *below) if len(below) == 2 else below[0]
