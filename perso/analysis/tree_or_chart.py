"""What a tree costs against a points chart, on the same patients and the same scores.

Neither is flattered: each is corrected for its luck, or advises patients that it was not learned from.
"""

from dataclasses import dataclass

import numpy as np

from perso.analysis.learned import assessment_of, held_out_value
from perso.answer.policy_value import PolicyValue
from perso.answer.units import Units
from perso.guideline.figures import figure_and_interval
from perso.inference.bootstrap import less_luck
from perso.inference.estimate import Z_95, Estimate
from perso.inference.influence import Sample
from perso.learners.base import TreeLearner
from perso.learners.charting import held_out_chart
from perso.learners.points_chart import PointsChartCV
from perso.learners.recommended_tree import PersonalizationTreeCV
from perso.runtime.parallel import without_library_threads
from perso.scores.scores import Scores


@dataclass(frozen=True)
class FormCost:
    cost: Estimate  # by how much the tree's outcome is worse; net of any margin and side effects
    is_net: bool
    has_chart: bool  # whether the guideline in hand is the chart

    @property
    def is_chart_better(self) -> bool:
        return self.cost.low > 0

    @property
    def is_tree_better(self) -> bool:
        return self.cost.high < 0

    @property
    def better_method(self) -> str | None:
        """The other form's method, if that is shown to do better."""
        if self.has_chart:
            return "auto" if self.is_tree_better else None
        return "points" if self.is_chart_better else None

    def sentence(self, units: Units) -> str:
        shown = -self.cost if self.cost.estimate < 0 else self.cost
        value, interval = figure_and_interval(shown.estimate, shown.low, shown.high, units.is_event)
        amount = units.kind.amount(value)
        measure = f"{units.name}, net of what was set against it," if self.is_net else units.name
        way = "better" if self.cost.estimate < 0 else "worse"
        figures = f"with the tree, {measure} is {way} by {amount} (95% interval {interval})"
        if self.is_chart_better:
            return f"A points chart does better than the simpler tree: {figures}."
        if self.is_tree_better:
            return f"A tree does better than a points chart here: {figures}."
        return f"The simpler tree is not shown to cost anything against a points chart: {figures}."


class OtherForm:
    """What a guideline costs against the other form. That takes a fit, so it is found when first asked for."""

    def __init__(self, model: TreeLearner, value: PolicyValue) -> None:
        self._model, self._value = model, value
        self._found: list[FormCost | None] = []

    def cost(self) -> FormCost | None:
        if not self._found:
            self._found.append(form_cost(self._model, self._value))
        return self._found[0]


@without_library_threads()
def form_cost(model: TreeLearner, value: PolicyValue) -> FormCost | None:
    """For a fitted default tree or chart, and its value. None where neither has anything to ask."""
    if not isinstance(model, PersonalizationTreeCV) or not model.basis_.is_vetted or model.capacity:
        return None
    search, has_chart = model.basis_.search, isinstance(model, PointsChartCV)
    if not (search and (search.columns or value.scores.stakes.is_priced)):
        return None
    # A tree that asks has opened the gate, which is not run again. Otherwise there may be no chart at all.
    if search.columns and not has_chart and model.get_n_leaves() > 1:
        advice = held_out_chart(model, value.scores, int(np.bincount(value.single).argmax()))
        others = PolicyValue.of_fixed(value.scores, advice, value.allowed)
    else:
        others = _value_by(PersonalizationTreeCV() if has_chart else PointsChartCV(), model, value.scores)
    if (others.advice == value.advice).all():
        return None
    tree, chart = (others, value) if has_chart else (value, others)
    return FormCost(_difference(tree, chart), value.scores.stakes.is_priced, has_chart)


def _value_by(other: TreeLearner, model: TreeLearner, scores: Scores) -> PolicyValue:
    shared = {name: own for name, own in model.get_params(deep=False).items() if name in other.get_params()}
    other.set_params(**shared).fit_checked(scores.data, scores)
    return held_out_value(other, assessment_of(other, scores))


def _difference(tree: PolicyValue, chart: PolicyValue) -> Estimate:
    """Its error is at least that between the folds, since each fold may have had a different chart."""
    scores, rows = tree.scores, np.arange(len(tree.advice))
    losses = [scores.net_scores[rows, each.advice] for each in (tree, chart)]
    own, other = (
        less_luck(scores.sample.mean(loss, rows), each.luck)
        for loss, each in zip(losses, (tree, chart), strict=True)
    )
    difference = own - other
    by_fold = Sample(scores.sample.weights, scores.folds).mean(losses[0] - losses[1], rows)
    return Estimate.around(difference.estimates[0], max(difference.margins[0] / Z_95, by_fold.errors[0]))
