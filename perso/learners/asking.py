"""Questions that were asked in advance. Their groups are always drawn, and pay no price for any search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from perso.answer.effect_model import EffectModel
from perso.answer.named import Difference, Named, NamedColumn, Ruling, interaction
from perso.answer.outcomes import compare_arms
from perso.answer.standing import standing_of
from perso.cohort.observations import Observations
from perso.errors import InputError, quoted
from perso.guideline import tree, wording
from perso.guideline.groups import GIVE, Group
from perso.guideline.questions import (
    AtMost,
    IsMissing,
    OneOf,
    Question,
    answers,
    round_numbers_near,
    shortest_between,
)
from perso.guideline.rule import Guideline
from perso.inference.thresholds import THRESHOLDS
from perso.reading.columns import Column
from perso.scores.scores import Scores

_MOST_GROUPS, _MOST_SEPARATE_VALUES = 36, 6
_ROUNDING_REACH = 0.2  # in standard deviations of its column


@dataclass(frozen=True, eq=False)
class Asked:
    """Each group but the last says Yes to its own question, and No to those before it."""

    questions: tuple[Question, ...]
    column: NamedColumn


def asked_of(names: Sequence[str] | str | None, columns: Sequence[Column], data: Observations) -> list[Asked]:
    wanted = list(
        dict.fromkeys([names] if isinstance(names, str) else map(str, () if names is None else names))
    )
    by_name = {column.name: column for column in columns}
    if unknown := [name for name in wanted if name not in by_name]:
        raise InputError(
            f"{quoted(unknown)} cannot be asked about: it is not a covariate that the rule may use."
        )
    found = [_asked(by_name[name], data, 4 if len(wanted) == 1 else 2) for name in wanted]
    if (count := np.prod([len(each.column.labels) for each in found])) > _MOST_GROUPS:
        raise InputError(
            f"Asking about {quoted(wanted)} makes {count:,} groups; the most is {_MOST_GROUPS}. Ask about fewer "
            "columns, or merge some labels."
        )
    return found


def _asked(column: Column, data: Observations, n_parts: int) -> Asked:
    values = column.read(data.frame[column.name])
    distinct = np.unique(values[~np.isnan(values)])
    questions: list[Question]
    if column.levels:
        places = distinct.astype(int)
        firsts = [0 if column.kind == "ordered" else place for place in places]
        questions = [
            OneOf(column.name, column.levels[first : place + 1], False)
            for first, place in zip(firsts, places[:-1], strict=False)
        ]
    else:
        questions = [AtMost(column.name, cut, False) for cut in _cuts(values, distinct, n_parts)]
    n_recorded = len(questions) + 1
    has_missing_group = np.isnan(values).sum() >= 2 * THRESHOLDS.fewest_to_compare and len(distinct) > 0
    if has_missing_group:
        questions.insert(0, IsMissing(column.name))
    elif questions:  # as in any tree, a missing value joins the largest group
        largest = np.bincount(_group_of(questions, column, values[~np.isnan(values)])).argmax()
        questions = [
            replace(each, missing_is_yes=True) if at == largest and not isinstance(each, IsMissing) else each
            for at, each in enumerate(questions)
        ]
    if not questions and len(data.arms) == data.n_all_rows:
        raise InputError(f"“{column.name}” is the same for every patient, so it cannot be asked about.")
    paths = [path for _, path in tree.leaves(_chain(questions, [Group(None)] * (len(questions) + 1)))]
    labels = [wording.group_text(path, {column.name: column}, of_the_past=True) for path in paths]
    group_of = _group_of(questions, column, values)
    if has_missing_group:  # it is asked first, but has no place in any order, so it is numbered last
        labels, group_of = [*labels[1:], labels[0]], (group_of - 1) % len(labels)
    n_ordered = 0 if column.kind == "category" else n_recorded
    return Asked(tuple(questions), NamedColumn(column.name, tuple(labels), group_of, n_ordered))


def _cuts(values: np.ndarray, distinct: np.ndarray, n_parts: int) -> list[float]:
    """Between a few values; or else at round numbers near the quantiles, without a look at the outcome."""
    if len(distinct) <= _MOST_SEPARATE_VALUES:
        return [shortest_between(low, high) for low, high in pairwise(distinct)]
    quartiles = np.nanquantile(values, [0.25, 0.75])
    reach = _ROUNDING_REACH * min(float(np.nanstd(values)), float(np.diff(quartiles)[0]))
    exact = np.nanquantile(values, np.arange(1, n_parts) / n_parts, method="lower").tolist()
    cuts = [next(iter(round_numbers_near(each, reach)), each) for each in exact]
    by_place = {int(np.searchsorted(distinct, cut, side="right")): cut for cut in cuts}
    inside = sorted(cut for place, cut in by_place.items() if 0 < place < len(distinct))
    return inside or [shortest_between(distinct[-2], distinct[-1])]


def _group_of(questions: Sequence[Question], column: Column, values: np.ndarray) -> np.ndarray:
    said_yes = [answers(question, column, values) for question in questions]
    return np.argmax([*said_yes, np.ones(len(values), dtype=bool)], axis=0)


def _chain(questions: Sequence[Question], ends: Sequence[tree.Node]) -> tree.Node:
    return tree.Branch(questions[0], ends[0], _chain(questions[1:], ends[1:])) if questions else ends[0]


def parted(
    core: Guideline, asked: Sequence[Asked], scores: Scores, is_open: np.ndarray, may_depart: bool
) -> tuple[tree.Node, Named]:
    """The tree with its groups parted by the named columns. One that keeps usual care beside others stays whole."""
    group_of, rulings = core.group_of(scores.data.frame), list[Ruling]()
    ruling_of = np.full(len(group_of), -1)

    def divided(group: Group, rows: np.ndarray) -> tree.Node:
        arm = core.treatments.index(group.treatment)
        if arm == scores.stakes.reference and len(core.groups) > 1:
            return group
        verdicts = [_verdicts(each.column, scores, is_open, rows, arm) for each in asked]
        n_groups = sum(len(each.column.labels) for each in asked)

        def cell(places: tuple[int, ...], own: np.ndarray) -> tree.Node:
            if len(places) < len(asked):
                questions, column = asked[len(places)].questions, asked[len(places)].column
                numbers = np.arange(len(column.labels))
                in_order = (
                    np.roll(numbers, 1) if questions and isinstance(questions[0], IsMissing) else numbers
                )
                return _chain(
                    questions,
                    [cell((*places, at), own[column.group_of[own] == at]) for at in in_order.tolist()],
                )
            found = [each[place] for each, place in zip(verdicts, places, strict=True)]
            departed = next((own_arm for _, own_arm in found if own_arm != arm and may_depart), arm)
            ruling_of[own] = len(rulings)
            rulings.append(Ruling(rows, arm, max(difference for difference, _ in found), n_groups))
            labels = (each.column.labels[place] for each, place in zip(asked, places, strict=True))
            return Group(core.treatments[departed], named=", and ".join(labels))

        return cell((), rows)

    nodes = iter([divided(group, np.flatnonzero(group_of == at)) for at, group in enumerate(core.groups)])
    root = tree.map_leaves(core.root, lambda _: next(nodes))  # type: ignore[arg-type, return-value]
    return root, Named(tuple(each.column for each in asked), tuple(rulings), ruling_of)


def _verdicts(
    column: NamedColumn, scores: Scores, is_open: np.ndarray, rows: np.ndarray, arm: int
) -> list[tuple[Difference, int]]:
    """For each group, whether it differs from the rest, and the arm that it should get."""
    wider = compare_arms(scores, rows, is_open)
    if wider is None or arm not in wider.arms:
        return [(Difference.NONE, arm)] * len(column.labels)
    others = [each for each in scores.standing_for(wider.arms, wider.rows) if each != arm]
    found = interaction(EffectModel.of(scores, wider.rows, wider.arms), column, arm, others)
    is_wider_shown = standing_of(wider, arm).strength == GIVE

    def arm_for(group: int) -> int:
        own = compare_arms(scores, rows[column.group_of[rows] == group], is_open)
        if own is None or not {arm, found.against[group]} <= set(own.arms):
            return arm
        best, reference = own.arms[0], scores.stakes.reference
        if found.differences[group] == Difference.SHOWN:
            if reference is not None and reference in own.arms:
                # What works on the whole is not taken from a group that it probably helps.
                needed = THRESHOLDS.z_probable if best == arm and is_wider_shown else THRESHOLDS.z_shown
                is_worth_having = own.worth(best, reference).z_values[0] > needed
                return best if is_worth_having else reference
            return best
        lead = own.worth(best, arm)
        is_shown_alone = (
            lead.estimates[0] > 0 and lead.p_values[0] * len(column.labels) * len(others) < THRESHOLDS.shown
        )
        return best if is_shown_alone and not is_wider_shown else arm

    return [(difference, arm_for(group)) for group, difference in enumerate(found.differences)]
