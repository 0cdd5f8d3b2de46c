"""A rule of doses within its clinical limits, where a barred dose gives way to the nearest that is allowed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from perso.cohort.observations import Observations
from perso.guideline import tree
from perso.guideline.chart import TOTAL, Chart
from perso.guideline.groups import Group
from perso.guideline.limits import enforced
from perso.guideline.novelty import with_rounded_span
from perso.guideline.rule import Guideline
from perso.reading.columns import Column
from perso.scores.restrictions import Restrictions


def within_limits(
    root: tree.Node,
    offered: Sequence[Column],
    chart: Chart | None,
    data: Observations,
    restrictions: Restrictions,
) -> Guideline:
    """With its patients counted."""
    doses = tuple(data.labels.tolist())
    root = enforced(root, restrictions.bans, lambda dose: sorted(doses, key=lambda each: abs(each - dose)))
    asked = {branch.question.column for branch, _ in tree.branches(root)}
    chart = chart if TOTAL.name in asked else None
    asked.update(ban.question.column for ban in restrictions.bans)
    asked.update(line.column for line in (chart.lines if chart else ()))
    known = {column.name: column for column in offered} | restrictions.columns
    guideline = Guideline(
        root,
        doses,
        tuple(with_rounded_span(column) for name, column in known.items() if name in asked),
        tuple(data.frame.columns),
        chart=chart,
        bans=restrictions.bans,
        dose_unit=data.kind.saved_unit,
    )
    positions = guideline.group_of(data.frame)
    groups: list[Group] = [
        replace(group, patients=data.count(np.flatnonzero(positions == position)))
        for position, group in enumerate(guideline.groups)
    ]
    return guideline.with_groups(groups)
