"""Groups that were named in advance: whether each differs from the rest, on the scale of one relative effect."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from perso.answer.effect_model import EffectModel
from perso.inference.bootstrap import step_down
from perso.inference.feature_sums import Columns
from perso.inference.influence import Influence
from perso.inference.thresholds import THRESHOLDS


class Difference(IntEnum):
    """How sure it is that a treatment's lead is smaller in a group than in the rest."""

    NONE = 0
    PROBABLE = 1
    SHOWN = 2


@dataclass(frozen=True, eq=False)
class NamedColumn:
    name: str
    labels: tuple[str, ...]
    group_of: np.ndarray  # for each row of the cohort
    n_ordered: int  # the first so many groups are in order; zero if they have none


@dataclass(frozen=True)
class Interaction:
    p_value: float
    is_trend: bool
    differences: tuple[Difference, ...]  # by group
    against: tuple[int, ...]  # by group: the arm over which its lead is most clearly smaller


@dataclass(frozen=True, eq=False)
class Ruling:
    """Of one named group, within the wider group that it was parted from."""

    wider_rows: np.ndarray
    wider_arm: int
    difference: Difference
    n_groups: int  # that the wider one was parted into


@dataclass(frozen=True, eq=False)
class Named:
    columns: tuple[NamedColumn, ...]
    rulings: tuple[Ruling, ...]
    ruling_of: np.ndarray  # for each row; -1 where its group was not parted


def interaction(model: EffectModel, column: NamedColumn, arm: int, others: Sequence[int]) -> Interaction:
    """Score tests of each group against the rest, stepped down; and for an ordered column, of a trend."""
    groups, n_groups = column.group_of[model.rows], len(column.labels)
    by_group = _tests(model, np.eye(n_groups)[groups], arm, others)
    p_values, is_smaller = (
        each.reshape(len(others), -1) for each in (step_down(by_group), by_group.estimates < 0)
    )
    p_value, is_trend = float(p_values.min()), column.n_ordered > 2 and (groups < column.n_ordered).any()
    is_shown = p_values < THRESHOLDS.shown
    if is_trend:
        places = np.arange(n_groups) - groups[groups < column.n_ordered].mean()
        places[column.n_ordered :] = 0
        trends = _tests(model, places[groups, None], arm, others)
        trend_p_values = step_down(trends)
        on_weak_side = np.where(np.outer(trends.estimates, places) < 0, trend_p_values[:, None], 1.0)
        # The trend has the test's whole level, so a group that is out of line must be far out of it.
        is_shown = (on_weak_side < THRESHOLDS.shown) | (p_values < THRESHOLDS.alarm)
        p_value, p_values = float(trend_p_values.min()), np.minimum(p_values, on_weak_side)
    sureness = is_smaller * np.where(is_shown, Difference.SHOWN, p_values < THRESHOLDS.probable)
    clearest = (sureness - p_values).argmax(axis=0)
    return Interaction(
        p_value,
        bool(is_trend),
        tuple(map(Difference, sureness.max(axis=0).tolist())),
        tuple(others[each] for each in clearest),
    )


def _tests(model: EffectModel, features: np.ndarray, arm: int, others: Sequence[int]) -> Influence:
    contrasts = [model.contrast(arm, other) for other in others]
    by_block = np.hstack(model.null.scores(Columns(features), contrasts))
    varies = np.tile(np.ptp(features, axis=0) > 0, len(others))
    by_block = (by_block * varies).astype(float)
    return Influence(by_block.sum(axis=0), by_block, np.arange(len(by_block)))
