"""The evidence behind each leaf of a guideline, and the strength of its advice."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from perso.answer.outcomes import compare_arms
from perso.answer.standing import Standing, standing_of
from perso.errors import listed
from perso.guideline import limits
from perso.guideline.groups import CONSIDER, EITHER, GIVE, NO_ADVICE, Advantage, Group
from perso.guideline.rule import Guideline
from perso.reading.labels import label_of
from perso.scores.scores import Scores

# In standard errors. The first is what simulated leaves were flattered by; the second is a cautious allowance for
# questions that merely looked best, or were edited with these patients in view.
_LUCK_IF_SHOWN, _LUCK_OTHERWISE = 0.55, 2.0
_FEWEST_TO_GIVE = 10
# Shares of a leaf: in a gap of its own treatment; and unlikely to get one of the two compared, for each step down.
_MOST_IN_GAP, _UNLIKELY_TO_CONSIDER, _UNLIKELY_TO_WITHHOLD = 0.05, 0.2, 0.5


@dataclass(frozen=True)
class Basis:
    """How a guideline's questions came about, which says how far its leaves' figures can be believed."""

    is_shown: bool = False  # each question earned its place, or there is none
    is_vetted: bool = False  # the evidence alone decided what is asked, so nothing that it shows was left out
    is_independent: bool = False  # it was made without these patients
    core: Guideline | None = None  # before limits and gaps added their questions
    scarce: Any = None  # a treatment that a capacity withholds from some
    passed_over: tuple[int, ...] = ()  # arms that it does not offer, and so does not weigh


class GroupEvidence(NamedTuple):
    rows: np.ndarray
    standing: Standing | None
    strength: str
    caution: str = ""


def is_personal(guideline: Guideline, basis: Basis) -> bool:
    """Whether it asks anything of its own accord."""
    return len({leaf.treatment for leaf in (basis.core or guideline).groups}) > 1


def open_to(guideline: Guideline, scores: Scores) -> np.ndarray:
    """(rows, arms): who may have which treatment, and is of a kind that got it."""
    data, bans = scores.data, [ban for ban in guideline.bans if ban.question.column in scores.data.frame]
    allowed = limits.allowed_by(bans, guideline.columns_by_name, data.frame, data.labels.tolist())
    return allowed & scores.support.is_supported


def weigh_groups(guideline: Guideline, scores: Scores, basis: Basis) -> list[GroupEvidence]:
    """The guideline's treatments must be those of the scores, in their order.

    Leaves that only a limit or a gap parts, and that offer the same choice, share their evidence.
    """
    frame, is_open, keys = scores.data.frame, open_to(guideline, scores), []
    is_open[:, list(basis.passed_over)] = False
    group_of = guideline.group_of(frame)
    cell_of = basis.core.group_of(frame) if basis.core else group_of
    members = [np.flatnonzero(group_of == at) for at in range(guideline.get_n_leaves())]
    for leaf, ruled_out, rows in zip(guideline.groups, guideline.ruled_out(), members, strict=True):
        banned = frozenset(map(guideline.treatments.index, ruled_out))
        cell, offered = np.bincount(cell_of[rows], minlength=1).argmax(), is_open[rows].any(axis=0).tobytes()
        keys.append((guideline.treatments.index(leaf.treatment), banned, cell, offered))
    is_picked = is_personal(guideline, basis) and not basis.is_independent
    luck = is_picked * (_LUCK_IF_SHOWN if basis.is_shown else _LUCK_OTHERWISE)
    pools: dict[Any, list[np.ndarray]] = {}
    for key, rows in zip(keys, members, strict=True):
        pools.setdefault(key, []).append(rows)
    found = {
        key: _weighed(scores, np.sort(np.concatenate(parts)), key[0], key[1], is_open, luck, basis)
        for key, parts in pools.items()
    }
    return [found[key]._replace(rows=rows) for key, rows in zip(keys, members, strict=True)]


def _names(scores: Scores) -> list[str]:
    return list(map(label_of, scores.data.labels)) if scores.data.doses is None else scores.data.names


def _weighed(
    scores: Scores,
    rows: np.ndarray,
    arm: int,
    banned: frozenset[int],
    is_open: np.ndarray,
    luck: float,
    basis: Basis,
) -> GroupEvidence:
    names, supported = _names(scores), scores.support.is_supported[rows]
    rivals = [each for each in range(len(names)) if each != arm and each not in banned]

    def without_figures(strength: str, caution: str) -> GroupEvidence:
        return GroupEvidence(rows, None, strength, caution)

    if arm in scores.support.set_aside:
        return without_figures(NO_ADVICE, f"too few kinds of patient got {names[arm]} to judge it")
    if (in_gap := (~supported[:, arm]).sum() / max(len(rows), 1)) > _MOST_IN_GAP:
        return without_figures(
            NO_ADVICE, f"{in_gap:.0%} of this group are of a kind that hardly ever got {names[arm]}"
        )
    if not rivals:
        return without_figures(GIVE, "")
    others = listed(names[each] for each in rivals) if scores.data.doses is None else "another dose"
    if len(rows) and not supported[:, rivals].any():
        return without_figures(
            NO_ADVICE,
            f"patients like these hardly ever got {others}",
        )
    outcomes = compare_arms(scores, rows, is_open)
    if outcomes is None or arm not in outcomes.arms:
        return without_figures(NO_ADVICE, "too few in this group got each treatment to compare them")
    standing = standing_of(outcomes, arm, luck)
    return GroupEvidence(rows, standing, *_tempered(standing, names, bool(luck), basis))


def weigh(overall: Standing) -> GroupEvidence:
    """As if everyone compared were one leaf."""
    names = _names(overall.outcomes.scores)
    return GroupEvidence(overall.outcomes.rows, overall, *_tempered(overall, names, False, Basis()))


def _tempered(standing: Standing, names: list[str], is_picked: bool, basis: Basis) -> tuple[str, str]:
    """The strength that the figures give, less what they do not show; and why it is not stronger."""
    outcomes, strength, rival = standing.outcomes, standing.strength, names[standing.rival]
    pair = [standing.arm, standing.rival]
    unlikely = outcomes.scores.is_unlikely[outcomes.rows][:, pair].mean(axis=0)
    rarely = f"{unlikely.max():.0%} of this group are of a kind that hardly ever got {names[pair[unlikely.argmax()]]}"
    if unlikely.max() > _UNLIKELY_TO_WITHHOLD:
        return NO_ADVICE, rarely
    if standing.advantage.estimate < 0 and strength != EITHER:
        if basis.scarce is not None and rival == label_of(basis.scarce):
            return CONSIDER, f"{rival} did better here, but the capacity keeps it for others"
        return NO_ADVICE, f"{rival} did better here after adjustment"
    if strength == NO_ADVICE and not (is_picked and basis.is_shown):
        return NO_ADVICE, "there are too few patients to say which is better"
    if strength == EITHER:
        return EITHER, ""
    if outcomes.scores.data.doses is not None and unlikely.max() <= _UNLIKELY_TO_CONSIDER:
        if standing.edge:
            return (
                strength,
                f"it is the {standing.edge} dose that enough of them got, and the best may lie beyond it",
            )
        return (GIVE, "") if strength == GIVE else (CONSIDER, "a wide range of doses may be as good")
    if strength != GIVE and outcomes.scores.data.doses is None:
        return CONSIDER, f"{listed(names[each] for each in standing.contenders)} may be as good"
    if unlikely.max() > _UNLIKELY_TO_CONSIDER:
        return CONSIDER, rarely
    if outcomes.counts[pair].min() < _FEWEST_TO_GIVE:
        return (
            CONSIDER,
            f"fewer than {_FEWEST_TO_GIVE} in this group got {names[pair[outcomes.counts[pair].argmin()]]}",
        )
    return GIVE, ""


def lowered(found: GroupEvidence, caution: str, keeps_consider: bool) -> GroupEvidence:
    """One step weaker. What a limit forces rests on no figures, and so stays."""
    if (
        found.standing is None
        or found.strength == NO_ADVICE
        or (found.strength == CONSIDER and keeps_consider)
    ):
        return found
    return found._replace(strength=CONSIDER if found.strength == GIVE else NO_ADVICE, caution=caution)


def with_evidence(guideline: Guideline, scores: Scores, weighed: list[GroupEvidence]) -> Guideline:
    labels = guideline.treatments

    def explained(leaf: Group, found: GroupEvidence, limited: list[Any]) -> Group:
        rows, standing, strength, caution = found
        received = tuple(scores.data.counts_by_arm(rows)) if scores.data.doses is None else ()
        if standing is None or not np.isfinite(standing.advantage.high):
            return Group(leaf.treatment, scores.data.count(rows), received, None, caution, strength)
        lead = standing.advantage
        # A treatment is offered only if everyone in the leaf may have it, and is of a kind that got it.
        offered = tuple(
            labels[each]
            for each in standing.alternatives
            if NO_ADVICE not in (strength, standing.strength)
            and labels[each] not in limited
            and scores.support.is_supported[rows, each].all()
        )
        if strength == EITHER and not offered:
            strength, caution = (
                CONSIDER,
                f"{label_of(labels[standing.contenders[0]])} does as well for those who can have it",
            )
        advantage = Advantage(labels[standing.rival], lead.estimate, lead.low, lead.high)
        return Group(leaf.treatment, scores.data.count(rows), received, advantage, caution, strength, offered)

    return replace(
        guideline.with_groups(map(explained, guideline.groups, weighed, guideline.limited())),
        is_per_100=scores.data.outcome.is_share,
        higher_is_better=scores.data.sign < 0,
        dose_unit=scores.data.kind.saved_unit,
    )
