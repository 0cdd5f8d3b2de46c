"""From observations and an estimator's parameters to what the tree kernels need."""

from collections.abc import Sequence
from typing import Any

from perso.cohort.columns import require_columns
from perso.cohort.encoding import Encoding, encode
from perso.cohort.observations import Observations
from perso.errors import InputError, check_choice
from perso.learner import seed_from
from perso.scores.cross_fitting import Scores, cross_fit
from perso.trees import criteria


def askable(data: Observations, adjust_only: Sequence[str] | None) -> Encoding:
    """The columns that a guideline may ask about."""
    names = (
        [adjust_only] if isinstance(adjust_only, str) else list(() if adjust_only is None else adjust_only)
    )
    hidden = [str(name) for name in names]
    require_columns(data.frame, hidden)
    if hidden and set(hidden) == set(data.frame.columns):
        raise InputError("adjust_only names every column, which leaves the rule nothing to ask about.")
    return encode(data.frame.drop(columns=hidden))


def scores_of(model: Any, data: Observations) -> Scores:
    return cross_fit(data, seed_from(model.random_state), model.n_jobs, model.outcome_model, model.propensity)


def criterion_of(model: Any, data: Observations) -> criteria.Criterion:
    check_choice("criterion", model.criterion, ["impurity", "doubly_robust"])
    if model.criterion == "impurity":
        return criteria.impurity(data, model.min_samples_leaf, model.leaf_rule)
    return criteria.scored(
        scores_of(model, data).doubly_robust, data.arms, model.min_samples_leaf, model.leaf_rule
    )
