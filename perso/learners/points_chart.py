"""The points chart as an estimator. It shares the recommended tree's gate, limits and grades."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from perso.answer.basis import Basis
from perso.answer.effect_model import EffectModel
from perso.cohort.observations import Observations
from perso.errors import check_choice, check_whole_number
from perso.guideline.chart import banded
from perso.guideline.rule import Guideline
from perso.inference.bootstrap import Luck
from perso.inference.influence import Sample
from perso.learners.asking import Asked
from perso.learners.chart_search import Draft, Size
from perso.learners.charting import Charting, Scoring, charting_of
from perso.learners.jury import Jury
from perso.learners.recommended_tree import EVIDENCE, PersonalizationTreeCV
from perso.learners.settled_doses import CHART, Shape
from perso.learners.translation import guideline_of
from perso.search.points.bands import Bands
from perso.study.predicates import Limit


class PointsChartCV(PersonalizationTreeCV):
    """A chart of whole points, whose total is cut into bands, each with its treatment or dose.

    It weighs more columns than a small tree can. Where personalizing is not shown to matter, there is no chart, and
    the result is one treatment for everyone. With a margin or a side effect it is a risk score with a threshold.
    Treatments in no order are laid along one total, so a tree is the better form if each has its own reasons.

    Parameters
    ----------
    max_columns : int, default=8
    max_points : int, default=7
        The most that one answer adds or takes away.
    max_bands : int, default=10
    min_samples_leaf : int, default=5
        The fewest patients in a band who got its treatment. A label that fewer patients have gets no points.

    The other parameters are those of ``PersonalizationTreeCV``.

    Attributes
    ----------
    guideline_ : Guideline
        With each band's figures and strength. Its ``totals`` gives each patient's points.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, given = rng.integers(2, size=(2000, 3)), rng.choice(["A", "B"], 2000)
    >>> harm = (given == "A") * (X.sum(axis=1) - 1.5) + rng.normal(size=2000)
    >>> PointsChartCV().fit(X, harm, treatment=given).predict([[0, 0, 1], [1, 0, 1]]).tolist()
    ['A', 'B']
    """

    _settled_form = CHART
    # What the tree's searches would read.
    max_depth, n_cuts, n_leaves = 3, 15, None

    def __init__(
        self,
        *,
        reference: Any = None,
        ask: Sequence[str] | None = None,
        margin: float = 0.0,
        harms: Mapping[str, float] | None = None,
        design_confirmed: bool = False,
        evidence: str = "shown",
        dose: bool | None = None,
        settled_dose: bool = False,
        dose_step: float | None = None,
        dose_values: Sequence[float] | None = None,
        dose_unit: str = "",
        max_columns: int = Size.max_columns,
        max_points: int = Size.max_points,
        max_bands: int = Size.max_bands,
        min_samples_leaf: int = 5,
        adjust_only: Sequence[str] | None = None,
        outcome_model: Any = None,
        propensity: Any = None,
        limits: Sequence[Limit] | None = None,
        capacity: Mapping[Any, float] | None = None,
        higher_is_better: bool = False,
        n_jobs: int | None = None,
        random_state: Any = 0,
    ) -> None:
        self.reference = reference
        self.ask = ask
        self.margin = margin
        self.harms = harms
        self.design_confirmed = design_confirmed
        self.evidence = evidence
        self.dose = dose
        self.settled_dose = settled_dose
        self.dose_step = dose_step
        self.dose_values = dose_values
        self.dose_unit = dose_unit
        self.max_columns = max_columns
        self.max_points = max_points
        self.max_bands = max_bands
        self.min_samples_leaf = min_samples_leaf
        self.adjust_only = adjust_only
        self.outcome_model = outcome_model
        self.propensity = propensity
        self.limits = limits
        self.capacity = capacity
        self.higher_is_better = higher_is_better
        self.n_jobs = n_jobs
        self.random_state = random_state

    @property
    def _size(self) -> Size:
        return Size(self.max_columns, self.max_points, self.max_bands)

    def _settled_shape(self) -> Shape:
        return Shape(
            min_samples_leaf=self.min_samples_leaf,
            size=self._size,
            adjust_only=self.adjust_only,
            limits=self.limits,
        )

    def _checked_size(self) -> int:
        check_choice("evidence", self.evidence, EVIDENCE)
        check_whole_number("min_samples_leaf", self.min_samples_leaf, 1)
        return self._size.max_bands

    def _is_tuned(self, data: Observations) -> bool:
        return False

    def _decide(
        self, jury: Jury, trials: np.ndarray | None, capacity: tuple[int, float] | None, asked: list[Asked]
    ) -> None:
        bench = _Bench(jury, charting_of(jury.problem, self._size))
        ruling = bench.ruling(is_guess=not self._is_vetted)
        is_shown = jury.effects_differ or jury.has_priced_benefit or ruling.draft is None
        basis = Basis(is_shown, self._is_vetted)
        if capacity and bench.share(ruling, capacity[0]) > capacity[1]:
            ruling = bench.rationed(ruling, *capacity)
            basis = Basis(scarce=jury.problem.scores.data.labels.tolist()[capacity[0]])
        elif ruling.draft and ruling.is_by_effect:
            basis = replace(basis, measured=bench.luck(ruling))
        self.is_optimal_ = False
        self._finish(jury, bench.guideline(ruling), asked, basis)


@dataclass(frozen=True, eq=False)
class _Ruling:
    bands: Bands
    scoring: Scoring | None = None
    totals: np.ndarray | None = None  # of every row
    charges: np.ndarray | None = None  # for each treatment, when the bands were cut
    is_by_effect: bool = False

    @property
    def draft(self) -> Draft | None:
        """None if everyone has the same band."""
        return self.scoring.draft if self.scoring and self.bands.tops else None


@dataclass(frozen=True, eq=False)
class _Bench:
    """What the evidence lets a chart say."""

    jury: Jury
    charting: Charting

    def ruling(self, is_guess: bool) -> _Ruling:
        jury, no_charges = self.jury, np.zeros(self._data.n_arms)
        is_by_effect = jury.effects_differ or (is_guess and not jury.has_priced_benefit)
        scoring = None
        if jury.modifiers and is_by_effect:
            scoring = self.charting.by_effect()
        elif jury.modifiers and jury.has_priced_benefit:
            scoring = self.charting.by_risk(self._modelled)
        if scoring is None:
            return self._for_all
        ruling = self._vetted(scoring, no_charges, is_by_effect)
        if jury.effects_differ and not jury.has_priced_benefit and self._needs_price(ruling):
            is_priced = np.arange(self._data.n_arms) != jury.problem.scores.stakes.reference
            priced = self._vetted(scoring, jury.price * is_priced, is_by_effect)
            ruling = priced if priced.draft else ruling
        return ruling if ruling.draft else replace(self._for_all, scoring=scoring)

    def rationed(self, ruling: _Ruling, arm: int, share: float) -> _Ruling:
        """The lowest charge for the scarce treatment that keeps it within its share, by bisection."""
        scoring = ruling.scoring or (self.jury.modifiers and self.charting.by_risk(self._modelled))
        others = [each for each in self.jury.problem.limiting.ranking.tolist() if each != arm]
        best = _Ruling(Bands((), (others[0],)))
        if not scoring:
            return best
        totals, low, high = self.charting.totals(scoring.draft), 0.0, 2 * float(np.ptp(scoring.costs))
        for _ in range(40):
            charge = (low + high) / 2
            tried = _Ruling(
                self.charting.bands(scoring, charge * (np.arange(len(others) + 1) == arm)), scoring, totals
            )
            if self.share(tried, arm) <= share:
                best, high = tried, charge
            else:
                low = charge
        return best

    def share(self, ruling: _Ruling, arm: int) -> float:
        return float(np.mean(self._advice(ruling) == arm))

    def luck(self, ruling: _Ruling) -> tuple[Luck, float]:
        """How far its gain shrinks on patients held back; and how many change bands.

        The gain is over the same treatments given out by lot, so that every band bears its share of the luck.
        """
        assert ruling.totals is not None and ruling.charges is not None
        scores, rows = self.jury.problem.scores, self._everyone
        held_out = self.charting.held_out_advice(ruling.charges, self.jury.one_for_all)
        losses, own = scores.net_scores + ruling.charges, self._advice(ruling)
        by_lot = losses @ np.bincount(own, minlength=self._data.n_arms) / len(rows)
        gain = scores.sample.mean(by_lot - losses[rows, own], rows)
        # Each fold has a chart of its own, so the folds are the units.
        by_fold = Sample(scores.sample.weights, scores.folds)
        shrinkage = by_fold.mean(losses[rows, held_out] - losses[rows, own], rows) * (
            1 / max(gain.errors[0], 1e-150)
        )
        luck = Luck(gain, max(float(shrinkage.estimates[0]), 0.0), error=float(shrinkage.errors[0]))
        is_moved = self.charting.is_moved(ruling.bands, ruling.totals, own, held_out)
        return luck, float(is_moved.sum())

    def guideline(self, ruling: _Ruling) -> Guideline:
        data, bands, draft = self._data, ruling.bands, ruling.draft
        if draft:
            draft, bands = self.charting.facing_up(draft, bands)
        root = banded(bands.tops, [data.labels.tolist()[arm] for arm in bands.arms])
        columns = self.jury.problem.encoding.columns
        return guideline_of(root, columns, data.labels, data.frame, None, draft.chart if draft else None)

    @property
    def _data(self) -> Observations:
        return self.jury.problem.scores.data

    @cached_property
    def _modelled(self) -> np.ndarray:
        """(rows, arms): the net losses under one relative effect, before any limit."""
        assert self.jury.modifiers
        scores, model = self.jury.problem.scores, self.jury.modifiers.model
        return scores.net(
            lambda own: (model if own is scores else EffectModel.of(own, model.rows, model.arms)).predicted
        )

    @cached_property
    def _everyone(self) -> np.ndarray:
        return np.arange(len(self._data.arms))

    @cached_property
    def _for_all(self) -> _Ruling:
        return _Ruling(Bands((), (self.jury.one_for_all,)))

    def _advice(self, ruling: _Ruling) -> np.ndarray:
        totals = np.zeros(len(self._everyone)) if ruling.totals is None else ruling.totals
        return self.jury.problem.limiting.given[self._everyone, ruling.bands.advice(totals)]

    def _vetted(self, scoring: Scoring, charges: np.ndarray, is_by_effect: bool) -> _Ruling:
        """A band that cannot be judged joins a neighbour."""
        bands, totals = self.charting.bands(scoring, charges), self.charting.totals(scoring.draft)
        while bands.tops:
            members = [np.flatnonzero(bands.band_of(totals) == band) for band in range(len(bands.arms))]
            arms = self.charting.kept_arms(self.jury, members, bands, is_by_effect)
            if None not in arms:
                bands = bands.with_arms([arm for arm in arms if arm is not None])
                break
            band = arms.index(None)
            neighbour = max({band - 1, band + 1} & set(range(len(arms))), key=lambda each: len(members[each]))
            bands = bands.with_arms([*bands.arms[:band], bands.arms[neighbour], *bands.arms[band + 1 :]])
        return _Ruling(bands, scoring, totals, charges, is_by_effect)

    def _needs_price(self, ruling: _Ruling) -> bool:
        advice = ruling.bands.advice(ruling.totals) if ruling.draft and ruling.totals is not None else None
        return bool(self.jury.price) and self.charting.needs_price(self.jury, advice)
