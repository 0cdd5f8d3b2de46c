"""What every estimator shares."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from perso.cohort.columns import as_frame
from perso.cohort.observations import Observations, observe


class Learner(BaseEstimator):
    """Learns whom to give which treatment. Subclasses see checked data in which lower is better."""

    __metadata_request__fit = {"treatment": True}  # noqa: RUF012

    higher_is_better: bool

    def fit(self, X: Any, y: Any, treatment: Any = None) -> Self:
        """Learn from past patients.

        Parameters
        ----------
        X : DataFrame or array of shape (n_patients, n_covariates)
            Numbers, text, categories and missing values.
        y : array-like of shape (n_patients,)
            The outcome under the treatment given.
        treatment : array-like of shape (n_patients,)
            The treatment given: 2 to 20 labels of any type.
        """
        return self._fit(observe(X, y, treatment, self.higher_is_better))

    def _fit(self, data: Observations) -> Self:
        self._learn(data)
        self.treatments_ = data.labels
        self.feature_names_in_ = data.frame.columns.to_numpy(dtype=object)
        self.n_features_in_ = data.frame.shape[1]
        return self

    def predict(self, X: Any) -> np.ndarray:
        """The treatment to give each row, as one of the labels seen in ``fit``."""
        return self._prescribe(self._frame(X))

    def _frame(self, X: Any) -> pd.DataFrame:
        check_is_fitted(self, "treatments_")
        return as_frame(X, list(self.feature_names_in_))

    def _learn(self, data: Observations) -> None:
        raise NotImplementedError

    def _prescribe(self, frame: pd.DataFrame) -> np.ndarray:
        raise NotImplementedError

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
        tags.target_tags.required = True
        return tags
