"""From observations and an estimator's parameters to what the tree kernels need."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from perso.cohort.encoding import Encoding, encode
from perso.cohort.observations import Observations
from perso.errors import InputError, check_choice
from perso.learners.base import seed_from
from perso.reading.frames import require_columns
from perso.scores.cross_fitting import cross_fit
from perso.scores.restrictions import Limiting, Restrictions
from perso.scores.scores import Scores
from perso.search import criteria


def askable(data: Observations, adjust_only: Sequence[str] | None) -> Encoding:
    return encode(askable_frame(data, adjust_only))


def askable_frame(data: Observations, adjust_only: Sequence[str] | None) -> pd.DataFrame:
    """The columns that a guideline may ask about."""
    names = (
        [adjust_only] if isinstance(adjust_only, str) else list(() if adjust_only is None else adjust_only)
    )
    hidden = [str(name) for name in names]
    require_columns(data.frame, hidden)
    if hidden and set(hidden) == set(data.frame.columns):
        raise InputError("adjust_only names every column, which leaves the rule nothing to ask about.")
    return data.frame.drop(columns=hidden)


def scores_of(model: Any, data: Observations) -> Scores:
    """By the model's own settings, where it has any."""
    own = (getattr(model, name, None) for name in ("n_jobs", "outcome_model", "propensity"))
    return cross_fit(data, seed_of(model), *own)


def seed_of(model: Any) -> int:
    return seed_from(getattr(model, "random_state", 0))


def criterion_of(
    model: Any, data: Observations, scores: Scores | None
) -> tuple[criteria.Criterion, Limiting]:
    check_choice("criterion", model.criterion, ["impurity", "doubly_robust"])
    restrictions = Restrictions.of(getattr(model, "limits", None), data)
    if model.criterion == "doubly_robust":
        costs = (scores or scores_of(model, data)).doubly_robust
        limiting = restrictions.ranked_by(costs)
        return criteria.scored(
            limiting.charged(costs), data.arms, model.min_samples_leaf, model.leaf_rule
        ), limiting
    means = np.bincount(data.arms, data.loss) / np.bincount(data.arms)
    limiting = restrictions.ranked_by(np.broadcast_to(means, restrictions.allowed.shape))
    # A raw outcome says nothing to a tree if its row got what it may not have, or has no choice.
    is_free = restrictions.allowed[np.arange(len(data.arms)), data.arms] & (
        restrictions.allowed.sum(axis=1) > 1
    )
    return criteria.impurity(data.loss, data.arms, model.min_samples_leaf, model.leaf_rule, is_free), limiting
