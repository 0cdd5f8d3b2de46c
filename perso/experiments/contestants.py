"""The methods of each experiment, at the paper's settings."""

from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import LogisticRegressionCV, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from perso.cohort.numeric import NumericDesign
from perso.cohort.observations import Observations
from perso.learners.base import Learner
from perso.learners.registry import METHODS
from perso.scores.scores import Scores

PEERS = {"dr-tree": "EconML DRPolicyTree", "dr-forest": "EconML DRPolicyForest"}
TITLES = {key: method.title for key, method in METHODS.items()} | PEERS


class _EconML(Learner):
    """EconML's doubly robust policy learners, with cross-validated linear models."""

    def __init__(self, *, is_forest: bool, higher_is_better: bool = False, random_state: int = 0) -> None:
        self.is_forest = is_forest
        self.higher_is_better = higher_is_better
        self.random_state = random_state

    def _learn(self, data: Observations, scores: Scores | None) -> None:
        from econml.policy import DRPolicyForest, DRPolicyTree

        # Not our tuned_logistic: EconML reads attributes that it turns off.
        chooser = LogisticRegressionCV(Cs=np.logspace(-4, 0, 5), cv=3, scoring="neg_log_loss", max_iter=200)
        options = {
            "model_regression": _PerTreatment(data.n_arms),
            "model_propensity": make_pipeline(StandardScaler(), chooser),
            "min_propensity": 0.01,
            "cv": 3,
            "random_state": self.random_state,
        }
        forest = {"n_estimators": 500, "n_jobs": 1}
        self._model = (
            DRPolicyForest(**forest, **options) if self.is_forest else DRPolicyTree(max_depth=3, **options)
        )
        self._design = NumericDesign.learn(data.frame)
        self._model.fit(-data.loss, data.arms, X=self._design.matrix(data.frame))

    def prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        return self.treatments_[self._model.predict(self._design.matrix(frame))]


class _PerTreatment(BaseEstimator):
    """A ridge for each treatment. EconML passes the covariates, then indicators of all treatments but the first."""

    def __init__(self, n_arms: int) -> None:
        self.n_arms = n_arms

    def fit(self, matrix: np.ndarray, y: np.ndarray) -> "_PerTreatment":
        covariates, arms = self._split(matrix)
        ridge = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-1, 5, 13)))
        self.models_ = [
            clone(ridge).fit(covariates[arms == arm], y[arms == arm]) for arm in range(self.n_arms)
        ]
        return self

    def predict(self, matrix: np.ndarray) -> np.ndarray:
        covariates, arms = self._split(matrix)
        return np.choose(arms, [model.predict(covariates) for model in self.models_])

    def score(self, matrix: np.ndarray, y: np.ndarray) -> float:
        return -float(np.mean((self.predict(matrix) - y) ** 2))

    def _split(self, matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        covariates, indicators = np.hsplit(matrix, [1 - self.n_arms])
        return covariates, (indicators @ np.arange(1, self.n_arms)).astype(int)


def _contestants(
    settings: dict[str, dict[str, Any]], common: dict[str, Any], seed: int
) -> dict[str, Learner]:
    learners = {key: method.new() for key, method in METHODS.items()}
    if find_spec("econml"):
        learners |= {key: _EconML(is_forest=key == "dr-forest") for key in PEERS}
    common = common | {"leaf_rule": "every", "random_state": seed, "n_jobs": 1}
    common |= {"estimator__random_state": seed, "estimator__n_jobs": 1}
    for key, learner in learners.items():
        shared = {name: value for name, value in common.items() if name in learner.get_params()}
        learner.set_params(**shared, **settings.get(key, {}))
    return learners


def for_warfarin(n_train: int, seed: int) -> dict[str, Learner]:
    return _contestants({"opt": {"max_depth": 3 if n_train >= 300 else 2}}, {}, seed)


def for_job_training(seed: int) -> dict[str, Learner]:
    settings: dict[str, dict[str, Any]] = {
        "pt": {"min_samples_leaf": 10},
        "opt": {"min_samples_leaf": 10, "max_depth": 4},
        "pf": {"min_samples_leaf": 1},
        **{key: {"propensity": "logistic"} for key in ("ipoem", "inpoem")},
    }
    learners = _contestants(settings, {"higher_is_better": True}, seed)
    # The outcome is no event, and with two treatments one-vs-one is one-vs-all.
    return {key: learner for key, learner in learners.items() if key not in ("logistic", "1v1-a", "1v1-b")}
