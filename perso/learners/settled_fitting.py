"""What ``settled_dose=True`` does to an estimator: ``y`` is the dose, and there is no treatment."""

from typing import Any, ClassVar, Self

import numpy as np

from perso.cohort.observations import Observations, doses_per_row
from perso.errors import InputError
from perso.learners.base import TreeLearner
from perso.learners.inputs import seed_of
from perso.learners.settled_doses import TREE, Shape, learn_settled, observe_settled
from perso.scores.scores import Scores
from perso.study.doses import Dosing

_ABOUT_OUTCOMES = ("reference", "ask", "margin", "harms", "outcome_model", "propensity", "capacity")


class SettledFitting(TreeLearner):
    settled_dose: bool
    _settled_form: ClassVar[str] = TREE

    def fit(self, X: Any, y: Any, treatment: Any = None, groups: Any = None) -> Self:
        if not self.settled_dose:
            return super().fit(X, y, treatment, groups)
        own = self.get_params(deep=False)
        if treatment is not None:
            raise InputError("With settled_dose=True, y is the dose. Leave out the treatment.")
        if stray := next((name for name in _ABOUT_OUTCOMES if _is_set(own[name])), None):
            raise InputError(f"{stray} does not apply to settled doses, which have no outcome.")
        values = () if own["dose_values"] is None else tuple(own["dose_values"])
        data = observe_settled(X, y, Dosing(own["dose_step"], values, own["dose_unit"]), groups)
        found = learn_settled(data, self._settled_form, self._settled_shape(), seed_of(self))
        self.guideline_ = found.guideline
        self.accuracy_ = found.trial.accuracy
        self.one_dose_accuracy_ = found.for_all.accuracy
        return self._fitted_on(data)

    def fit_checked(self, data: Observations, scores: Scores | None = None) -> Self:
        if self.settled_dose:
            raise InputError(
                "Settled doses have no outcome to evaluate. After fit, read the model's accuracy_."
            )
        return super().fit_checked(data, scores)

    def score(self, X: Any, y: Any, treatment: Any = None, groups: Any = None) -> float:
        if not self.settled_dose:
            return super().score(X, y, treatment, groups)
        frame = self._frame(X)
        return -float(np.abs(self.prescribe(frame) - doses_per_row(y, frame)).mean())

    def _settled_shape(self) -> Shape:
        own = self.get_params(deep=False)
        return Shape(
            max_depth=own["max_depth"],
            max_leaves=own["n_leaves"] or own["max_leaves"],
            min_samples_leaf=own["min_samples_leaf"],
            adjust_only=own["adjust_only"],
            limits=own["limits"],
        )


def _is_set(value: Any) -> bool:
    return value is not None and not (isinstance(value, int | float) and value == 0)
