"""An answer's last sentences: whether the effect differs between patients, and what limits the answer."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from perso.answer.benefit import named_tests
from perso.answer.facts import Facts
from perso.errors import listed
from perso.guideline.figures import p_text
from perso.guideline.groups import NO_ADVICE
from perso.guideline.questions import answers
from perso.guideline.wording import group_text, number_text, patients_text
from perso.inference.thresholds import THRESHOLDS
from perso.scores.scores import Scores
from perso.scores.support import Gap

EDITED_ELSEWHERE = "It was edited by hand: this is a fair test only if these patients played no part in that."


def who(facts: Facts) -> str:
    if facts.is_withheld:
        return ""
    if facts.assessment.overall is None or facts.source == "edited" or facts.case == "not shown better":
        return ""
    asked = (*_margin(facts), *_what_was_named(facts))
    if facts.helps:
        return " ".join((*_what_was_shown(facts), *asked))
    if facts.case == "graded apart":
        return " ".join(asked)
    return " ".join((*_nobody_else(facts), *asked))


def _columns(names: tuple[str, ...]) -> str:
    return listed((f"“{name}”" for name in names), "and")


def _what_was_shown(facts: Facts) -> Iterator[str]:
    basis = facts.assessment.basis
    if (
        facts.source != "tree"
        or not basis.is_vetted
        or not (search := basis.search)
        or basis.scarce is not None
    ):
        return
    if search.columns:
        searched = (
            "the one column that was"
            if search.n_searched == 1
            else f"the {search.n_searched} columns that were"
        )
        yield (
            f"The effect differs between patients by more than chance ({p_text(search.p_value)}), "
            f"allowing for {searched} searched."
        )
    elif basis.is_by_risk:
        yield "The relative effect is not shown to differ between patients: the benefit grows with their risk."


def _margin(facts: Facts) -> Iterator[str]:
    if margin := facts.assessment.scores.stakes.margin:
        yield f"The least benefit asked for is {facts.units.amount(margin)}."


def _what_was_named(facts: Facts) -> Iterator[str]:
    for column, test in named_tests(facts.assessment):
        yield (
            f"“{column.name}” was asked about in advance: test of "
            f"{'trend' if test.is_trend else 'interaction'}, {p_text(test.p_value)}."
        )


def _nobody_else(facts: Facts) -> Iterator[str]:
    assessment = facts.assessment
    standing, search = assessment.overall, assessment.basis.search
    assert standing
    if assessment.basis.scarce is not None:
        yield "The guideline below says who goes first. It is not shown to do better than a lottery."
        return
    if assessment.may_have_missed:
        yield "The effects differ between patients, but this rule is not shown to use that. Try the recommended tree."
        return
    text = f"No group of patients is shown to {standing.unproven_need}"
    if facts.is_personal and assessment.rule.is_exploratory:
        yield f"{text}: the questions below are not shown to help."
        return
    yield f"These figures hold on average. {text}."
    if search and search.columns:
        yield (
            f"The size of the effect does differ with {_columns(search.columns)} "
            f"({p_text(search.p_value)}), but not enough to change the advice."
        )
    elif search and search.n_searched:
        yield from standing.could_have_missed(search.n_searched, facts.units)
        if search.nearest_miss and search.p_value < THRESHOLDS.probable:
            yield (
                f"The nearest miss was {_columns(search.nearest_miss)} ({p_text(search.p_value)}, allowing for the "
                "search): at most a lead for another study, and no advice."
            )


def limits(facts: Facts) -> Iterator[str]:
    assessment, scores = facts.assessment, facts.assessment.scores
    if scores.stakes.is_assumed and scores.stakes.reference is not None:
        yield f"{scores.data.names[scores.stakes.reference]} was assumed to be usual care, from its name."
    if facts.helps or facts.case == "graded apart":
        yield from gap_sentences(scores, is_blind=True)
    elif not facts.is_withheld:
        yield from _unsettled(facts)
    advised = [each.standing for each in assessment.groups if each.standing and each.strength != NO_ADVICE]
    if edges := sorted({standing.edge for standing in advised} - {""}):
        where = "For some groups, the" if assessment.is_personal else "The"
        yield f"{where} dose advised is the {listed(edges)} that enough patients got. The best may lie beyond it."
    for arms, why in _runs(scores, scores.support.set_aside):
        reason = (
            "too few patients got it to judge it"
            if why == "rare"
            else "most kinds of patient hardly ever got it"
        )
        yield f"{scores.data.several(arms)} is set aside: {reason}."
    yield from gap_sentences(scores, is_blind=False)
    for check in () if facts.is_withheld else assessment.failed:
        yield f"A check fails, which weakens any advice: {check.meaning}."
    if facts.source == "elsewhere" and assessment.rule.is_edited:
        yield EDITED_ELSEWHERE


def _unsettled(facts: Facts) -> Iterator[str]:
    for_all, standing = facts.by_figures, facts.by_figures.standing
    if standing is None or for_all.phrase:
        return
    if for_all.strength != standing.strength and not facts.assessment.failed:
        yield f"The advice is weakened because {for_all.caution.replace('this group', 'those compared')}."
    yield from standing.unsettled(facts.units)


def _runs(scores: Scores, by_arm: Mapping[int, Any]) -> Iterator[tuple[list[int], Any]]:
    """Neighbours of which the same is to be said are named together."""
    for neighbours in scores.data.kind.runs(sorted(by_arm)):
        for said, run in groupby(neighbours, by_arm.get):
            yield list(run), said


def gap_sentences(scores: Scores, is_blind: bool) -> Iterator[str]:
    """Of the gaps that leave nothing to compare, or of the others."""
    support, data = scores.support, scores.data
    judged = [arm for arm in range(data.n_arms) if arm not in support.set_aside]
    by_arm: dict[int, list[Gap]] = {}
    for gap in support.gaps:
        if (support.is_supported[gap.rows].sum(axis=1) < 2).all() == is_blind:
            by_arm.setdefault(gap.arm, []).append(gap)
    for run, _ in _runs(scores, {arm: [gap.path for gap in gaps] for arm, gaps in by_arm.items()}):
        gaps, name = by_arm[run[0]], data.several(run)
        rows = np.any([gap.rows for gap in gaps], axis=0)
        where = "; or where ".join(_described(gap, scores) for gap in gaps)
        how_many = "hardly any" if np.isin(data.arms[rows], run).any() else "none"
        got = f"{how_many} of these {patients_text(data.count(np.flatnonzero(rows)))} got {name}"
        if is_blind:
            yield f"These data cannot compare {data.several(judged, 'and')} where {where}: {got}."
        else:
            yield f"{name} cannot be judged where {where}: {got}."


def _described(gap: Gap, scores: Scores) -> str:
    """A gap that holds one value of a number is named by it, as in "nodes = 0"."""
    columns, parts = scores.support.columns, []
    for question, answer in gap.path:
        column = columns[question.column]
        values = column.read(scores.data.frame[column.name])
        own = np.unique(values[answers(question, column, values) == answer])
        if not column.levels and len(own) == 1 and not np.isnan(own[0]):
            parts.append(f"{column.title} = {number_text(own[0])}")
        else:
            parts.append(group_text(((question, answer),), columns, True))
    return " and ".join(parts)
