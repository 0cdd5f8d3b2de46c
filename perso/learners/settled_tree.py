"""The exact tree of starting doses."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from perso.cohort.encoding import encode
from perso.guideline.groups import Group
from perso.guideline.questions import AtMost, as_kept
from perso.guideline.tree import Branch, Node
from perso.learners.chart_lines import round_cuts
from perso.learners.chart_search import simplest_of
from perso.learners.translation import build_guideline
from perso.reading.columns import Column, learn_column
from perso.search import criteria
from perso.search.candidates import find_candidates, most_telling_columns
from perso.search.exact import ExactSearch
from perso.search.frontier import best_within
from perso.search.shapes import Fork, Plan

_N_CUTS, _QUESTION_BUDGET, _SEARCHED_DOSES = 24, 160, 12


def best_tree(
    frame: pd.DataFrame, costs: np.ndarray, doses: list[float], max_depth: int, max_leaves: int, fewest: int
) -> tuple[Node, Sequence[Column]]:
    """Measurements are cut only at round numbers. The search weighs a few doses, and each leaf then takes any."""
    rows = np.arange(len(costs))
    if max_leaves == 1 or len(rows) < 2 * fewest:
        return Group(doses[costs.sum(axis=0).argmin()]), ()
    columns = {name: learn_column(name, cells) for name, cells in frame.items()}
    measured = {name: own.read(frame[name]) for name, own in columns.items() if own.span and not own.levels}
    cuts = {name: round_cuts(values[~np.isnan(values)], 1) for name, values in measured.items()}
    # Past the first two, a range's number cannot be taken for a flag.
    ranges = {name: np.digitize(values, cuts[name]) + 2 + 0 * values for name, values in measured.items()}
    encoding = encode(frame.assign(**ranges))
    searched = np.quantile(costs.argmin(axis=1), np.linspace(0.02, 0.98, _SEARCHED_DOSES), method="nearest")
    few = costs[:, np.unique([0, *searched, len(doses) - 1])]
    telling = most_telling_columns(encoding, _N_CUTS, few, rows, _QUESTION_BUDGET)
    search = ExactSearch(find_candidates(encoding, _N_CUTS, telling), criteria.cost_matrix(few, fewest), 1)
    frontier = search.best_trees(rows, min(max_depth, max_leaves - 1))

    def dosed(plan: Plan, own: np.ndarray) -> tuple[Plan, float]:
        if not isinstance(plan, Fork):
            sums = costs[own].sum(axis=0)
            return int(sums.argmin()), float(sums.min())
        (yes, yes_cost), (no, no_cost) = map(dosed, plan[1:], encoding.divide(plan.split, own))
        return Fork(plan.split, yes, no), yes_cost + no_cost

    def in_own_units(node: Node) -> Node:
        if isinstance(node, Group):
            return node
        question = node.question
        if isinstance(question, AtMost):
            cut = cuts[question.column][int(question.threshold) - 2]
            question = AtMost(question.column, as_kept(cut, True), question.missing_is_yes)
        return Branch(question, in_own_units(node.yes), in_own_units(node.no))

    plans = [dosed(search.plan(best_within(frontier, size + 1), rows), rows) for size in range(max_leaves)]
    plan = plans[simplest_of([cost for _, cost in plans])][0]
    criterion = criteria.cost_matrix(costs, fewest)
    grown = build_guideline(plan, encoding, criterion, np.array(doses), frame.assign(**ranges))[0]
    return in_own_units(grown.root), list(columns.values())
