"""From splits on codes to a Guideline in the user's own terms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from perso.cohort.encoding import Encoding
from perso.guideline import tree
from perso.guideline.chart import Chart
from perso.guideline.gaps import avoiding
from perso.guideline.groups import Group
from perso.guideline.limits import enforced
from perso.guideline.novelty import with_rounded_span
from perso.guideline.questions import AtMost, IsMissing, OneOf, Question, as_kept, shortest_between
from perso.guideline.rule import Guideline
from perso.guideline.simplification import merged
from perso.reading.columns import Column
from perso.reading.labels import usual_event
from perso.scores.restrictions import Limiting
from perso.scores.scores import Scores
from perso.search.criteria import Criterion
from perso.search.shapes import NO_CODE, Fork, Plan, Split

# The values on either side of a cut, or a category's levels that say Yes. None if only missing values do.
Ends = tuple[float, float] | None


def build_guideline(
    plan: Plan,
    encoding: Encoding,
    criterion: Criterion,
    labels: np.ndarray,
    frame: pd.DataFrame,
    limiting: Limiting | None = None,
) -> tuple[Guideline, float]:
    """The guideline, and the plan's mean loss before branches with the same advice were merged."""
    treatments, leaf_costs = labels.tolist(), []

    def build(plan: Plan, rows: np.ndarray) -> tree.Node:
        if not isinstance(plan, Fork):
            arms, costs = criterion.best_arms(criterion.stats[rows].sum(axis=0, keepdims=True))
            leaf_costs.append(costs[0])
            return Group(treatments[arms[0] if plan is None else plan])
        yes_rows, no_rows = encoding.divide(plan.split, rows)
        split, is_turned = _tightened(encoding, plan.split, yes_rows, no_rows)
        yes, no = build(plan.yes, yes_rows), build(plan.no, no_rows)
        values, sides = encoding.values[split.column], (no, yes) if is_turned else (yes, no)
        ends = None if split.first == NO_CODE else (values[split.first], values[split.second])
        return branch_of(encoding.columns[split.column], ends, split.missing_is_yes, *sides)

    guideline = guideline_of(build(plan, np.arange(len(frame))), encoding.columns, labels, frame, limiting)
    return guideline, float(sum(leaf_costs) + criterion.offset) / len(frame)


def branch_of(column: Column, ends: Ends, missing_is_yes: bool, yes: tree.Node, no: tree.Node) -> tree.Branch:
    question, is_turned = _question(column, ends, missing_is_yes)
    return tree.Branch(question, no, yes) if is_turned else tree.Branch(question, yes, no)


def guideline_of(
    grown: tree.Node,
    offered: Sequence[Column],
    labels: np.ndarray,
    frame: pd.DataFrame,
    limiting: Limiting | None,
    chart: Chart | None = None,
) -> Guideline:
    """The tree without needless questions, within the limits, and with its patients counted."""
    treatments, root = tuple(labels.tolist()), merged(grown)
    known, bans = (
        {column.name: column for column in offered},
        limiting.restrictions.bans if limiting else (),
    )
    if limiting and bans:
        root = enforced(root, bans, [treatments[arm] for arm in limiting.ranking])
        known |= limiting.restrictions.columns
    asked = {ban.question.column for ban in bans} | {
        branch.question.column for branch, _ in tree.branches(root)
    }
    if chart:
        asked |= {line.column for line in chart.lines}
    columns = tuple(with_rounded_span(column) for name, column in known.items() if name in asked)
    guideline = Guideline(root, treatments, columns, tuple(frame.columns), bans=bans, chart=chart)
    counts = iter(np.bincount(guideline.group_of(frame), minlength=guideline.get_n_leaves()).tolist())
    counted = tree.map_leaves(root, lambda leaf: replace(leaf, patients=next(counts)))
    return replace(guideline, root=counted)


def within_support(guideline: Guideline, scores: Scores, askable: set[str], ranking: np.ndarray) -> Guideline:
    """A gap on a column that may not be asked about narrows the comparison, but cannot be drawn."""
    support, labels = scores.support, guideline.treatments
    gaps = [gap for gap in support.gaps if all(question.column in askable for question, _ in gap.path)]
    blocks = [(labels[gap.arm], gap.path) for gap in gaps] + [(labels[arm], ()) for arm in support.set_aside]
    if not blocks:
        return guideline
    root, known = (
        avoiding(guideline.root, blocks, guideline.bans, [labels[arm] for arm in ranking]),
        guideline.columns_by_name,
    )
    asked = dict.fromkeys(branch.question.column for branch, _ in tree.branches(root))
    added = (with_rounded_span(support.columns[name]) for name in asked if name not in known)
    return replace(guideline, root=root, columns=(*guideline.columns, *added))


def prescribed_arms(
    plan: Plan, encoding: Encoding, criterion: Criterion, learned: np.ndarray, new: np.ndarray
) -> np.ndarray:
    """What a plan learned from some rows of an encoding gives to others."""
    arms = np.empty(encoding.codes.shape[1], dtype=np.int64)

    def visit(plan: Plan, learned: np.ndarray, new: np.ndarray) -> None:
        if not isinstance(plan, Fork):
            arms[new] = criterion.best_arms(criterion.stats[learned].sum(axis=0, keepdims=True))[0]
            return
        for side in zip(
            plan[1:], encoding.divide(plan.split, learned), encoding.divide(plan.split, new), strict=True
        ):
            visit(*side)

    visit(plan, learned, new)
    return arms[new]


def _tightened(
    encoding: Encoding, split: Split, yes_rows: np.ndarray, no_rows: np.ndarray
) -> tuple[Split, bool]:
    """The split in codes that these rows have, and whether its sides are swapped.

    On an ordered column ``first`` and ``second`` become the codes on either side of the cut.
    """
    yes, no = (encoding.codes[split.column][rows] for rows in (yes_rows, no_rows))
    yes, no = (codes[codes < len(encoding.values[split.column])] for codes in (yes, no))
    if not yes.size or not no.size:
        return Split(split.column, NO_CODE, NO_CODE, True), not no.size
    has_missing = len(yes) + len(no) < len(yes_rows) + len(no_rows)
    # With no missing value to learn from, a missing value joins the larger side.
    missing_is_yes = split.missing_is_yes if has_missing else len(yes) > len(no)
    is_category = encoding.columns[split.column].kind == "category"
    first, second = (yes.min(), yes.max()) if is_category else (yes.max(), no.min())
    return Split(split.column, int(first), int(second), missing_is_yes), False


def _question(column: Column, ends: Ends, missing_is_yes: bool) -> tuple[Question, bool]:
    """The plainest question that makes a split, and whether its Yes is the split's No."""
    if ends is None:
        return IsMissing(column.name), False
    low, high = ends
    if column.kind == "category":
        levels = tuple(column.levels[int(position)] for position in sorted({low, high}))
        if (event := usual_event(list(column.levels))) and event not in levels:
            return OneOf(column.name, (event,), not missing_is_yes), True
        return OneOf(column.name, levels, missing_is_yes), False
    if column.kind == "ordered":
        return OneOf(column.name, column.levels[: int(low + high + 1) // 2], missing_is_yes), False
    if column.levels:
        return OneOf(column.name, ("1",), not missing_is_yes), True
    threshold = shortest_between(low, high)
    if threshold % 1 and not high % 1:  # "under 1" reads better than "at most 0.96"
        threshold = as_kept(high, is_strict=True)
    return AtMost(column.name, threshold, missing_is_yes), False
