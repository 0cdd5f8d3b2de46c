"""How far a guideline's figures are flattered by its having been chosen on the same patients, and how steady it is.

Each question is chosen again in every draw of the bootstrap, from among all the cuts of all the columns. The error
of the one chosen, on average, is its luck; and the patients who would change sides say how steady it is.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from perso.answer.basis import Basis, is_personal
from perso.cohort.encoding import ranks_of
from perso.guideline import tree
from perso.guideline.rule import Guideline
from perso.inference.bootstrap import Luck, blocks_of, luck_of_strongest, standardized
from perso.inference.influence import Influence, sums_by
from perso.inference.thresholds import THRESHOLDS
from perso.scores.scores import Scores
from perso.search.codes import Codes
from perso.search.cuts import Cuts, splits_of
from perso.search.shapes import Split

_N_CUTS, _MOST_ROWS = 7, 100_000


@dataclass(frozen=True, eq=False)
class Pick:
    rows: np.ndarray  # that come to the question
    luck: Luck
    n_moved: float  # rows whose advice a draw changes, on average


def difference_between(scores: Scores, values: np.ndarray, rows: np.ndarray, is_yes: np.ndarray) -> Influence:
    """The mean of some rows' values on the Yes side, less that on the No side."""
    sample = scores.sample
    return sample.mean(values[is_yes], rows[is_yes]) - sample.mean(values[~is_yes], rows[~is_yes])


def cut_scores(
    scores: Scores, values: np.ndarray, rows: np.ndarray, codes: Codes, splits: Iterable[Split]
) -> tuple[np.ndarray, Cuts, np.ndarray]:
    """Whether the values differ across each cut, by block; the cuts; and the places of their rows."""
    places = np.arange(0, len(rows), 1 + len(rows) // _MOST_ROWS)
    cuts = Cuts.of(codes, splits, rows[places], THRESHOLDS.fewest_to_compare)
    return _scores_across(scores, values[places], rows[places], cuts.matrix), cuts, places


def _scores_across(scores: Scores, values: np.ndarray, rows: np.ndarray, sides: np.ndarray) -> np.ndarray:
    weights = scores.sample.weights[rows]
    centred = sides - (weights @ sides / weights.sum()).astype(np.float32)
    deviations = weights * (values - np.average(values, weights=weights))
    return standardized(sums_by(blocks_of(scores.sample.units_of(rows)[1]), centred, deviations))


def picks_of(guideline: Guideline, scores: Scores, basis: Basis) -> list[Pick]:
    if basis.is_independent or not is_personal(guideline, basis):
        return []
    if basis.measured:
        return [Pick(np.arange(len(scores.folds)), *basis.measured)]
    rule, data = replace(basis.core or guideline, bans=()), scores.data
    codes = ranks_of(data.arranged_frame)
    splits = splits_of(codes, range(len(codes.codes)), _N_CUTS)
    group_of, paths = rule.group_of(data.frame), [path for _, path in rule.leaves]
    picks = []
    for branch, path in tree.branches(rule.root):
        if branch.question.column in basis.unpicked:
            continue
        below, on_yes_side = (
            np.isin(group_of, [at for at, own in enumerate(paths) if own[: len(start)] == start])
            for start in (path, (*path, (branch.question, True)))
        )
        rows = np.flatnonzero(below)
        frame = data.frame.iloc[rows]
        yes, no = (
            data.arms_of(replace(rule, root=side).prescribe(frame)) for side in (branch.yes, branch.no)
        )
        at_stake = rows[yes != no]
        if min(on_yes_side[at_stake].sum(), (~on_yes_side[at_stake]).sum()) > 1:
            gains = scores.leads(at_stake, yes[yes != no], no[yes != no])
            luck, moved = _picked(scores, gains, at_stake, on_yes_side[at_stake], codes, splits)
            picks.append(Pick(rows, luck, moved * len(at_stake)))
    return picks


def _picked(
    scores: Scores,
    gains: np.ndarray,
    rows: np.ndarray,
    is_yes: np.ndarray,
    codes: Codes,
    splits: list[Split],
) -> tuple[Luck, float]:
    """The luck of one question, and the share of its rows that a draw moves to the other side."""
    chosen = difference_between(scores, gains, rows, is_yes)
    if chosen.estimates[0] < 0:
        chosen, is_yes = chosen * -1.0, ~is_yes
    by_block, cuts, places = cut_scores(scores, gains, rows, codes, splits)
    if not cuts.splits:
        return Luck(chosen, 0.0), 0.0
    sides = np.column_stack([cuts.matrix, is_yes[places].astype(np.float32)])
    own = _scores_across(scores, gains[places], rows[places], sides[:, -1:])
    # As in the search, each column has the same weight, however many cuts it has.
    weights = 1 / np.bincount(cuts.columns)[cuts.columns]
    luck, picked = luck_of_strongest(chosen, np.hstack([by_block, own]), np.append(weights, 1 / _N_CUTS))
    differs = (sides != is_yes[places, None]).mean(axis=0)
    return luck, float(np.append(differs, 1 - differs)[picked].mean())


def luck_among(picks: list[Pick], rows: np.ndarray) -> tuple[Luck, ...]:
    """Of the questions that a group's rows passed."""
    first = rows[:1]
    return tuple(pick.luck for pick in picks if np.isin(first, pick.rows, kind="table").any())
