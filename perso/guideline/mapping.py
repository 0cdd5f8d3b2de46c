"""A guideline in another cohort's terms."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from perso.errors import InputError, quoted
from perso.guideline import tree
from perso.guideline.chart import Chart
from perso.guideline.groups import Group
from perso.guideline.rule import Guideline
from perso.reading.labels import label_of


def with_treatments(
    guideline: Guideline, new_for_old: Mapping[Any, Any], treatments: Sequence[Any]
) -> Guideline:
    """Counts and evidence are dropped: they describe other patients."""
    root = tree.map_leaves(guideline.root, lambda leaf: Group(new_for_old[leaf.treatment], None))
    bans = (
        replace(ban, treatment=new_for_old[ban.treatment])
        for ban in guideline.bans
        if ban.treatment in new_for_old
    )
    reference = new_for_old.get(guideline.reference)
    return replace(guideline, root=root, treatments=tuple(treatments), bans=tuple(bans), reference=reference)


def adapted(guideline: Guideline, columns: Mapping[str, str], treatments: Mapping[str, str]) -> Guideline:
    """Both mappings go from the guideline's names to the cohort's. What they leave out keeps its name."""
    unknown = (columns.keys() - {column.name for column in guideline.columns}) | (
        treatments.keys() - set(map(label_of, guideline.treatments))
    )
    if unknown:
        raise InputError(f"The guideline has no column or treatment called {quoted(sorted(unknown))}.")
    new_for_old = {each: treatments.get(label_of(each), each) for each in guideline.treatments}
    new_columns = tuple(replace(each, name=columns.get(each.name, each.name)) for each in guideline.columns)
    if len({each.name for each in new_columns}) < len(new_columns) or len(set(new_for_old.values())) < len(
        new_for_old
    ):
        raise InputError(
            "Two of the guideline's columns, or treatments, are matched to the same one. Change one."
        )

    def renamed(holder: Any) -> Any:
        if isinstance(holder, Group):
            return holder
        question = replace(
            holder.question, column=columns.get(holder.question.column, holder.question.column)
        )
        sides = (
            {"yes": renamed(holder.yes), "no": renamed(holder.no)} if isinstance(holder, tree.Branch) else {}
        )
        return replace(holder, question=question, **sides)

    moved = replace(
        guideline, root=renamed(guideline.root), bans=tuple(map(renamed, guideline.bans)), columns=new_columns
    )
    if guideline.chart:
        lines = (
            replace(line, column=columns.get(line.column, line.column)) for line in guideline.chart.lines
        )
        moved = replace(moved, chart=Chart(tuple(lines)))
    return with_treatments(moved, new_for_old, list(new_for_old.values()))


def with_aliases(guideline: Guideline, name: str, levels: Mapping[str, str]) -> Guideline:
    """``levels`` goes from another cohort's labels in a column to the guideline's own."""
    if (column := guideline.columns_by_name.get(name)) is None or column.kind == "number":
        raise InputError(f"The guideline asks about no labels in “{name}”.")
    if unknown := [level for level in levels.values() if level not in column.levels]:
        raise InputError(
            f"The guideline's “{name}” has no label {quoted(unknown)}. It has {quoted(column.levels, 12)}."
        )
    wider = replace(column, aliases=(*column.aliases, *levels.items()))
    return replace(guideline, columns=tuple(wider if each is column else each for each in guideline.columns))
