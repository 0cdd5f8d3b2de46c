"""What every estimator shares."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from perso.answer.basis import Basis
from perso.cohort.observations import Observations, observe
from perso.cohort.outcome import further_outcome
from perso.errors import InputError
from perso.guideline.rule import Guideline
from perso.reading.columns import as_frame
from perso.reading.frames import require_columns
from perso.scores.cross_fitting import cross_fit
from perso.scores.scores import Scores
from perso.study.doses import Dosing
from perso.study.doubts import Design


class Learner(BaseEstimator):
    """Learns whom to give which treatment. Subclasses see checked data in which lower is better."""

    __metadata_request__fit = {"treatment": True, "groups": True}  # noqa: RUF012
    __metadata_request__score = {"treatment": True, "groups": True}  # noqa: RUF012

    higher_is_better: bool

    def fit(self, X: Any, y: Any, treatment: Any = None, groups: Any = None) -> Self:
        """Learn from past patients.

        Parameters
        ----------
        X : DataFrame or array of shape (n_patients, n_covariates)
            Numbers, text, categories and missing values.
        y : array-like of shape (n_patients,)
            The outcome under the treatment given.
        treatment : array-like of shape (n_patients,)
            The treatment given: 2 to 20 labels of any type, or a dose for a learner that takes one.
        groups : array-like of shape (n_patients,), optional
            Each row's patient or site. Folds then keep a group's rows together.
        """
        return self.fit_checked(self.observed(X, y, treatment, groups))

    def observed(self, X: Any, y: Any, treatment: Any, groups: Any) -> Observations:
        """The checked data. Columns that its ``harms`` name are side effects, and so no covariates."""
        data = observe(X, y, treatment, self.higher_is_better, groups, self.dosing(treatment))
        data = replace(data, design=Design(bool(getattr(self, "design_confirmed", False))))
        names = list(getattr(self, "harms", None) or ())
        require_columns(data.frame, names)
        side_effects = {name: further_outcome(data.frame[name], None)[0] for name in names}
        return replace(data.without(names), side_effects=side_effects) if names else data

    def dosing(self, treatment: Any) -> Dosing | None:
        """How to take the treatment as a number, for a learner that does."""
        return None

    def fit_checked(self, data: Observations, scores: Scores | None = None) -> Self:
        """``fit`` for our own packages, whose data are checked already and keep their own direction.

        A caller who already has ``scores_of(self, data)`` passes them on, and they are not computed again.
        """
        if data.n_arms < 2:
            raise InputError(
                "With some patients held out, the rest all had one treatment. More patients, or more groups, "
                "must have had each treatment."
            )
        self._learn(data, scores)
        return self._fitted_on(data)

    def _fitted_on(self, data: Observations) -> Self:
        self.treatments_ = data.labels
        self.feature_names_in_ = data.frame.columns.to_numpy(dtype=object)
        self.n_features_in_ = data.frame.shape[1]
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The treatment to give each row, as one of the labels seen in ``fit``."""
        return self.prescribe(self._frame(X))

    def score(self, X: Any, y: Any, treatment: Any = None, groups: Any = None) -> float:
        """The doubly robust mean outcome if these patients followed the advice, negated if lower is better.

        Give it patients that the estimator has not seen. The adjustment models are cross-fitted on them.
        """
        if treatment is None:
            raise InputError(
                "score needs the treatment. For GridSearchCV or cross_val_score to pass it on, first call "
                "sklearn.set_config(enable_metadata_routing=True)."
            )
        data = self.observed(self._frame(X), y, treatment, groups)
        # Neither the seed nor the models follow the parameters, so that a search compares like with like.
        is_randomized = isinstance(known := getattr(self, "propensity", None), str)
        scores = cross_fit(
            data.arranged(), 0, getattr(self, "n_jobs", None), None, known if is_randomized else None
        )
        own = scores.data
        arms = own.arms_of(own.kind.rounded(self.prescribe(own.frame), own.labels))
        return -float(scores.doubly_robust[np.arange(len(arms)), arms].mean())

    def _frame(self, X: Any) -> pd.DataFrame:
        check_is_fitted(self, "treatments_")
        return as_frame(X, list(self.feature_names_in_))

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        raise NotImplementedError

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        """``predict`` for our own packages: the frame has the columns of ``fit``, and nothing is warned of."""
        raise NotImplementedError

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
        tags.target_tags.required = True
        return tags


def seed_from(random_state: Any) -> int:
    return int(check_random_state(random_state).randint(2**31))


class _Foreign(Learner):
    """A user's own estimator, or a pipeline, behind the interface that evaluation uses."""

    def __init__(self, model: Any, higher_is_better: bool) -> None:
        self.model = model
        self.higher_is_better = higher_is_better

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        self._fitted = clone(self.model, safe=False)
        # Only routing takes the treatment to a pipeline's last step.
        with config_context(enable_metadata_routing=True if isinstance(self.model, Pipeline) else None):
            self._fitted.fit(data.frame, data.sign * data.loss, treatment=data.labels[data.arms])

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        return np.asarray(self._fitted.predict(frame))

    def __sklearn_clone__(self) -> "_Foreign":
        return _Foreign(self.model, self.higher_is_better)


def as_learner(model: Any, seed: int) -> Learner:
    """An unfitted copy, with ``seed`` wherever the model left its randomness open."""
    if not (hasattr(model, "fit") and hasattr(model, "predict")):
        raise InputError(
            "Only a learner, with fit and predict, can be evaluated: it is refitted on part of the rows. "
            "For a fixed guideline, use perso.validate."
        )
    copy = clone(model, safe=False)
    parameters = copy.get_params() if hasattr(copy, "get_params") else {}
    if unseeded := [
        name for name, value in parameters.items() if name.endswith("random_state") and value is None
    ]:
        copy.set_params(**dict.fromkeys(unseeded, seed))
    # A subclass that overrides the public methods must be run through them.
    if isinstance(copy, Learner) and all(
        getattr(copy, name).__module__.startswith("perso.") for name in ("fit", "predict")
    ):
        return copy
    nested = any(value for name, value in parameters.items() if name.endswith("higher_is_better"))
    return _Foreign(copy, bool(getattr(copy, "higher_is_better", nested)))


class TreeLearner(Learner):
    guideline_: Guideline
    basis_ = Basis()  # a learner that vets its own questions says so here

    def predict(self, X: Any) -> np.ndarray:
        """The treatment that ``guideline_`` gives each row."""
        frame = self._frame(X)
        return self.guideline_.predict(frame)

    def get_n_leaves(self) -> int:
        """The number of leaves, after branches with the same advice are merged."""
        check_is_fitted(self, "guideline_")
        return self.guideline_.get_n_leaves()

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        return self.guideline_.prescribe(frame)
