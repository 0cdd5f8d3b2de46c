"""Starting doses from the doses that patients settled on, as a tree or as a chart.

A sum over the columns predicts each patient's dose, on whichever power of it is least skewed. With that model's
errors it gives the error to expect of each dose that can be prescribed, and the rule keeps the sum of these low.
The whole method is run again without each fold. Unless it then beats one dose for all, the rule is one dose for all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import skew

from perso.cohort.observations import Observations, doses_per_row, observe
from perso.errors import InputError, check_whole_number
from perso.guideline.chart import banded
from perso.guideline.groups import Group
from perso.guideline.rule import Guideline
from perso.guideline.tree import Node
from perso.inference.estimate import Estimate
from perso.inference.influence import Sample
from perso.learners.chart_index import Additive, Index
from perso.learners.chart_lines import Drafter, candidates_of
from perso.learners.chart_search import Draft, Size, draft_of, simplest_bands
from perso.learners.dose_limits import within_limits
from perso.learners.inputs import askable_frame
from perso.learners.settled_tree import best_tree
from perso.reading.columns import Column, as_frame
from perso.runtime import progress
from perso.scores.cross_fitting import make_folds
from perso.scores.restrictions import Restrictions
from perso.search.shapes import MAX_DEPTH
from perso.study.doses import Dosing
from perso.study.predicates import Limit
from perso.study.rows import MIN_PATIENTS

TREE, CHART = FORMS = ("tree", "chart")
NEAR = 0.2  # of the settled dose; the IWPC's measure (N Engl J Med 2009;360:753)
_N_ERRORS = 25  # quantiles that stand for the model's errors
_PATIENTS_FOR_EACH = 5  # a group needs this many times ``min_samples_leaf``, as it does for any dose


@dataclass(frozen=True)
class Shape:
    """What the rule may look like."""

    max_depth: int = 3
    max_leaves: int = 8
    min_samples_leaf: int = 5
    size: Size = field(default_factory=Size)
    adjust_only: Sequence[str] | None = None
    limits: Sequence[Limit] | None = None

    def __post_init__(self) -> None:
        check_whole_number("max_depth", self.max_depth, 0, MAX_DEPTH)
        check_whole_number("max_leaves", self.max_leaves, 1)
        check_whole_number("min_samples_leaf", self.min_samples_leaf, 1)


@dataclass(frozen=True)
class Accuracy:
    """Of doses that were predicted for patients held back. The last three are shares of them."""

    mean_error: Estimate
    within: Estimate
    too_high: Estimate
    too_low: Estimate


@dataclass(frozen=True, eq=False)
class Trial:
    """Each patient's dose by a rule that was learned without them."""

    data: Observations
    advice: np.ndarray

    @cached_property
    def errors(self) -> np.ndarray:
        return np.abs(self.advice - self.data.loss)

    @property
    def accuracy(self) -> Accuracy:
        slack = NEAR * self.data.loss * (1 + 1e-9)
        too_high, too_low = self.advice > self.data.loss + slack, self.advice < self.data.loss - slack
        shares = (self._mean(each * 1.0).within(0, 1) for each in (~too_high & ~too_low, too_high, too_low))
        return Accuracy(self._mean(self.errors).within(0, np.inf), *shares)

    def gain_over(self, other: "Trial") -> Estimate:
        """By how much its mean error is smaller."""
        return self._mean(other.errors - self.errors)

    def _mean(self, values: np.ndarray) -> Estimate:
        return Sample(np.ones(len(values)), self.data.groups).mean(values, np.arange(len(values))).estimate()


@dataclass(frozen=True, eq=False)
class Settled:
    guideline: Guideline
    form: str
    trials: dict[str, Trial]  # by form
    for_all: Trial
    one_dose: float

    @property
    def trial(self) -> Trial:
        """Of what the guideline turned out to be."""
        return self.trials[self.form] if self.is_personal else self.for_all

    @property
    def is_personal(self) -> bool:
        return self.trials[self.form].gain_over(self.for_all).low > 0


def observe_settled(X: Any, doses: Any, dosing: Dosing, groups: Any = None) -> Observations:
    """The dose stands as both the treatment and the loss."""
    frame = as_frame(X)
    if len(frame) < MIN_PATIENTS:
        raise InputError(f"Too few rows: {len(frame)} have a dose, and at least {MIN_PATIENTS} are needed.")
    numbers = doses_per_row(doses, frame)
    if numbers.min() < 0:
        raise InputError(f"A settled dose cannot be below zero, and one is {numbers.min():g}. Correct it.")
    return observe(frame, numbers, doses, False, groups, dosing).arranged()


def learn_settled(
    data: Observations, form: str, shape: Shape, seed: int, also: Sequence[str] = ()
) -> Settled:
    """The forms in ``also`` are only tried, on the same folds."""
    folds, forms = make_folds(data.arms, seed, groups=data.groups), list(dict.fromkeys((form, *also)))
    advice = {name: np.empty(len(folds)) for name in (*forms, None)}
    for fold in range(n_folds := folds.max() + 1):
        with progress.step(fold, n_folds + 1, f"Testing on patients held back, part {fold + 1} of {n_folds}"):
            fitting, held_back = _Fitting(data.take(np.flatnonzero(folds != fold)), shape), folds == fold
            for name, own in advice.items():
                own[held_back] = fitting.rule(name).prescribe(data.frame[held_back])
    whole, trials = _Fitting(data, shape), {name: Trial(data, advice[name]) for name in forms}
    one_dose = data.labels[whole.for_all].item()
    found = Settled(whole.rule(None), form, trials, Trial(data, advice[None]), one_dose)
    return replace(found, guideline=whole.rule(form)) if found.is_personal else found


@dataclass(frozen=True, eq=False)
class _Fitting:
    data: Observations
    shape: Shape

    def rule(self, form: str | None) -> Guideline:
        """With no form, one dose for all."""
        root: Node = Group(self._doses[self.for_all])
        columns: Sequence[Column] = ()
        chart = None
        if form == TREE and self._drafter.candidates:
            leaves = min(self.shape.max_leaves, 2**self.shape.max_depth)
            root, columns = best_tree(
                self._frame, self._costs, self._doses, self.shape.max_depth, leaves, self._fewest
            )
        elif form == CHART and (draft := self._draft):
            root, columns, chart = self._bands(draft), draft.columns, draft.chart
        restrictions = Restrictions.of(self.shape.limits, self.data)
        return replace(within_limits(root, columns, chart, self.data, restrictions), is_settled=True)

    @cached_property
    def for_all(self) -> int:
        return int(np.abs(self.data.loss[:, None] - self.data.labels).sum(axis=0).argmin())

    @cached_property
    def _doses(self) -> list[float]:
        return list(self.data.labels.tolist())

    @cached_property
    def _fewest(self) -> int:
        return _PATIENTS_FOR_EACH * self.shape.min_samples_leaf

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return askable_frame(replace(self.data, frame=self.data.arranged_frame), self.shape.adjust_only)

    @cached_property
    def _power(self) -> float:
        doses = self.data.loss
        if not np.ptp(doses):
            return 1.0
        powers = (1.0, 0.5, 0.01) if doses.min() > 0 else (1.0, 0.5)
        return min(powers, key=lambda power: abs(skew(doses**power)))

    @cached_property
    def _drafter(self) -> Drafter:
        candidates = candidates_of(self._frame, self.shape.min_samples_leaf)
        return Drafter.of(candidates, self.data.loss**self._power, None)

    @cached_property
    def _index(self) -> Index:
        return Additive(self._drafter).fitted(self.data.loss**self._power)

    @cached_property
    def _draft(self) -> Draft | None:
        return draft_of(self._drafter, self._index, self.shape.size) if self._drafter.candidates else None

    @cached_property
    def _costs(self) -> np.ndarray:
        """(rows, doses): the error to expect."""
        predicted, costs = self._index.values, np.zeros((len(self.data.loss), self.data.n_arms))
        levels = (np.arange(_N_ERRORS) + 0.5) / _N_ERRORS
        for error in np.quantile(self.data.loss**self._power - predicted, levels):
            costs += np.abs((predicted + error).clip(0)[:, None] ** (1 / self._power) - self.data.labels)
        return costs / _N_ERRORS

    def _bands(self, draft: Draft) -> Node:
        bands = simplest_bands(draft.totals, self._costs, self._fewest, self.shape.size.max_bands)
        return banded(bands.tops, [self._doses[arm] for arm in bands.arms])
