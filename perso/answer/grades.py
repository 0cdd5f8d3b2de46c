"""The evidence behind each group of a guideline, and the strength of its advice."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from perso.answer.basis import Basis, is_personal
from perso.answer.luck import Pick, luck_among
from perso.answer.named import Difference, Ruling
from perso.answer.outcomes import compare_arms
from perso.answer.standing import Standing, standing_of
from perso.guideline import limits
from perso.guideline.groups import AVOID, CONSIDER, EITHER, GIVE, NO_ADVICE, NO_BENEFIT, SMALL_BENEFIT
from perso.guideline.rule import Guideline
from perso.inference.bootstrap import Luck
from perso.inference.thresholds import THRESHOLDS
from perso.reading.labels import label_of
from perso.scores.scores import Scores


class Grade(NamedTuple):
    strength: str
    caution: str = ""  # why it is not stronger, as a clause
    phrase: str = ""


class GroupEvidence(NamedTuple):
    rows: np.ndarray
    standing: Standing | None
    strength: str
    caution: str = ""
    phrase: str = ""
    luck: tuple[Luck, ...] = ()
    is_borrowed: bool = False  # the grade is that of a wider group, from which it is not seen to differ


def open_to(guideline: Guideline, scores: Scores) -> np.ndarray:
    """(rows, arms): who may have which treatment, and is of a kind that got it."""
    data = scores.data
    bans = [ban for ban in guideline.bans if ban.question.column in data.frame]
    allowed = limits.allowed_by(bans, guideline.columns_by_name, data.frame, data.labels.tolist())
    return allowed & scores.support.is_supported


def weigh_groups(
    guideline: Guideline, scores: Scores, basis: Basis, picks: list[Pick]
) -> list[GroupEvidence]:
    """The guideline's treatments must be those of the scores, in their order.

    Groups that only a limit or a gap parts, and that offer the same choice, share their evidence. Those that differ
    only in how they come by a high risk, or a low one, share their grade.
    """
    is_open = open_to(guideline, scores)
    is_open[:, list(basis.passed_over)] = False
    grader = _Grader(scores, basis, is_open, is_personal(guideline, basis))
    core, group_of = basis.core or guideline, guideline.group_of(scores.data.frame)
    cell_of = core.group_of(scores.data.frame) if basis.core else group_of
    members = [np.flatnonzero(group_of == at) for at in range(len(guideline.groups))]
    keys, pools = [], dict[Any, list[np.ndarray]]()
    for group, ruled_out, rows in zip(guideline.groups, guideline.ruled_out(), members, strict=True):
        banned = frozenset(map(guideline.treatments.index, ruled_out))
        cell = int(np.bincount(cell_of[rows], minlength=1).argmax())
        keys.append(
            (guideline.treatments.index(group.treatment), banned, cell, is_open[rows].any(axis=0).tobytes())
        )
        pools.setdefault(keys[-1], []).append(rows)
    found, intended = {}, [guideline.treatments.index(group.treatment) for group in core.groups]
    for key, parts in pools.items():
        arm, banned, cell, _ = key
        rows = np.sort(np.concatenate(parts))
        found[key] = grader.weighed(rows, arm, banned, luck_among(picks, rows), arm == intended[cell])
        if basis.is_by_risk and arm == intended[cell] and found[key].standing and not core.groups[cell].named:
            side = np.flatnonzero(np.array(intended)[cell_of] == arm)
            wider = grader.weighed(side, arm, frozenset(), (), True)
            found[key] = wider._replace(standing=found[key].standing, is_borrowed=True)
    return [found[key]._replace(rows=rows) for key, rows in zip(keys, members, strict=True)]


def weigh(overall: Standing) -> GroupEvidence:
    """As if everyone compared were one group."""
    scores = overall.outcomes.scores
    grader = _Grader(scores, Basis(is_shown=True, is_vetted=True), scores.support.is_supported, False)
    return GroupEvidence(overall.outcomes.rows, overall, *grader.grade(overall, True))


def lowered(found: GroupEvidence, caution: str, keeps_consider: bool) -> GroupEvidence:
    """One step weaker. What a limit forces rests on no figures, and so stays."""
    is_forced = found.standing is None and not found.is_borrowed
    if is_forced or found.strength == NO_ADVICE or (found.strength == CONSIDER and keeps_consider):
        return found
    return found._replace(
        strength=CONSIDER if found.strength == GIVE else NO_ADVICE, caution=caution, phrase=""
    )


@dataclass(frozen=True, eq=False)
class _Grader:
    scores: Scores
    basis: Basis
    is_open: np.ndarray
    is_personal: bool

    def weighed(
        self, rows: np.ndarray, arm: int, banned: frozenset[int], luck: tuple[Luck, ...], is_intended: bool
    ) -> GroupEvidence:
        """``is_intended`` is false where a limit or a gap put this treatment in another's place."""
        if grade := self._without_figures(rows, arm, banned):
            return GroupEvidence(rows, None, *grade)
        outcomes = compare_arms(self.scores, rows, self.is_open, luck)
        if outcomes is None or arm not in outcomes.arms:
            too_few = "too few in this group got each treatment to compare them"
            found = GroupEvidence(rows, None, NO_ADVICE, too_few)
        else:
            standing = standing_of(outcomes, arm)
            found = GroupEvidence(rows, standing, *self.grade(standing, is_intended), luck)
        if (named := self.basis.named) and len(rows) and named.ruling_of[rows[0]] >= 0:
            ruling = named.rulings[named.ruling_of[rows[0]]]
            return self._as_named(found, ruling) if arm == ruling.wider_arm else found
        return found

    def grade(self, standing: Standing, is_intended: bool) -> Grade:
        """The strength that the figures give, less what they do not show."""
        outcomes, pair = standing.outcomes, [standing.arm, standing.rival]
        unlikely = self.scores.is_unlikely[outcomes.rows][:, pair].mean(axis=0)
        rarely = (
            f"{unlikely.max():.0%} of this group are of a kind that hardly ever got "
            f"{self._name(pair[unlikely.argmax()])}"
        )
        if unlikely.max() > 1 / 2:
            return Grade(NO_ADVICE, rarely)
        grade = (is_intended and self._of_usual_care(standing)) or self._by_figures(standing)
        if grade.strength != GIVE:
            return grade
        if unlikely.max() > THRESHOLDS.without_counterpart[1]:
            return Grade(CONSIDER, rarely)
        scarce = standing.data.kind.scarce(standing.data.arms[outcomes.rows], THRESHOLDS.fewest_to_give)
        if set(pair) & set(scarce):
            scarcest = self._name(pair[outcomes.counts[pair].argmin()])
            return Grade(CONSIDER, f"fewer than {THRESHOLDS.fewest_to_give} in this group got {scarcest}")
        if outcomes.worth(standing.arm, standing.rival).estimates[0] < 0 and self.scores.stakes.margin:
            return Grade(CONSIDER, "the benefit here may be less than the margin that was asked for")
        return grade

    def _name(self, arm: int) -> str:
        return self.scores.data.names[arm]

    def _without_figures(self, rows: np.ndarray, arm: int, banned: frozenset[int]) -> Grade | None:
        data, support = self.scores.data, self.scores.support
        rivals = [each for each in range(data.n_arms) if each != arm and each not in banned]
        in_gap = (~support.is_supported[rows, arm]).sum() / max(len(rows), 1)
        if arm in support.set_aside:
            return Grade(NO_ADVICE, f"too few kinds of patient got {self._name(arm)} to judge it")
        if in_gap > THRESHOLDS.without_counterpart[0]:
            return Grade(
                NO_ADVICE, f"{in_gap:.0%} of this group are of a kind that hardly ever got {self._name(arm)}"
            )
        if not rivals:
            return Grade(GIVE)
        if len(rows) and not support.is_supported[rows][:, rivals].any():
            others = data.kind.any_other([self._name(each) for each in rivals])
            return Grade(NO_ADVICE, f"patients like these hardly ever got {others}")
        return None

    def _of_usual_care(self, standing: Standing) -> Grade | None:
        """Where the reference is kept for want of a reason to leave it."""
        stakes = self.scores.stakes
        if standing.arm != stakes.reference or standing.strength == GIVE or self.basis.scarce is not None:
            return None
        outcomes, other = standing.outcomes, self._name(standing.runner_up)
        if outcomes.worth(standing.runner_up, standing.arm).z_values[0] > THRESHOLDS.z_shown:
            return None
        benefit = outcomes.benefit(standing.runner_up, standing.arm)
        if stakes.is_priced and (self.is_personal or benefit.estimates[0] > 0):
            price = "the margin that was asked for" if stakes.margin else "its side effects"
            phrase = SMALL_BENEFIT if benefit.z_values[0] > THRESHOLDS.z_shown else NO_BENEFIT
            return Grade(CONSIDER, f"the benefit of {other} is not shown to be worth {price}", phrase)
        if self.is_personal and self.basis.is_shown:
            return Grade(
                CONSIDER, f"{other} helps less here than elsewhere, and may not help at all", NO_BENEFIT
            )
        return None

    def _by_figures(self, standing: Standing) -> Grade:
        data, strength = self.scores.data, standing.strength
        better = standing.runner_up if standing.beaten_by is None else standing.beaten_by
        is_behind = standing.outcomes.leads(standing.arm, [better]).estimates[0] < 0 and strength != EITHER
        if (
            is_behind
            and self.basis.scarce is not None
            and label_of(data.labels[better]) == label_of(self.basis.scarce)
        ):
            return Grade(
                CONSIDER, f"{self._name(better)} did better here, but the capacity keeps it for others"
            )
        if standing.beaten_by is not None:
            return Grade(NO_ADVICE, f"{self._name(better)} is shown to do better here", AVOID)
        if strength == NO_ADVICE and not (self.is_personal and self.basis.is_shown):
            return Grade(NO_ADVICE, "there are too few patients to say which is better")
        if strength == EITHER:
            return Grade(EITHER)
        if standing.edge:
            edge = f"it is the {standing.edge} dose that enough of them got, and the best may lie beyond it"
            return Grade(strength, edge)
        if strength == GIVE:
            return Grade(GIVE)
        return Grade(CONSIDER, f"{standing.as_good} may be as good")

    def _as_named(self, own: GroupEvidence, ruling: Ruling) -> GroupEvidence:
        """A group whose interval merely crosses zero keeps what works on the whole."""
        outcomes = compare_arms(self.scores, ruling.wider_rows, self.is_open)
        if outcomes is None or ruling.wider_arm not in outcomes.arms:
            return own
        wider = replace(self, is_personal=False).grade(standing_of(outcomes, ruling.wider_arm), True)
        if own.standing and own.strength == GIVE:
            p_value = own.standing.outcomes.leads(own.standing.arm, [own.standing.runner_up]).p_values[0]
            # With no benefit shown on the whole, each group is one more chance of luck.
            if wider.strength == GIVE or p_value * ruling.n_groups < THRESHOLDS.shown:
                return own
            return own._replace(
                strength=CONSIDER, caution=f"it is one of {ruling.n_groups} groups that were tested"
            )
        if own.standing and own.standing.strength == GIVE and wider.strength != GIVE:
            return own  # its figures show it, and its own caution says why that is not enough
        if ruling.difference > Difference.NONE and wider.strength in (GIVE, CONSIDER):
            how_sure = "is shown to be" if ruling.difference == Difference.SHOWN else "is probably"
            caution = (
                f"the benefit {how_sure} smaller here than in the rest, and is not shown in this group alone"
            )
            return own._replace(strength=CONSIDER, caution=caution, phrase="")
        caution = wider.caution
        if wider.strength == GIVE:
            caution = "it works on the whole, and nothing suggests that this group differs"
        return own._replace(strength=wider.strength, caution=caution, phrase=wider.phrase, is_borrowed=True)
